#include "coherence.h"

#include "real.h"

/* 2^17 / sqrt(n) from n = 16, and what the next one has less. */
#define STEP(root, next) ((uint32_t)(root) << 16 | ((root) - (next)))
static const uint32_t inverse_roots[64] = {
    [16] = STEP(32768, 31790), STEP(31790, 30894), STEP(30894, 30070), STEP(30070, 29309),
    STEP(29309, 28602),        STEP(28602, 27945), STEP(27945, 27330), STEP(27330, 26755),
    STEP(26755, 26214),        STEP(26214, 25705), STEP(25705, 25225), STEP(25225, 24770),
    STEP(24770, 24339),        STEP(24339, 23930), STEP(23930, 23541), STEP(23541, 23170),
    STEP(23170, 22817),        STEP(22817, 22479), STEP(22479, 22155), STEP(22155, 21845),
    STEP(21845, 21548),        STEP(21548, 21263), STEP(21263, 20988), STEP(20988, 20724),
    STEP(20724, 20470),        STEP(20470, 20225), STEP(20225, 19988), STEP(19988, 19760),
    STEP(19760, 19539),        STEP(19539, 19326), STEP(19326, 19119), STEP(19119, 18919),
    STEP(18919, 18725),        STEP(18725, 18536), STEP(18536, 18354), STEP(18354, 18176),
    STEP(18176, 18004),        STEP(18004, 17837), STEP(17837, 17674), STEP(17674, 17515),
    STEP(17515, 17361),        STEP(17361, 17211), STEP(17211, 17064), STEP(17064, 16921),
    STEP(16921, 16782),        STEP(16782, 16646), STEP(16646, 16514), STEP(16514, 16384)};

#define LEAST_ENERGY (UINT32_C(1) << 18)
/* Below this, sigma is rounding noise: copies of one channel would get a random Psi. */
#define SIGMA_FLOOR_Q20 ICTUS_REAL_POW2(9)
#define PSI_CAP_Q8 (INT32_C(1) << 20)

/* Reads one lane of two values. */
ICTUS_INLINE void read_lane(int32_t value[2], const ictus_lanes *from, unsigned lane) {
#if ICTUS_LANES == 1
    (void)lane;
    ictus_read2(&value[0], &value[1], from);
#else
    ictus_load_lane(value, &from, lane);
#endif
}

ICTUS_APART ictus_lanes ictus_window_bins(ictus_complex *first, size_t bins) {
    ictus_lanes bits = ictus_spread(0x4000);
    ictus_lanes *out = &first[-1].re;
    const ictus_lanes *const end = out + 2 * bins;
    do {
        const ictus_complex bin = ictus_hann((const ictus_complex *)out + 1);
        const ictus_lanes parts[2] = {bin.re, bin.im};
        ictus_store2(&out, parts);
        bits |= ICTUS_MAGNITUDE_BITS(bin.re) | ICTUS_MAGNITUDE_BITS(bin.im);
    } while (out != end);
    return bits;
}

ICTUS_APART uint8_t ictus_store_spectrum(int32_t *out, size_t stride, const ictus_complex *first,
                                         size_t bins, unsigned lane, int32_t bits) {
    const int shift = ictus_bit_length((uint32_t)bits >> 14) - 1; /* bit 14 is always set */
    ICTUS_IN_LINE
    for (size_t n = 0; n < bins; n++) {
        int32_t parts[2];
        read_lane(parts, &first[n].re, lane);
        out[n * stride] = ictus_pack(parts[0] >> shift, parts[1] >> shift);
    }
    return (uint8_t)shift;
}

/* 2^24 / sqrt(energy) to 0.04%, for an energy under 2^30. */
ICTUS_INLINE int32_t inverse_root(uint32_t energy) {
    if (ICTUS_RARELY(energy < LEAST_ENERGY)) {
        return INT32_C(1) << 15;
    }
    const unsigned room = (unsigned)(32 - ictus_bit_length(energy)) & ~1U;
    const uint32_t normal = energy << room;
    const uint32_t entry = inverse_roots[normal >> 26];
    const ictus_lanes drop =
        ictus_mul_low(ictus_spread((int32_t)((normal >> 10) & 0xFFFF)), (int32_t)entry);
    return (int32_t)(((entry >> 16) - (uint32_t)ICTUS_LANE(drop, 0)) << (room >> 1) >> 6);
}

/* Writes one lane of a cell's two words, and moves `cell` on. */
ICTUS_INLINE void write_cell(ictus_lanes **cell, unsigned lane, int32_t first, int32_t second) {
    if (ICTUS_LANES == 1) {
        const ictus_lanes words[2] = {ictus_spread(first), ictus_spread(second)};
        ictus_store2(cell, words);
    } else {
        ICTUS_LANE((*cell)[0], lane) = first;
        ICTUS_LANE((*cell)[1], lane) = second;
        *cell += 2;
    }
}

ICTUS_APART void ictus_fill_cells(ictus_cell *cells, unsigned lane, const int32_t *values,
                                  const uint8_t *shifts, size_t segments) {
    /* The cells first hold the parts at a common scale, each < 2^30. */
    ictus_lanes *const end = &cells[segments].value;
    ictus_lanes *cell = &cells->value;
    int32_t bits = 1;
    size_t left = segments;
    do {
        const int32_t scale = INT32_C(1) << (*shifts++ & 31); /* the mask is for the analyser */
        const int32_t re = (int32_t)(int16_t)*values * scale;
        const int32_t im = ICTUS_HIGH(*values++) * scale;
        bits |= ICTUS_MAGNITUDE_BITS(re) | ICTUS_MAGNITUDE_BITS(im);
        write_cell(&cell, lane, re, im);
    } while (--left > 0);
    /* Cut to 11 bits, 60 segments have an energy < 2^29. The bits left over below 2^30 are then
     * spent on precision, less a margin for what the cut dropped. */
    const int length = ictus_bit_length((uint32_t)bits);
    const int32_t lift = INT32_C(1) << (30 - (length < 30 ? length : 30));
    int32_t rough = 0;
    const ictus_lanes *next = &cells->value;
    left = segments;
    do {
        int32_t parts[2];
        ictus_load_lane(parts, &next, lane);
        const int32_t re = (parts[0] * lift) >> 19, im = (parts[1] * lift) >> 19;
        rough += re * re;
        rough += im * im;
    } while (--left > 0);
    const int shift =
        19 - ((30 - ictus_bit_length((uint32_t)(rough + (rough >> 5)) | (UINT32_C(1) << 20))) >> 1);
    int32_t energy = 0;
    cell = &cells->value;
    do {
        int32_t parts[2];
        read_lane(parts, cell, lane);
        const ictus_lanes pair =
            ictus_spread(ictus_pack((parts[0] * lift) >> shift, (parts[1] * lift) >> shift));
        const ictus_lanes own = ictus_mul_real(pair, pair);
        write_cell(&cell, lane, ICTUS_LANE(pair, 0), ICTUS_LANE(own, 0));
        energy += ICTUS_LANE(own, 0);
    } while (cell != end);
    ICTUS_LANE(end[1], lane) = 0;
    cell += 2;
    do {
        cell -= 2;
        ICTUS_LANE(cell[1], lane) = inverse_root((uint32_t)(energy - ICTUS_LANE(cell[1], lane)));
    } while (cell != &cells->value);
}

ICTUS_APART ictus_pair_sum *ictus_add_bin(ictus_pair_sum *sums, const ictus_cell *from,
                                          unsigned lane, const ictus_cell *to,
                                          const ictus_cell *end, size_t segments) {
    /* By Cauchy and Schwarz, the cross-spectrum is < 2^30 and each coherence about 2^30 at most. */
    ictus_lanes *next = &sums->coherence_q14;
    const ictus_lanes *other = &to->value;
    int32_t a[2];
    ictus_lanes b[2], sum[2];
    do {
        const ictus_lanes *const last = other + 2 * segments;
        const ictus_lanes *own = &from->value, *ahead = other;
        ictus_lanes cross_re = ictus_spread(0);
        ictus_lanes cross_im = ictus_spread(0);
        do { /* an odd count takes in the empty cell */
            ICTUS_IN_LINE
            for (int n = 0; n < 2; n++, own += 2, ahead += 2) {
                ICTUS_HOLD(own);
                ICTUS_HOLD(ahead);
                const ictus_lanes value = ictus_spread(ICTUS_LANE(*own, lane));
                cross_re = ictus_mac_real(cross_re, value, *ahead);
                cross_im = ictus_mac_imag(cross_im, value, *ahead);
            }
        } while (ahead < last);
        cross_re >>= 9;
        cross_im >>= 9;
        own = &from->value;
        do {
            ictus_load_lane(a, &own, lane);
            ictus_load2(b, &other);
            const ictus_lanes value = ictus_spread(a[0]);
            const ictus_lanes gain_q9 = (b[1] * a[1]) >> 9;
            const ictus_lanes re_q30 = (cross_re - (ictus_mul_real(value, b[0]) >> 9)) * gain_q9;
            const ictus_lanes im_q30 = (cross_im - (ictus_mul_imag(value, b[0]) >> 9)) * gain_q9;
            const ictus_lanes coherence_q14 = ictus_pack_tops(re_q30, im_q30);
            ictus_read2(&sum[0], &sum[1], next);
            sum[1] += ictus_mul_imag(coherence_q14, sum[0]) >> 4;
            sum[0] = coherence_q14;
            ictus_store2(&next, sum);
        } while (other <= last);
    } while (other != &end->value);
    return (ictus_pair_sum *)next;
}

int32_t ictus_take_psi(ictus_pair_sum *sums, unsigned lane, size_t segments) {
    /* Each index is under 47, so an offset is < 2^27 in Q20. The unsigned products may wrap, but
     * their difference, K^2 times a variance under 47^2, is < 2^63. */
    const int32_t raw_q24 = ICTUS_LANE(sums[segments].slope_q24, lane);
    int64_t squares = 0;
    int64_t total = 0;
    for (size_t k = 0; k <= segments; k++) {
        const int32_t offset_q20 = (ICTUS_LANE(sums[k].slope_q24, lane) - raw_q24) >> 4;
        squares += ictus_square(offset_q20);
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
