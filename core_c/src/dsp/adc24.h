/* The step of ictus_adc24_sample, for a caller that runs it on many electrodes. */
#ifndef ICTUS_ADC24_H
#define ICTUS_ADC24_H

#include "ictus/ictus.h"

#define ICTUS_TOP_OF_24 INT32_C(0x7FFFFF)

static inline int32_t ictus_level_of(uint32_t word) {
    return (int32_t)((word & 0xFFFFFF) ^ 0x800000) - 0x800000;
}

static inline int ictus_is_rail24(int32_t level) {
    return (level ^ level >> 31) == ICTUS_TOP_OF_24;
}

/* Moves a primed offset towards `level`, and returns how far from it that was, in Q6.
 * The offset stays between past levels, so |error| < 2^30. The residue carries what the shift
 * drops; without it the offset would stall up to 2^settle short. */
static inline int32_t ictus_follow_offset(ictus_adc24 *adc, int32_t level, int settle) {
    const int32_t error_q6 = level * 64 - adc->offset_q6;
    const uint32_t mask = (UINT32_C(1) << settle) - 1;
    const int32_t carried = error_q6 + (int32_t)(adc->residue & mask);
    adc->offset_q6 += carried >> settle;
    adc->residue = (uint32_t)carried & mask;
    return error_q6;
}

#endif
