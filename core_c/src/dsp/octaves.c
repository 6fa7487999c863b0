/* The bits of a float are its logarithm, but for a bow between each two powers of two. With f the
 * share of the way between them, the bow is f (1 - f) times a polynomial from least squares. */
#include "octaves.h"

#include "real.h"

/* f (1 - f) in Q16: at most 2^14, so its product with a Q16 factor under 1 fits. */
static uint32_t arch_q16(uint32_t f_q16) {
    return f_q16 * (UINT32_C(65536) - f_q16) >> 16;
}

int32_t ictus_octaves(ictus_real value) {
    const uint32_t straight_q16 = value >> 7 & UINT32_C(0xFFFFFF);
    const uint32_t f_q16 = straight_q16 & 0xFFFFU;
    const uint32_t factor_q16 = 28710U - (f_q16 * (15512U - (f_q16 * 5263U >> 16)) >> 16);
    return (int32_t)(straight_q16 + (arch_q16(f_q16) * factor_q16 >> 16));
}

ictus_real ictus_from_octaves(int32_t octaves_q16) {
    if (octaves_q16 < ICTUS_OCTAVE || octaves_q16 >= 254 * ICTUS_OCTAVE) {
        return octaves_q16 < ICTUS_OCTAVE ? 0 : ICTUS_REAL_LARGEST;
    }
    const uint32_t f_q16 = (uint32_t)octaves_q16 & 0xFFFFU;
    const uint32_t factor_q16 = 19928U + (f_q16 * 5186U >> 16);
    return ((uint32_t)octaves_q16 - (arch_q16(f_q16) * factor_q16 >> 16)) << 7;
}
