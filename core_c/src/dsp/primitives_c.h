/* The primitives in C, for one channel or a vector of them. This defines what each one does. */
#ifndef ICTUS_PRIMITIVES_C_H
#define ICTUS_PRIMITIVES_C_H

#if ICTUS_FEW_REGISTERS
#include "primitives_thumb1.h"
#else
/* x * factor >> 16 for an int16 factor, alone or added to a sum. */
ICTUS_INLINE ictus_lanes ictus_scale_(ictus_lanes x, int32_t factor) {
#if ICTUS_LANES == 1 && (defined(__riscv_mul) || defined(__x86_64__) || defined(__aarch64__))
    return (int32_t)(((int64_t)x * (int32_t)(factor * 65536)) >> 32);
#else
    /* Two 32-bit products, for CPUs without a long multiply. */
    return (x >> 16) * factor + (((x & 0xFFFF) * factor) >> 16);
#endif
}
ICTUS_INLINE ictus_lanes ictus_add_scaled_(ictus_lanes sum, ictus_lanes x, int32_t factor) {
    return sum + ictus_scale_(x, factor);
}

/* sum + x[0..3] . taps[0..3]; moves both pointers on. */
ICTUS_INLINE ictus_lanes ictus_mac4(ictus_lanes sum, const ictus_lanes **x, const int32_t **taps) {
    const ictus_lanes *v = *x;
    const int32_t *h = *taps;
    *x += 4;
    *taps += 4;
    return sum + v[0] * h[0] + v[1] * h[1] + v[2] * h[2] + v[3] * h[3];
}
#endif

/* x * (one half of pair) >> 16, alone or added to a sum. */
ICTUS_INLINE ictus_lanes ictus_mul_low(ictus_lanes x, int32_t pair) {
    return ictus_scale_(x, (int16_t)pair);
}
ICTUS_INLINE ictus_lanes ictus_mul_high(ictus_lanes x, int32_t pair) {
    return ictus_scale_(x, pair >> 16);
}
ICTUS_INLINE ictus_lanes ictus_mac_low(ictus_lanes sum, ictus_lanes x, int32_t pair) {
    return ictus_add_scaled_(sum, x, (int16_t)pair);
}
ICTUS_INLINE ictus_lanes ictus_mac_high(ictus_lanes sum, ictus_lanes x, int32_t pair) {
    return ictus_add_scaled_(sum, x, pair >> 16);
}

/* (x >> 1) + y. */
ICTUS_INLINE ictus_lanes ictus_half_plus(ictus_lanes x, ictus_lanes y) {
    return (x >> 1) + y;
}

/* Multiplies re + i im by a complex pair, and shifts it down by 16. */
ICTUS_INLINE void ictus_rotate(ictus_lanes *re, ictus_lanes *im, int32_t pair) {
    const ictus_lanes turned_re = ictus_mul_low(*re, pair) - ictus_mul_high(*im, pair);
    *im = ictus_mac_high(ictus_mul_low(*im, pair), *re, pair);
    *re = turned_re;
}

/* sum + Re(a conj b) and sum + Im(a conj b) for complex pairs. No half of `a` is -32768. */
#if ICTUS_LANES == 8 && defined(__AVX2__)
typedef int16_t ictus_halves_ __attribute__((vector_size(32)));
ICTUS_INLINE ictus_lanes ictus_mac_real(ictus_lanes sum, ictus_lanes a, ictus_lanes b) {
    return sum + (ictus_lanes)__builtin_ia32_pmaddwd256((ictus_halves_)a, (ictus_halves_)b);
}
ICTUS_INLINE ictus_lanes ictus_mac_imag(ictus_lanes sum, ictus_lanes a, ictus_lanes b) {
    typedef char bytes __attribute__((vector_size(32)));
    const ictus_lanes swap = {0x01000302, 0x05040706, 0x09080B0A, 0x0D0C0F0E,
                              0x01000302, 0x05040706, 0x09080B0A, 0x0D0C0F0E};
    const ictus_halves_ swapped = (ictus_halves_)__builtin_ia32_pshufb256((bytes)a, (bytes)swap);
    const ictus_halves_ signs = (ictus_halves_)ictus_spread(ICTUS_PAIR_OF(1, -1));
    return ictus_mac_real(sum, (ictus_lanes)__builtin_ia32_psignw256(swapped, signs), b);
}
#else
ICTUS_INLINE ictus_lanes ictus_mac_real(ictus_lanes sum, ictus_lanes a, ictus_lanes b) {
    return sum + (ICTUS_LOW(a) * ICTUS_LOW(b) + ICTUS_HIGH(a) * ICTUS_HIGH(b));
}
ICTUS_INLINE ictus_lanes ictus_mac_imag(ictus_lanes sum, ictus_lanes a, ictus_lanes b) {
    return sum + (ICTUS_HIGH(a) * ICTUS_LOW(b) - ICTUS_LOW(a) * ICTUS_HIGH(b));
}
#endif
ICTUS_INLINE ictus_lanes ictus_mul_real(ictus_lanes a, ictus_lanes b) {
    return ictus_mac_real(ictus_spread(0), a, b);
}
ICTUS_INLINE ictus_lanes ictus_mul_imag(ictus_lanes a, ictus_lanes b) {
    return ictus_mac_imag(ictus_spread(0), a, b);
}

/* The pair of the top halves of two words. */
ICTUS_INLINE ictus_lanes ictus_pack_tops(ictus_lanes low, ictus_lanes high) {
    return (high & -INT32_C(65536)) | ((low >> 16) & 0xFFFF);
}

/* The pair of the bottom halves of two words. */
ICTUS_INLINE int32_t ictus_pack(int32_t low, int32_t high) {
    return ICTUS_PAIR_OF(low, high);
}

/* Shifts bits up by one. The new one is set if x, taken as unsigned, is at least `bound`. */
#if !ICTUS_FEW_REGISTERS
ICTUS_INLINE ictus_bits ictus_shift_in(ictus_bits bits, ictus_bits x, uint32_t bound) {
    return bits + bits + ((ictus_bits)(x >= bound) & 1);
}
#endif

/* x[0..14] . taps[0..14] and x[4..18] . taps[0..14]; moves x on by eight. The M4 reads one more
 * of each. */
ICTUS_INLINE void ictus_dot15_twice(ictus_lanes sums[2], const ictus_lanes **x,
                                    const int32_t *taps) {
    sums[0] = sums[1] = ictus_spread(0);
    for (int n = 0; n < 15; n++) {
        sums[0] += (*x)[n] * taps[n];
        sums[1] += (*x)[n + 4] * taps[n];
    }
    *x += 8;
}

/* One lane of out[0..3] becomes plus - sign * minus of four frames; moves the pointers on. */
ICTUS_INLINE void ictus_derive4(ictus_lanes **out, unsigned lane, const int16_t **plus,
                                const int16_t **minus, size_t stride, int32_t sign) {
    for (size_t n = 0; n < 4; n++) {
        ICTUS_LANE((*out)[n], lane) = (*plus)[n * stride] - sign * (*minus)[n * stride];
    }
    *out += 4;
    *plus += 4 * stride;
    *minus += 4 * stride;
}

/* The same for plus[0] - plus[1], which a CPU with ICTUS_READS_PAIRS reads as one word. */
#define ICTUS_READS_PAIRS 0
ICTUS_INLINE void ictus_derive4_adjacent(ictus_lanes **out, unsigned lane, const int16_t **plus,
                                         size_t stride) {
    const int16_t *minus = *plus + 1;
    ictus_derive4(out, lane, plus, &minus, stride, 1);
}

/* Reads four values; moves the pointer on. */
ICTUS_INLINE void ictus_load4(ictus_lanes value[4], const ictus_lanes **from) {
    value[0] = (*from)[0];
    value[1] = (*from)[1];
    value[2] = (*from)[2];
    value[3] = (*from)[3];
    *from += 4;
}

/* The same, and leaves it. */
ICTUS_INLINE void ictus_read4(ictus_lanes value[4], const ictus_lanes *from) {
    ictus_load4(value, &from);
}

/* Reads two values; moves the pointer on. */
ICTUS_INLINE void ictus_load2(ictus_lanes value[2], const ictus_lanes **from) {
    value[0] = (*from)[0];
    value[1] = (*from)[1];
    *from += 2;
}

/* Writes two values; moves the pointer on. */
ICTUS_INLINE void ictus_store2(ictus_lanes **to, const ictus_lanes value[2]) {
    (*to)[0] = value[0];
    (*to)[1] = value[1];
    *to += 2;
}

/* Writes four values; moves the pointer on. */
ICTUS_INLINE void ictus_store4(ictus_lanes **to, const ictus_lanes value[4]) {
    ictus_store2(to, value);
    ictus_store2(to, value + 2);
}

/* Writes eight values; moves the pointer on. */
ICTUS_INLINE void ictus_store8(ictus_lanes **to, const ictus_lanes value[8]) {
    for (int n = 0; n < 8; n += 2) {
        ictus_store2(to, value + n);
    }
}

/* Reads and writes two values in place. The M4 keeps these in the order written. */
ICTUS_INLINE void ictus_read2(ictus_lanes *first, ictus_lanes *second, const ictus_lanes *from) {
    *first = from[0];
    *second = from[1];
}
ICTUS_INLINE void ictus_write2(ictus_lanes *to, ictus_lanes first, ictus_lanes second) {
    to[0] = first;
    to[1] = second;
}

/* Copies eight values; moves both pointers on. */
ICTUS_INLINE void ictus_copy8(ictus_lanes **to, const ictus_lanes **from) {
    for (int n = 0; n < 8; n += 2) {
        (*to)[n] = (*from)[n];
        (*to)[n + 1] = (*from)[n + 1];
    }
    *to += 8;
    *from += 8;
}

#endif
