#include "ictus/ictus.h"

int16_t ictus_adc24_sample(ictus_adc24 *adc, uint32_t word, uint8_t drop_bits,
                           uint8_t settle_bits) {
    const int drop = drop_bits < 8 ? drop_bits : 8;
    const int settle = settle_bits < 20 ? settle_bits : 20;
    const int32_t level = (int32_t)((word & 0xFFFFFF) ^ 0x800000) - 0x800000;
    if (level == 0x7FFFFF || level == -0x800000) { /* a fault, and no offset to learn */
        return level > 0 ? INT16_MAX : INT16_MIN;
    }
    const int32_t level_q6 = level * 64;
    if (!adc->primed) {
        adc->offset_q6 = level_q6;
        adc->primed = 1;
    }
    /* The offset stays between past levels, so |error| < 2^30. The residue carries what the shift
     * drops; without it the offset would stall up to 2^settle short. */
    const int32_t error_q6 = level_q6 - adc->offset_q6;
    const uint32_t mask = (UINT32_C(1) << settle) - 1;
    const int32_t carried = error_q6 + (int32_t)(adc->residue & mask);
    adc->offset_q6 += carried >> settle;
    adc->residue = (uint32_t)carried & mask;

    const int32_t sample = error_q6 >> (6 + drop);
    return (int16_t)(sample > INT16_MAX ? INT16_MAX : sample < INT16_MIN ? INT16_MIN : sample);
}
