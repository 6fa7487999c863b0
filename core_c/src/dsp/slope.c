/* The 8th-order Butterworth low-pass of the `lif` methods, and its first difference.
 *
 * Each section is a mass on a spring that is pulled towards the input. That form has the poles of
 * the usual biquad, but needs two multiplies, has a gain of exactly 1 at DC, and keeps its
 * precision when the cut-off is a small part of the rate. */
#include "filters.h"

#define ONE_Q14 INT32_C(16384)
#define INPUT_SCALE 1024

int ictus_slope_filter_is_valid(const int32_t *filter) {
    /* 0.8 / Q^2 of each Butterworth section in Q14: anything less damped could overflow. */
    static const uint16_t least_damping[4] = {50433, 36246, 16183, 1995};
    if (filter == NULL) {
        return 0;
    }
    for (int section = 0; section < 4; section++, filter += 2) {
        const int32_t spring = filter[0];
        const int32_t damping = filter[1];
        if (spring < 32 || spring > 2 * ONE_Q14 || damping < 1 || damping > ONE_Q14 ||
            spring + damping > 2 * ONE_Q14) {
            return 0;
        }
        const int32_t warped = (spring * (ONE_Q14 - damping / 2 - spring / 4)) >> 14;
        if (damping * damping < warped * (int32_t)least_damping[section]) {
            return 0;
        }
    }
    return 1;
}

void ictus_slope_prime(ictus_lanes *state, const ictus_lanes *level) {
    for (unsigned n = 0; n < ICTUS_SLOPE_STATE_; n++) {
        /* Positions and the last output stand at even places, speeds at odd ones. */
        state[n] = *level * (n % 2 ? 0 : INPUT_SCALE);
    }
}

typedef struct {
    ictus_lanes position, speed;
    int32_t pull; /* a pair: the spring, and the damping negated */
} section;

/* The sections that run in one pass over the samples: as many as the registers hold. */
#define AT_ONCE (ICTUS_FEW_REGISTERS ? 1 : 2)
#define SECTIONS 4

typedef struct {
    section sections[AT_ONCE];
    ictus_lanes previous;
    int is_first, is_last;
} cascade;

/* A quarter of the acceleration, added to the position, supplies both zeros at Nyquist. */
ICTUS_INLINE ictus_lanes filtered(section *s, ictus_lanes x) {
    const ictus_lanes quarter =
        ictus_mac_high(ictus_mul_low(x - s->position, s->pull), s->speed, s->pull);
    ictus_lanes out = s->position + quarter;
    s->speed += quarter * 4;
    s->position += s->speed;
    ICTUS_SETTLE(out);
    ICTUS_SETTLE(s->speed);
    ICTUS_SETTLE(s->position);
    return out;
}

ICTUS_INLINE ictus_lanes step(cascade *c, ictus_lanes x) {
    ictus_lanes y = filtered(&c->sections[0], x * (c->is_first ? INPUT_SCALE : 1));
    if (AT_ONCE == 2) {
        y = filtered(&c->sections[AT_ONCE - 1], y);
    }
    const ictus_lanes out = y - c->previous * c->is_last;
    c->previous = y;
    return out;
}

ICTUS_INLINE void two_steps(cascade *c, ictus_lanes values[2]) {
    values[0] = step(c, values[0]);
    values[1] = step(c, values[1]);
}

ICTUS_INLINE void four_steps(cascade *c, ictus_lanes **out, const ictus_lanes **x) {
    ictus_lanes values[4];
    if (c->is_last) { /* `previous` leaves no room for four values */
        ictus_load2(values, x);
        two_steps(c, values);
        ictus_store2(out, values);
        ictus_load2(values, x);
        two_steps(c, values);
        ictus_store2(out, values);
    } else {
        ictus_load4(values, x);
        two_steps(c, values);
        two_steps(c, values + 2);
        ictus_store4(out, values);
    }
}

ICTUS_INLINE void pass(ictus_lanes *out, const ictus_lanes *x, size_t count, const int32_t *filter,
                       ictus_lanes *state, int is_first, int is_last) {
    cascade c;
    ICTUS_IN_LINE
    for (size_t n = 0; n < AT_ONCE; n++) {
        c.sections[n].position = state[2 * n];
        c.sections[n].speed = state[2 * n + 1];
        c.sections[n].pull = filter[2 * n] - filter[2 * n + 1] * 65536;
    }
    c.previous = state[2 * AT_ONCE];
    c.is_first = is_first;
    c.is_last = is_last;
    const ictus_lanes *const end = out + count;
    if (!ICTUS_UNROLLED || ICTUS_RARELY(count % 8 != 0)) {
        const ictus_lanes *const odd_end = ICTUS_UNROLLED ? out + count % 8 : end;
        do {
            *out = step(&c, is_first ? *x++ : *out);
        } while (++out != odd_end);
    }
    x = is_first ? x : out;
    if (ICTUS_UNROLLED) { /* a tick has at least 12 frames */
        do {
            four_steps(&c, &out, &x);
            four_steps(&c, &out, &x);
        } while (out != end);
    }
    ICTUS_IN_LINE
    for (size_t n = 0; n < AT_ONCE; n++) {
        state[2 * n] = c.sections[n].position;
        state[2 * n + 1] = c.sections[n].speed;
    }
    if (is_last) {
        state[2 * AT_ONCE] = c.previous;
    }
}

ICTUS_KERNEL void middle_pass(ictus_lanes *out, size_t count, const int32_t *filter,
                              ictus_lanes *state) {
    pass(out, out, count, filter, state, 0, 0);
}

ICTUS_KERNEL void last_pass(ictus_lanes *out, size_t count, const int32_t *filter,
                            ictus_lanes *state) {
    pass(out, out, count, filter, state, 0, 1);
}

ICTUS_APART void ictus_slope(ictus_lanes *out, const ictus_lanes *x, size_t count,
                             const int32_t *filter, ictus_lanes *state) {
    size_t n = 0;
    if (ICTUS_FEW_REGISTERS) { /* none is left for a second pointer */
        const ictus_lanes *const end = x + count;
        ictus_lanes *next = out;
        do {
            *next++ = *x++ * INPUT_SCALE;
        } while (x != end);
    } else {
        pass(out, x, count, filter, state, 1, 0);
        n = AT_ONCE;
    }
    for (; n < SECTIONS - AT_ONCE; n += AT_ONCE) {
        middle_pass(out, count, filter + 2 * n, state + 2 * n);
    }
    last_pass(out, count, filter + 2 * n, state + 2 * n);
}

/* With the limit added, a slope is too steep just if it lies outside 0 to twice the limit. */
ictus_bits ictus_slope_pulses(const ictus_lanes *slope_q10, size_t count, int32_t limit_q10) {
    const uint32_t lift = (uint32_t)limit_q10;
    const ictus_lanes *const end = slope_q10 + count;
    ictus_bits pulses = {0};
    for (const ictus_lanes *const even_end = end - count % 4; slope_q10 != even_end;) {
        ictus_lanes four[4];
        ictus_load4(four, &slope_q10);
        pulses = ictus_shift_in(pulses, (ictus_bits)four[0] + lift, 2 * lift + 1);
        pulses = ictus_shift_in(pulses, (ictus_bits)four[1] + lift, 2 * lift + 1);
        pulses = ictus_shift_in(pulses, (ictus_bits)four[2] + lift, 2 * lift + 1);
        pulses = ictus_shift_in(pulses, (ictus_bits)four[3] + lift, 2 * lift + 1);
    }
    while (slope_q10 != end) {
        pulses = ictus_shift_in(pulses, (ictus_bits)*slope_q10++ + lift, 2 * lift + 1);
    }
    return pulses << (32 - count);
}
