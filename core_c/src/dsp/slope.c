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

/* A quarter of the acceleration, added to the position, supplies both zeros at Nyquist. */
ICTUS_INLINE ictus_lanes section(ictus_lanes x, ictus_lanes *position, ictus_lanes *speed,
                                 int32_t pull) {
    const ictus_lanes quarter = ictus_mac_high(ictus_mul_low(x - *position, pull), *speed, pull);
    const ictus_lanes out = *position + quarter;
    *speed += quarter * 4;
    *position += *speed;
    return out;
}

/* Two sections at a time is what fits in the registers of a Cortex-M. */
ICTUS_INLINE void two_sections(ictus_lanes *out, const ictus_lanes *x, size_t count,
                               const int32_t *filter, ictus_lanes *state, int is_last) {
    const int32_t pull_a = ICTUS_PAIR_OF(filter[0], -filter[1]);
    const int32_t pull_b = ICTUS_PAIR_OF(filter[2], -filter[3]);
    ictus_lanes position_a = state[0], speed_a = state[1];
    ictus_lanes position_b = state[2], speed_b = state[3];
    ictus_lanes previous = state[4];
    const ictus_lanes *const end = out + count;
    do {
        const ictus_lanes input = *(is_last ? out : x++) * (is_last ? 1 : INPUT_SCALE);
        const ictus_lanes y =
            section(section(input, &position_a, &speed_a, pull_a), &position_b, &speed_b, pull_b);
        *out++ = y - previous * is_last;
        previous = y;
    } while (out != end);
    state[0] = position_a;
    state[1] = speed_a;
    state[2] = position_b;
    state[3] = speed_b;
    if (is_last) {
        state[4] = previous;
    }
}

void ictus_slope(ictus_lanes *out, const ictus_lanes *x, size_t count, const int32_t *filter,
                 ictus_lanes *state) {
    two_sections(out, x, count, filter, state, 0);
    two_sections(out, out, count, filter + 4, state + 4, 1);
}
