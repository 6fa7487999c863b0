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

typedef struct {
    section first, second;
    ictus_lanes previous;
} cascade;

ICTUS_INLINE void load(section *s, const int32_t *filter, const ictus_lanes *state) {
    s->position = state[0];
    s->speed = state[1];
    s->pull = filter[0] - filter[1] * 65536;
}

/* A quarter of the acceleration, added to the position, supplies both zeros at Nyquist. */
ICTUS_INLINE ictus_lanes filtered(section *s, ictus_lanes x) {
    const ictus_lanes quarter =
        ictus_mac_high(ictus_mul_low(x - s->position, s->pull), s->speed, s->pull);
    const ictus_lanes out = s->position + quarter;
    s->speed += quarter * 4;
    s->position += s->speed;
    return out;
}

ICTUS_INLINE ictus_lanes step(cascade *c, ictus_lanes x, int is_last) {
    const ictus_lanes y =
        filtered(&c->second, filtered(&c->first, x * (is_last ? 1 : INPUT_SCALE)));
    const ictus_lanes out = y - c->previous * is_last;
    c->previous = y;
    return out;
}

ICTUS_INLINE void two_steps(cascade *c, ictus_lanes **out, const ictus_lanes **x, int is_last) {
    ictus_lanes values[2];
    ictus_load2(values, x);
    values[0] = step(c, values[0], is_last);
    values[1] = step(c, values[1], is_last);
    ictus_store2(out, values);
}

/* Two sections at a time is what fits in the registers of a Cortex-M. */
ICTUS_INLINE void two_sections(ictus_lanes *out, const ictus_lanes *x, size_t count,
                               const int32_t *filter, ictus_lanes *state, int is_last) {
    cascade c;
    load(&c.first, filter, state);
    load(&c.second, filter + 2, state + 2);
    c.previous = state[4];
    const ictus_lanes *const end = out + count;
    if (!ICTUS_UNROLLED || count % 4 != 0) {
        const ictus_lanes *const odd_end = ICTUS_UNROLLED ? out + count % 4 : end;
        do {
            *out = step(&c, is_last ? *out : *x++, is_last);
        } while (++out != odd_end);
    }
    for (x = is_last ? out : x; ICTUS_UNROLLED && out != end;) {
        two_steps(&c, &out, &x, is_last);
        two_steps(&c, &out, &x, is_last);
    }
    state[0] = c.first.position;
    state[1] = c.first.speed;
    state[2] = c.second.position;
    state[3] = c.second.speed;
    if (is_last) {
        state[4] = c.previous;
    }
}

ICTUS_APART void ictus_slope(ictus_lanes *out, const ictus_lanes *x, size_t count,
                             const int32_t *filter, ictus_lanes *state) {
    two_sections(out, x, count, filter, state, 0);
    two_sections(out, out, count, filter + 4, state + 4, 1);
}
