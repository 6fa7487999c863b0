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

/* 256 Hz is the usual rate, so it gets straight-line code. */
ICTUS_KERNEL void decimate_by_four(ictus_lanes *out, const ictus_lanes *x, const int32_t *taps) {
    const ictus_lanes *const end = out + 8;
    do {
        ictus_lanes sums[2];
        ictus_dot16_twice(sums, &x, &taps);
        out[0] = sums[0] >> ICTUS_STREAM_SHIFT;
        out[1] = sums[1] >> ICTUS_STREAM_SHIFT;
        out += 2;
        x -= 12;
        taps -= 16;
    } while (out != end);
}

ICTUS_APART void ictus_resample_any_rate(ictus_lanes *out, const ictus_lanes *x,
                                         const ictus *core) {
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

void ictus_resample(ictus_lanes *out, const ictus_lanes *x, const ictus *core) {
    if (ICTUS_UNROLLED && core->config->rate_hz == 256 && core->config->tap_count == 16) {
        decimate_by_four(out, x + 1, core->config->taps);
    } else {
        ictus_resample_any_rate(out, x, core);
    }
}

/* The odd taps of an equiripple half-band filter, flat to 11.25 Hz, in Q15. */
#define TAPS_1_3 ICTUS_PAIR_OF(10228, -2908)
#define TAPS_5_7 ICTUS_PAIR_OF(1247, -510)
#define TAP_9 168
/* The poles of the 2nd-order Butterworth high-pass, as a state-variable filter: its frequency,
 * and its damping less 1, in Q16. */
#define HIGHPASS ICTUS_PAIR_OF(12043, 20928)

ICTUS_INLINE ictus_lanes halved(const ictus_lanes *x) {
    ictus_lanes sum = ictus_mac_low(x[0] >> 2, x[-1] + x[1], TAPS_1_3);
    sum = ictus_mac_high(sum, x[-3] + x[3], TAPS_1_3);
    sum = ictus_mac_low(sum, x[-5] + x[5], TAPS_5_7);
    sum = ictus_mac_high(sum, x[-7] + x[7], TAPS_5_7);
    return ictus_mac_low(sum, x[-9] + x[9], TAP_9);
}

ICTUS_INLINE ictus_lanes highpassed(ictus_lanes x, ictus_lanes *low, ictus_lanes *band) {
    const ictus_lanes high = x - *low - ictus_mac_high(*band, *band, HIGHPASS);
    *band = ictus_mac_low(*band, high, HIGHPASS);
    *low = ictus_mac_low(*low, *band, HIGHPASS);
    return high;
}

ICTUS_APART void ictus_halve_and_highpass(ictus_lanes *out, const ictus_lanes *x,
                                          ictus_lanes state[2], int prime) {
    /* All four first, so that they share their loads. */
    const ictus_lanes a = halved(x), b = halved(x + 2), c = halved(x + 4), d = halved(x + 6);
    if (ICTUS_RARELY(prime)) {
        state[0] = a;
    }
    ictus_lanes low = state[0];
    ictus_lanes band = state[1];
    out[0] = highpassed(a, &low, &band);
    out[1] = highpassed(b, &low, &band);
    out[2] = highpassed(c, &low, &band);
    out[3] = highpassed(d, &low, &band);
    state[0] = low;
    state[1] = band;
}
