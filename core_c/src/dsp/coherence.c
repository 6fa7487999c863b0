#include "coherence.h"

#include "real.h"

/* 2^17 / sqrt(16 + n). */
static const uint16_t inverse_roots[49] = {
    32768, 31790, 30894, 30070, 29309, 28602, 27945, 27330, 26755, 26214, 25705, 25225, 24770,
    24339, 23930, 23541, 23170, 22817, 22479, 22155, 21845, 21548, 21263, 20988, 20724, 20470,
    20225, 19988, 19760, 19539, 19326, 19119, 18919, 18725, 18536, 18354, 18176, 18004, 17837,
    17674, 17515, 17361, 17211, 17064, 16921, 16782, 16646, 16514, 16384};

#define LEAST_ENERGY (UINT32_C(1) << 18)
/* Below this, sigma is rounding noise: copies of one channel would get a random Psi. */
#define SIGMA_FLOOR_Q20 ICTUS_REAL_POW2(9)
#define PSI_CAP_Q8 (INT32_C(1) << 20)

ICTUS_APART ictus_lanes ictus_window_bins(ictus_complex *first, size_t bins) {
    ictus_lanes bits = ictus_spread(0x4000);
    const ictus_complex *const end = first + bins;
    do {
        const ictus_complex bin = ictus_hann(first);
        first[-1].re = bin.re;
        first[-1].im = bin.im;
        bits |= ICTUS_MAGNITUDE_BITS(bin.re) | ICTUS_MAGNITUDE_BITS(bin.im);
    } while (++first != end);
    return bits;
}

ICTUS_APART uint8_t ictus_store_spectrum(int32_t *out, size_t stride, const ictus_complex *first,
                                         size_t bins, unsigned lane, int32_t bits) {
    const int shift = ictus_bit_length((uint32_t)bits) - 15;
    for (size_t n = 0; n < bins; n++) {
        out[n * stride] = ICTUS_PAIR_OF(ICTUS_LANE(first[n].re, lane) >> shift,
                                        ICTUS_LANE(first[n].im, lane) >> shift);
    }
    return (uint8_t)shift;
}

/* 2^24 / sqrt(energy) to 0.04%, for an energy under 2^30. */
ICTUS_INLINE int32_t inverse_root(uint32_t energy) {
    const uint32_t capped = energy > LEAST_ENERGY ? energy : LEAST_ENERGY;
    const int halves = (32 - ictus_bit_length(capped)) >> 1;
    const uint32_t normal = capped << (2 * halves);
    const uint16_t *entry = inverse_roots + ((normal >> 26) - 16);
    const uint32_t drop = ((uint32_t)(entry[0] - entry[1]) * ((normal >> 10) & 0xFFFF)) >> 16;
    return (int32_t)((entry[0] - drop) >> (6 - halves));
}

ICTUS_INLINE uint32_t energy_of(int32_t re, int32_t im) {
    return (uint32_t)(re * re) + (uint32_t)(im * im);
}

ICTUS_APART void ictus_fill_cells(ictus_cell *cells, unsigned lane, const int32_t *values,
                                  const uint8_t *shifts, size_t segments) {
    /* The cells first hold the parts at a common scale, each < 2^30. */
    ictus_cell *const end = cells + segments;
    ictus_cell *cell = cells;
    int32_t bits = 1;
    do {
        const int32_t re = (int32_t)(int16_t)*values * (INT32_C(1) << *shifts);
        const int32_t im = ICTUS_HIGH(*values++) * (INT32_C(1) << *shifts++);
        ICTUS_LANE(cell->value, lane) = re;
        ICTUS_LANE(cell->gain_q9, lane) = im;
        bits |= ICTUS_MAGNITUDE_BITS(re) | ICTUS_MAGNITUDE_BITS(im);
    } while (++cell != end);
    /* Cut to 11 bits, 60 segments have an energy < 2^29. The bits left over below 2^30 are then
     * spent on precision, less a margin for what the cut dropped. */
    const int length = ictus_bit_length((uint32_t)bits);
    const int32_t lift = INT32_C(1) << (30 - (length < 30 ? length : 30));
    uint32_t rough = 0;
    cell = cells;
    do {
        rough += energy_of((ICTUS_LANE(cell->value, lane) * lift) >> 19,
                           (ICTUS_LANE(cell->gain_q9, lane) * lift) >> 19);
    } while (++cell != end);
    const int shift =
        19 - ((30 - ictus_bit_length((rough + (rough >> 5)) | (UINT32_C(1) << 20))) >> 1);
    uint32_t energy = 0;
    cell = cells;
    do {
        const int32_t re = (ICTUS_LANE(cell->value, lane) * lift) >> shift;
        const int32_t im = (ICTUS_LANE(cell->gain_q9, lane) * lift) >> shift;
        ICTUS_LANE(cell->value, lane) = ICTUS_PAIR_OF(re, im);
        ICTUS_LANE(cell->gain_q9, lane) = (int32_t)energy_of(re, im);
        energy += energy_of(re, im);
    } while (++cell != end);
    ICTUS_LANE(end->gain_q9, lane) = 0;
    cell = cells;
    do {
        int32_t *gain = &ICTUS_LANE(cell->gain_q9, lane);
        *gain = inverse_root(energy - (uint32_t)*gain);
    } while (cell++ != end);
}

ICTUS_APART void ictus_add_bin(ictus_pair_sum *sums, const ictus_cell *from, unsigned lane,
                               const ictus_cell *to, size_t segments) {
    /* By Cauchy and Schwarz, the cross-spectrum is < 2^30 and each coherence about 2^30 at most. */
    ictus_lanes cross_re = ictus_spread(0);
    ictus_lanes cross_im = ictus_spread(0);
    const ictus_lanes *own = &from->value, *other = &to->value;
    const ictus_lanes *const last = &to[segments].value;
    ictus_lanes a[2], b[2], sum[2];
    do {
        ictus_load2(a, &own);
        ictus_load2(b, &other);
        const ictus_lanes value = ictus_spread(ICTUS_LANE(a[0], lane));
        cross_re = ictus_mac_real(cross_re, value, b[0]);
        cross_im = ictus_mac_imag(cross_im, value, b[0]);
    } while (other != last);
    cross_re >>= 9;
    cross_im >>= 9;
    own = &from->value;
    other = &to->value;
    const ictus_lanes *next = &sums->coherence_q14;
    do {
        ictus_load2(a, &own);
        ictus_load2(b, &other);
        ictus_load2(sum, &next);
        const ictus_lanes value = ictus_spread(ICTUS_LANE(a[0], lane));
        const ictus_lanes gain_q9 = (b[1] * ICTUS_LANE(a[1], lane)) >> 9;
        const ictus_lanes re_q30 = (cross_re - (ictus_mul_real(value, b[0]) >> 9)) * gain_q9;
        const ictus_lanes im_q30 = (cross_im - (ictus_mul_imag(value, b[0]) >> 9)) * gain_q9;
        const ictus_lanes coherence_q14 = ictus_pack_tops(re_q30, im_q30);
        sums->coherence_q14 = coherence_q14;
        sums++->slope_q24 = sum[1] + (ictus_mul_imag(coherence_q14, sum[0]) >> 4);
    } while (other <= last);
}

int32_t ictus_take_psi(ictus_pair_sum *sums, unsigned lane, size_t segments) {
    /* Each index is under 47, so an offset is < 2^27 in Q20. The unsigned products may wrap, but
     * their difference, K^2 times a variance under 47^2, is < 2^63. */
    const int32_t raw_q24 = ICTUS_LANE(sums[segments].slope_q24, lane);
    int64_t squares = 0;
    int64_t total = 0;
    for (size_t k = 0; k <= segments; k++) {
        const int32_t offset_q20 = (ICTUS_LANE(sums[k].slope_q24, lane) - raw_q24) >> 4;
        squares += (int64_t)offset_q20 * offset_q20;
        total += offset_q20;
        ICTUS_LANE(sums[k].slope_q24, lane) = 0;
        ICTUS_LANE(sums[k].coherence_q14, lane) = 0;
    }
    const uint64_t spread = (uint64_t)squares * segments - (uint64_t)total * (uint64_t)total;
    const ictus_real variance_q40 =
        ictus_real_div(ictus_real_from(spread), ictus_real_from(segments - 1));
    const ictus_real sigma_q20 = ictus_real_max(ictus_real_sqrt(variance_q40), SIGMA_FLOOR_Q20);
    const ictus_real size_q4 =
        ictus_real_div(ictus_real_from((uint32_t)(raw_q24 < 0 ? -raw_q24 : raw_q24)), sigma_q20);
    const int32_t size_q8 = ictus_real_to_fixed(size_q4, 4);
    const int32_t capped_q8 = size_q8 < PSI_CAP_Q8 ? size_q8 : PSI_CAP_Q8;
    return raw_q24 < 0 ? -capped_q8 : capped_q8;
}
