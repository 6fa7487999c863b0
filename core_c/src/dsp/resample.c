/* From any input rate to 64 Hz, and from there to 32 Hz. */
#include "filters.h"

void ictus_slide(ictus_lanes *buffer, size_t by, size_t quads) {
    const ictus_lanes *from = buffer + by;
    const ictus_lanes *const end = from + 4 * quads;
    do {
        ictus_copy4(&buffer, &from);
    } while (from != end);
}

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

int ictus_resampler_is_valid(const ictus_config *config) {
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

void ictus_resample(ictus_lanes *out, const ictus_lanes *x, uint32_t position_q6,
                    const ictus *core) {
    const ictus_config *config = core->config;
    for (int n = 0; n < 8; n++, position_q6 += config->rate_hz) {
        const ictus_lanes *sample = x + (position_q6 >> 6);
        const int32_t *tap =
            config->taps + (size_t)((position_q6 & 63) >> core->phase_shift) * config->tap_count;
        ictus_lanes sum = ictus_spread(0);
        for (unsigned quads = config->tap_count / 4U; quads > 0; quads--) {
            sum = ictus_mac4(sum, &sample, &tap);
        }
        out[n] = sum >> ICTUS_STREAM_SHIFT;
    }
}

/* The odd taps of an equiripple half-band filter, flat to 11.25 Hz, in Q15. */
#define TAPS_1_3 ICTUS_PAIR_OF(10228, -2908)
#define TAPS_5_7 ICTUS_PAIR_OF(1247, -510)
#define TAP_9 168
/* The poles of the 2nd-order Butterworth high-pass, as a state-variable filter: its frequency,
 * and its damping less 1, in Q16. */
#define HIGHPASS ICTUS_PAIR_OF(12043, 20928)

void ictus_halve_and_highpass(ictus_lanes *out, const ictus_lanes *x, ictus_lanes state[2],
                              int prime) {
    ictus_lanes low = state[0];
    ictus_lanes band = state[1];
    for (int n = 0; n < 4; n++, x += 2) {
        ictus_lanes sum = ictus_mac_low(x[0] >> 2, x[-1] + x[1], TAPS_1_3);
        sum = ictus_mac_high(sum, x[-3] + x[3], TAPS_1_3);
        sum = ictus_mac_low(sum, x[-5] + x[5], TAPS_5_7);
        sum = ictus_mac_high(sum, x[-7] + x[7], TAPS_5_7);
        sum = ictus_mac_low(sum, x[-9] + x[9], TAP_9);
        if (prime) {
            low = sum;
            prime = 0;
        }
        const ictus_lanes high = sum - low - ictus_mac_high(band, band, HIGHPASS);
        band = ictus_mac_low(band, high, HIGHPASS);
        low = ictus_mac_low(low, band, HIGHPASS);
        out[n] = high;
    }
    state[0] = low;
    state[1] = band;
}
