/* The 8th-order Butterworth low-pass of the `lif` methods, and its first difference.
 *
 * Each section is a mass on a spring that is pulled towards the input. That form has the poles of
 * the usual biquad, but needs two multiplies, has a gain of exactly 1 at DC, and keeps its
 * precision when the cut-off is a small part of the rate. */
#include "slope.h"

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

void ictus_slope_prime(ictus_lanes *state, const ictus_lanes *level, int32_t limit_q10) {
    (void)limit_q10;
    for (unsigned n = 0; n < ICTUS_SLOPE_STATE_; n++) {
        /* Positions and the last output stand at even places, speeds at odd ones. */
        state[n] = *level * (n % 2 ? 0 : INPUT_SCALE);
    }
}

/* The values are signed. Their bounds follow from the filter's gain, which no analyser can see, so
 * they are added as unsigned: that is defined for any values, and gives the same bits. */
typedef struct {
    ictus_bits position, speed;
    int32_t pull; /* a pair: the spring, and the damping negated */
} section;

/* A quarter of the acceleration, added to the position, supplies both zeros at Nyquist. */
ICTUS_INLINE ictus_bits filtered(section *s, ictus_bits x) {
    const ictus_lanes pulled = ictus_mul_low((ictus_lanes)(x - s->position), s->pull);
    const ictus_bits quarter = (ictus_bits)ictus_mac_high(pulled, (ictus_lanes)s->speed, s->pull);
    ictus_bits out = s->position + quarter;
    s->speed += quarter * 4;
    s->position += s->speed;
    ICTUS_SETTLE(out);
    ICTUS_SETTLE(s->speed);
    ICTUS_SETTLE(s->position);
    return out;
}

/* The sections that run in one pass over the samples: as many as the registers hold. */
#define AT_ONCE (ICTUS_FEW_REGISTERS ? 1U : 2U)
#define SECTIONS 4U

typedef struct {
    section at[AT_ONCE];
} cascade;

ICTUS_INLINE void open_cascade(cascade *c, const int32_t *filter, const ictus_lanes *state) {
    ICTUS_IN_LINE
    for (size_t n = 0; n < AT_ONCE; n++) {
        ictus_lanes position, speed;
        ictus_read2(&position, &speed, state + 2 * n);
        c->at[n].position = (ictus_bits)position;
        c->at[n].speed = (ictus_bits)speed;
        c->at[n].pull = filter[2 * n] - filter[2 * n + 1] * 65536;
    }
}

ICTUS_INLINE void close_cascade(const cascade *c, ictus_lanes *state) {
    ICTUS_IN_LINE
    for (size_t n = 0; n < AT_ONCE; n++) {
        ictus_write2(state + 2 * n, (ictus_lanes)c->at[n].position, (ictus_lanes)c->at[n].speed);
    }
}

ICTUS_INLINE ictus_lanes step(cascade *c, ictus_lanes x) {
    const ictus_bits y = filtered(&c->at[0], (ictus_bits)x);
    return (ictus_lanes)(AT_ONCE == 2 ? filtered(&c->at[AT_ONCE - 1], y) : y);
}

ICTUS_INLINE void filter_two(cascade *c, ictus_lanes **out, const ictus_lanes **x, int32_t scale) {
    ictus_lanes two[2];
    ictus_load2(two, x);
    two[0] = step(c, two[0] * scale);
    two[1] = step(c, two[1] * scale);
    ictus_store2(out, two);
}

ICTUS_INLINE void pass(ictus_lanes *out, const ictus_lanes *x, int32_t scale, size_t count,
                       const int32_t *filter, ictus_lanes *state) {
    cascade c;
    open_cascade(&c, filter, state);
    const ictus_lanes *const end = out + count;
    if (count & 1) {
        *out++ = step(&c, *x++ * scale);
    }
    if (count & 2) {
        filter_two(&c, &out, &x, scale);
    }
    while (out != end) {
        filter_two(&c, &out, &x, scale);
        filter_two(&c, &out, &x, scale);
    }
    close_cascade(&c, state);
}

ICTUS_KERNEL void first_pass(ictus_lanes *out, const ictus_lanes *x, size_t count,
                             const int32_t *filter, ictus_lanes *state) {
    pass(out, x, INPUT_SCALE, count, filter, state);
}

ICTUS_KERNEL void middle_pass(ictus_lanes *x, size_t count, const int32_t *filter,
                              ictus_lanes *state) {
    pass(x, x, 1, count, filter, state);
}

/* With the limit added, a slope is too steep just if it lies outside 0 to twice the limit. */
typedef struct {
    ictus_bits previous, pulses;
    uint32_t limit_q10;
} comparison;

ICTUS_INLINE void compare(comparison *s, ictus_lanes y) {
    const ictus_bits lifted = (ictus_bits)y - s->previous + s->limit_q10;
    s->pulses = ictus_shift_in(s->pulses, lifted, 2 * s->limit_q10 + 1);
    s->previous = (ictus_bits)y;
}

ICTUS_INLINE void compare_two(cascade *c, comparison *s, const ictus_lanes **x) {
    ictus_lanes two[2];
    ictus_load2(two, x);
    compare(s, step(c, two[0]));
    compare(s, step(c, two[1]));
}

ICTUS_KERNEL ictus_bits last_pass(const ictus_lanes *x, size_t count, const int32_t *filter,
                                  ictus_lanes *state, int32_t limit_q10) {
    cascade c;
    open_cascade(&c, filter, state);
    comparison s = {(ictus_bits)state[2 * AT_ONCE], (ictus_bits)ictus_spread(0),
                    (uint32_t)limit_q10};
    const ictus_lanes *const end = x + count;
    if (count & 1) {
        compare(&s, step(&c, *x++));
    }
    if (count & 2) {
        compare_two(&c, &s, &x);
    }
    while (x != end) {
        compare_two(&c, &s, &x);
        compare_two(&c, &s, &x);
    }
    close_cascade(&c, state);
    state[2 * AT_ONCE] = (ictus_lanes)s.previous;
    return s.pulses;
}

ictus_bits ictus_slope_pulses(const ictus_lanes *x, size_t count, const int32_t *filter,
                              ictus_lanes *state, int32_t limit_q10, ictus_lanes *smooth) {
    first_pass(smooth, x, count, filter, state);
    size_t n = AT_ONCE;
    for (; n < SECTIONS - AT_ONCE; n += AT_ONCE) {
        middle_pass(smooth, count, filter + 2 * n, state + 2 * n);
    }
    return last_pass(smooth, count, filter + 2 * n, state + 2 * n, limit_q10)
           << (ICTUS_PULSE_SAMPLES - count);
}
