#include "fft.h"

#include "real.h"

#define PAIR ICTUS_PAIR_OF

/* exp(-2 pi i k / 64) from k = 0, and exp(-2 pi i k / 128) from k = 1, in Q15. */
static const int32_t roots[46] = {
    PAIR(32767, 0),       PAIR(32610, -3212),   PAIR(32138, -6393),   PAIR(31357, -9512),
    PAIR(30274, -12540),  PAIR(28899, -15447),  PAIR(27246, -18205),  PAIR(25330, -20788),
    PAIR(23170, -23170),  PAIR(20788, -25330),  PAIR(18205, -27246),  PAIR(15447, -28899),
    PAIR(12540, -30274),  PAIR(9512, -31357),   PAIR(6393, -32138),   PAIR(3212, -32610),
    PAIR(0, -32768),      PAIR(-3212, -32610),  PAIR(-6393, -32138),  PAIR(-9512, -31357),
    PAIR(-12540, -30274), PAIR(-15447, -28899), PAIR(-18205, -27246), PAIR(-20788, -25330),
    PAIR(-23170, -23170), PAIR(-25330, -20788), PAIR(-27246, -18205), PAIR(-28899, -15447),
    PAIR(-30274, -12540), PAIR(-31357, -9512),  PAIR(-32138, -6393),  PAIR(-32610, -3212),
    PAIR(-32768, 0),      PAIR(-32610, 3212),   PAIR(-32138, 6393),   PAIR(-31357, 9512),
    PAIR(-30274, 12540),  PAIR(-28899, 15447),  PAIR(-27246, 18205),  PAIR(-25330, 20788),
    PAIR(-23170, 23170),  PAIR(-20788, 25330),  PAIR(-18205, 27246),  PAIR(-15447, 28899),
    PAIR(-12540, 30274),  PAIR(-9512, 31357)};
static const int32_t half_roots[32] = {
    PAIR(32729, -1608),  PAIR(32610, -3212),  PAIR(32413, -4808),  PAIR(32138, -6393),
    PAIR(31786, -7962),  PAIR(31357, -9512),  PAIR(30853, -11039), PAIR(30274, -12540),
    PAIR(29622, -14010), PAIR(28899, -15447), PAIR(28106, -16846), PAIR(27246, -18205),
    PAIR(26320, -19520), PAIR(25330, -20788), PAIR(24279, -22006), PAIR(23170, -23170),
    PAIR(22006, -24279), PAIR(20788, -25330), PAIR(19520, -26320), PAIR(18205, -27246),
    PAIR(16846, -28106), PAIR(15447, -28899), PAIR(14010, -29622), PAIR(12540, -30274),
    PAIR(11039, -30853), PAIR(9512, -31357),  PAIR(7962, -31786),  PAIR(6393, -32138),
    PAIR(4808, -32413),  PAIR(3212, -32610),  PAIR(1608, -32729),  PAIR(0, -32768)};

/* z * root / 2. */
ICTUS_INLINE ictus_complex rotate(ictus_lanes re, ictus_lanes im, int32_t root) {
    ictus_complex turned;
    turned.re = ictus_mul_low(re, root) - ictus_mul_high(im, root);
    turned.im = ictus_mac_high(ictus_mul_low(im, root), re, root);
    return turned;
}

ICTUS_INLINE ictus_complex rotated(const ictus_complex *z, int32_t root) {
    return rotate(z->re, z->im, root);
}

ICTUS_INLINE ictus_complex shifted(const ictus_complex *z, int bits) {
    ictus_complex smaller;
    smaller.re = z->re >> bits;
    smaller.im = z->im >> bits;
    return smaller;
}

/* A 4-point DFT, written to out[0], out[span], out[2 span] and out[3 span]. */
ICTUS_INLINE void butterfly(ictus_complex *out, size_t span, ictus_complex a, ictus_complex b,
                            ictus_complex c, ictus_complex d) {
    const ictus_lanes even_re = a.re + c.re, even_im = a.im + c.im;
    const ictus_lanes odd_re = b.re + d.re, odd_im = b.im + d.im;
    const ictus_lanes near_re = a.re - c.re, near_im = a.im - c.im;
    const ictus_lanes far_re = b.re - d.re, far_im = b.im - d.im;
    out[0].re = even_re + odd_re;
    out[0].im = even_im + odd_im;
    out[2 * span].re = even_re - odd_re;
    out[2 * span].im = even_im - odd_im;
    out[span].re = near_re + far_im;
    out[span].im = near_im - far_re;
    out[3 * span].re = near_re - far_im;
    out[3 * span].im = near_im + far_re;
}

#if ICTUS_UNROLLED
/* Joins four transforms of `span` points into one, and halves it. */
ICTUS_INLINE void join(ictus_complex *z, size_t span) {
    butterfly(z, span, shifted(z, 1), shifted(z + span, 1), shifted(z + 2 * span, 1),
              shifted(z + 3 * span, 1));
    size_t root = 16 / span;
    do {
        z++;
        butterfly(z, span, shifted(z, 1), rotated(z + span, roots[root]),
                  rotated(z + 2 * span, roots[2 * root]), rotated(z + 3 * span, roots[3 * root]));
    } while ((root += 16 / span) < 16);
}

/* The 16-point transform of every fourth complex input. */
ICTUS_KERNEL void quarter(ictus_complex *z, const ictus_complex *x) {
    for (size_t n = 0; n < 16; n += 4) {
        butterfly(z + n, 1, shifted(x + n, 0), shifted(x + n + 16, 0), shifted(x + n + 32, 0),
                  shifted(x + n + 48, 0));
    }
    join(z, 4);
}
#else
/* The same two steps, around a single copy of the butterfly. */
ICTUS_KERNEL void butterfly_of(ictus_complex *out, size_t span, const ictus_complex *in,
                               size_t step) {
    butterfly(out, span, shifted(in, 0), shifted(in + step, 0), shifted(in + 2 * step, 0),
              shifted(in + 3 * step, 0));
}

ICTUS_KERNEL void join(ictus_complex *z, size_t span) {
    for (size_t root = 0; root < 16; root += span == 4 ? 4 : 1, z++) {
        for (size_t n = 0; n < 4; n++) {
            const ictus_complex point =
                n * root == 0 ? shifted(z + n * span, 1) : rotated(z + n * span, roots[n * root]);
            z[n * span].re = point.re;
            z[n * span].im = point.im;
        }
        butterfly_of(z, span, z, span);
    }
}

ICTUS_INLINE void quarter(ictus_complex *z, const ictus_complex *x) {
    for (size_t n = 0; n < 16; n += 4) {
        butterfly_of(z + n, 1, x + n, 16);
    }
    join(z, 4);
}
#endif

/* Even samples went in as real parts and odd ones as imaginary parts. This parts them again, for
 * bins k and 64 - k at once where bit k - 1 of the mask is set. */
ICTUS_KERNEL void untangle(ictus_complex *z, uint32_t bin_pairs) {
    ictus_complex *low = z + 1;
    ictus_complex *high = z + 63;
    for (const int32_t *root = half_roots; bin_pairs != 0; bin_pairs >>= 1, root++, low++, high--) {
        if (bin_pairs & 1) {
            const ictus_complex a = shifted(low, 0), b = shifted(high, 0);
            const ictus_lanes even_re = (a.re + b.re) >> 1;
            const ictus_lanes even_im = (a.im - b.im) >> 1;
            const ictus_complex odd = rotate(a.im + b.im, b.re - a.re, *root);
            high->re = even_re - odd.re;
            high->im = odd.im - even_im;
            low->re = even_re + odd.re;
            low->im = even_im + odd.im;
        }
    }
    z->re = z->im = ictus_spread(0);
}

ICTUS_APART void ictus_fft(ictus_complex *spectrum, const ictus_lanes *x, uint32_t bin_pairs) {
    for (size_t n = 0; n < 4; n++) {
        quarter(spectrum + 16 * n, (const ictus_complex *)x + n);
    }
    join(spectrum, 16);
    untangle(spectrum, bin_pairs);
}

ICTUS_COLD uint32_t ictus_bin_pairs(uint32_t first, uint32_t last) {
    uint32_t mask = 0;
    for (uint32_t bin = first > 1 ? first - 1 : 1; bin <= last + 1; bin++) {
        mask |= UINT32_C(1) << (((bin <= 32 ? bin : 64 - bin) - 1) & 31);
    }
    return mask;
}

ictus_real ictus_band_sum(const ictus_complex *spectrum, unsigned lane, const ictus_band *band,
                          const int32_t *weights_q16) {
    const int32_t *weight = weights_q16 + band->first;
    const ictus_complex *const end = spectrum + band->last + 1;
    int64_t sum = 0;
    for (const ictus_complex *bin = spectrum + band->first; bin != end; bin++) {
        const ictus_complex windowed = ictus_hann(bin);
        const ictus_lanes re = ictus_mul_low(windowed.re, *weight);
        const ictus_lanes im = ictus_mul_low(windowed.im, *weight++);
        sum += (int64_t)ICTUS_LANE(re, lane) * ICTUS_LANE(re, lane);
        sum += (int64_t)ICTUS_LANE(im, lane) * ICTUS_LANE(im, lane);
    }
    return ictus_real_from((uint64_t)sum);
}
