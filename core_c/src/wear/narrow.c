#include "narrow.h"

void ictus_start_narrowing(ictus_narrowing *electrodes, unsigned count) {
    for (unsigned n = 0; n < count; n++) {
        electrodes[n].adc.offset_q6 = 0;
        electrodes[n].adc.residue = 0;
        electrodes[n].adc.primed = 0;
        electrodes[n].held_frames = electrodes[n].railed_frames = 0;
    }
}

uint8_t ictus_settle_bits(uint32_t rate_hz) {
    uint8_t bits = 4;
    while (UINT32_C(1) << bits < 16 * rate_hz) {
        bits++;
    }
    return bits;
}

/* A rail is held for 1/16 s, since the core looks for one only every 1/32 s. After half a second
 * at a rail the offset is taken anew: an electrode comes back at another level, which the slow
 * filter would need a minute to reach. */
int16_t ictus_narrow(ictus_narrowing *electrode, uint32_t word, uint32_t rate_hz, uint8_t drop_bits,
                     uint8_t settle_bits) {
    const int16_t sample = ictus_adc24_sample(&electrode->adc, word, drop_bits, settle_bits);
    const int is_railed = sample == INT16_MAX || sample == INT16_MIN;
    if (!is_railed && electrode->held_frames == 0) {
        electrode->railed_frames = 0;
        return sample;
    }
    electrode->held_frames = (uint16_t)(is_railed ? rate_hz / 16 : electrode->held_frames - 1U);
    if (electrode->railed_frames < rate_hz / 2) {
        electrode->railed_frames++;
    } else { /* while the rail is held, so that the step is inside the fault */
        electrode->adc.primed = 0;
    }
    return sample < 0 ? INT16_MIN : INT16_MAX;
}

int16_t ictus_narrow_aside(const ictus_narrowing *electrode, uint32_t word, uint8_t drop_bits) {
    ictus_adc24 copy;
    copy.offset_q6 = electrode->adc.offset_q6;
    copy.residue = 0;
    copy.primed = electrode->adc.primed;
    return ictus_adc24_sample(&copy, word, drop_bits, 20);
}
