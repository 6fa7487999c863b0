/* From any input rate to 64 Hz, and from there to 32 Hz. */
#include "filters.h"

void ictus_fill(ictus_lanes *buffer, const ictus_lanes *value, size_t count) {
    for (size_t n = 0; n < count; n++) {
        buffer[n] = *value;
    }
}

uint8_t ictus_phase_shift(uint16_t rate_hz) {
    uint8_t shift = 0;
    while (shift < 6 && !(((unsigned)rate_hz >> shift) & 1U)) {
        shift++;
    }
    return shift;
}

ICTUS_COLD int ictus_resampler_is_valid(const ictus_config *config) {
    const int32_t *tap = config->taps;
    if (tap == NULL || config->tap_count == 0 || config->tap_count % 4 != 0 ||
        config->tap_count / 2 >= ICTUS_CEIL_(5UL * config->rate_hz, 64)) {
        return 0;
    }
    for (unsigned phase = 64U >> ictus_phase_shift(config->rate_hz); phase > 0; phase--) {
        uint32_t room = INT16_MAX;
        for (unsigned n = 0; n < config->tap_count; n++, tap++) {
            const uint32_t size = *tap < 0 ? 0U - (uint32_t)*tap : (uint32_t)*tap;
            if (size > room) {
                return 0;
            }
            room -= size;
        }
    }
    return 1;
}

ICTUS_INLINE ictus_lanes dot(const ictus_lanes *x, const int32_t *taps, unsigned quads) {
    ictus_lanes sum = ictus_spread(0);
    do {
        sum = ictus_mac4(sum, &x, &taps);
    } while (--quads > 0);
    return sum >> ICTUS_STREAM_SHIFT;
}

ICTUS_APART void ictus_decimate_and_slide(ictus_lanes *out, ictus_lanes *row, const int32_t *taps) {
    const ictus_lanes *const end = out + 8;
    const ictus_lanes *x = row + 1;
    do {
        ictus_lanes sums[2];
        ictus_dot15_twice(sums, &x, taps);
        sums[0] >>= ICTUS_STREAM_SHIFT;
        sums[1] >>= ICTUS_STREAM_SHIFT;
        ictus_store2(&out, sums);
    } while (out != end);
    x--; /* the tick's end less the 24 samples that stay */
    row = (ictus_lanes *)x - ICTUS_USUAL_TICK;
    ictus_copy8(&row, &x);
    ictus_copy8(&row, &x);
    ictus_copy8(&row, &x);
}

ICTUS_APART void ictus_resample(ictus_lanes *out, const ictus_lanes *x, const ictus *core) {
    const ictus_config *config = core->config;
    const ictus_lanes *const end = out + 8;
    uint32_t position_q6 = core->position_q6;
    do {
        const size_t phase = (size_t)((position_q6 & 63) >> core->phase_shift);
        *out++ = dot(x + (position_q6 >> 6), config->taps + phase * config->tap_count,
                     config->tap_count / 4U);
        position_q6 += config->rate_hz;
    } while (out != end);
}

/* The odd taps of an equiripple half-band filter, flat to 11.25 Hz, in Q15. */
#define TAPS_1_3 ICTUS_PAIR_OF(10228, -2908)
#define TAPS_5_7 ICTUS_PAIR_OF(1247, -510)
#define TAP_9 168
/* The poles of the 2nd-order Butterworth high-pass, as a state-variable filter: its frequency,
 * and its damping less 1, in Q16. */
#define HIGHPASS ICTUS_PAIR_OF(12043, 20928)

/* Read with its even neighbour, which holds the M4's loads in the order below. */
ICTUS_INLINE ictus_lanes odd_sample(const ictus_lanes *x, int place) {
    ictus_lanes even, odd;
    if (place < 0) {
        ictus_read2(&odd, &even, x + place);
    } else {
        ictus_read2(&even, &odd, x + place - 1);
    }
    return odd;
}

/* The outputs centred on x[0] and x[2]. From one tap to the next, they pass each other a sample. */
ICTUS_INLINE void halve_twice(ictus_lanes sums[2], const ictus_lanes *x) {
    ictus_lanes x1, x3;
    ictus_read2(&sums[0], &x1, x);
    ictus_read2(&sums[1], &x3, x + 2);
    const ictus_lanes back1 = odd_sample(x, -1);
    sums[0] = ictus_mac_low(sums[0] >> 2, back1 + x1, TAPS_1_3);
    sums[1] = ictus_mac_low(sums[1] >> 2, x1 + x3, TAPS_1_3);
    const ictus_lanes back3 = odd_sample(x, -3), x5 = odd_sample(x, 5);
    sums[0] = ictus_mac_high(sums[0], back3 + x3, TAPS_1_3);
    sums[1] = ictus_mac_high(sums[1], back1 + x5, TAPS_1_3);
    const ictus_lanes back5 = odd_sample(x, -5), x7 = odd_sample(x, 7);
    sums[0] = ictus_mac_low(sums[0], back5 + x5, TAPS_5_7);
    sums[1] = ictus_mac_low(sums[1], back3 + x7, TAPS_5_7);
    const ictus_lanes back7 = odd_sample(x, -7), x9 = odd_sample(x, 9);
    sums[0] = ictus_mac_high(sums[0], back7 + x7, TAPS_5_7);
    sums[1] = ictus_mac_high(sums[1], back5 + x9, TAPS_5_7);
    sums[0] = ictus_mac_low(sums[0], odd_sample(x, -9) + x9, TAP_9);
    sums[1] = ictus_mac_low(sums[1], back7 + odd_sample(x, 11), TAP_9);
}

ICTUS_INLINE ictus_lanes highpassed(ictus_lanes x, ictus_lanes *low, ictus_lanes *band) {
    const ictus_lanes high = x - *low - ictus_mac_high(*band, *band, HIGHPASS);
    *band = ictus_mac_low(*band, high, HIGHPASS);
    *low = ictus_mac_low(*low, *band, HIGHPASS);
    return high;
}

ICTUS_APART void ictus_halve_and_highpass(ictus_lanes *out, const ictus_lanes *x,
                                          ictus_lanes state[2], int prime) {
    ictus_lanes low = state[0];
    ictus_lanes band = state[1];
    ICTUS_IN_LINE
    for (size_t n = 0; n < 8; n += 2) {
        ictus_lanes two[2];
        halve_twice(two, x + 2 * n);
        if (n == 0 && ICTUS_RARELY(prime)) {
            low = two[0];
        }
        const ictus_lanes first = highpassed(two[0], &low, &band);
        ictus_write2(out + n, first, highpassed(two[1], &low, &band));
    }
    state[0] = low;
    state[1] = band;
}
