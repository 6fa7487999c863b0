/* Arithmetic on non-negative ictus_real, for the few values a second that span many decades.
 * Results are those of IEEE 754 (nearest, ties to even), but flush to 0 below 2^-126 and
 * saturate near 2^127. */
#ifndef ICTUS_REAL_H
#define ICTUS_REAL_H

#include "ictus/ictus.h"

#define ICTUS_REAL_SIGN UINT32_C(0x80000000)
#define ICTUS_REAL_LARGEST UINT32_C(0x7F000000)
/* 2^power. */
#define ICTUS_REAL_POW2(power) ((ictus_real)(127 + (power)) << 23)

ictus_real ictus_real_from(uint64_t value);
ictus_real ictus_real_add(ictus_real a, ictus_real b);
ictus_real ictus_real_mul(ictus_real a, ictus_real b);
/* Saturates when b is 0 and a is not. */
ictus_real ictus_real_div(ictus_real a, ictus_real b);
ictus_real ictus_real_sqrt(ictus_real a);

static inline ictus_real ictus_real_max(ictus_real a, ictus_real b) {
    return a > b ? a : b;
}

/* value * 2^-fraction_bits with its sign, for events only. */
static inline ictus_real ictus_real_signed(int32_t value, int fraction_bits) {
    const uint32_t size = value < 0 ? 0U - (uint32_t)value : (uint32_t)value;
    const ictus_real real = ictus_real_mul(ictus_real_from(size), ICTUS_REAL_POW2(-fraction_bits));
    return value < 0 ? real | ICTUS_REAL_SIGN : real;
}

#endif
