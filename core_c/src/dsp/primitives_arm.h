/* The primitives on Armv7E-M's DSP instructions. primitives_c.h defines what each one does. */
#ifndef ICTUS_PRIMITIVES_ARM_H
#define ICTUS_PRIMITIVES_ARM_H

#define ICTUS_BINARY_(name, instruction)                                                           \
    ICTUS_INLINE int32_t name(int32_t a, int32_t b) {                                              \
        int32_t result;                                                                            \
        __asm__(instruction : "=r"(result) : "r"(a), "r"(b));                                      \
        return result;                                                                             \
    }
#define ICTUS_TERNARY_(name, instruction)                                                          \
    ICTUS_INLINE int32_t name(int32_t sum, int32_t a, int32_t b) {                                 \
        int32_t result;                                                                            \
        __asm__(instruction : "=r"(result) : "r"(a), "r"(b), "r"(sum));                            \
        return result;                                                                             \
    }

ICTUS_BINARY_(ictus_mul_low, "smulwb %0, %1, %2")
ICTUS_BINARY_(ictus_mul_high, "smulwt %0, %1, %2")
ICTUS_BINARY_(ictus_mul_real, "smuad %0, %1, %2")
ICTUS_BINARY_(ictus_mul_imag, "smusdx %0, %2, %1")
ICTUS_BINARY_(ictus_half_plus, "add %0, %2, %1, asr #1")
ICTUS_BINARY_(ictus_pack, "pkhbt %0, %1, %2, lsl #16")
ICTUS_BINARY_(ictus_pack_tops, "pkhtb %0, %2, %1, asr #16")
ICTUS_TERNARY_(ictus_mac_low, "smlawb %0, %1, %2, %3")
ICTUS_TERNARY_(ictus_mac_high, "smlawt %0, %1, %2, %3")
ICTUS_TERNARY_(ictus_mac_real, "smlad %0, %1, %2, %3")
ICTUS_TERNARY_(ictus_mac_imag, "smlsdx %0, %2, %1, %3")

typedef int64_t ictus_two_words_ __attribute__((aligned(4), may_alias));

/* In one piece, it needs one spare register. */
ICTUS_INLINE void ictus_rotate(int32_t *re, int32_t *im, int32_t pair) {
    int32_t spare;
    __asm__ volatile("smulwt %2, %1, %3\n\t"
                     "smulwb %1, %1, %3\n\t"
                     "smlawt %1, %0, %3, %1\n\t"
                     "smulwb %0, %0, %3\n\t"
                     "sub %0, %0, %2"
                     : "+&r"(*re), "+&r"(*im), "=&r"(spare)
                     : "r"(pair));
}

ICTUS_INLINE uint32_t ictus_shift_in(uint32_t bits, uint32_t x, uint32_t bound) {
    __asm__ volatile("cmp %1, %2\n\tadcs %0, %0, %0" : "+r"(bits) : "r"(x), "r"(bound) : "cc");
    return bits;
}

/* Compilers do not emit load-multiple here. r7, r9 and r11 may be reserved, so they are avoided. */
#define ICTUS_X_ "ldm %[x]!, {r2, r3, r4, r5}\n\t"
#define ICTUS_TAPS_ "ldm %[taps]!, {r6, r8, r10, r12}\n\t"
#define ICTUS_MIDDLE_(sum) "mla " sum ", r3, r8, " sum "\n\tmla " sum ", r4, r10, " sum "\n\t"
#define ICTUS_LAST_(sum) "mla " sum ", r5, r12, " sum "\n\t"
#define ICTUS_MUL4_(sum) "mul " sum ", r2, r6\n\t" ICTUS_MIDDLE_(sum) ICTUS_LAST_(sum)
#define ICTUS_MAC3_(sum) "mla " sum ", r2, r6, " sum "\n\t" ICTUS_MIDDLE_(sum)
#define ICTUS_MAC4_(sum) ICTUS_MAC3_(sum) ICTUS_LAST_(sum)
#define ICTUS_BOTH_(step) ICTUS_TAPS_ step("%0") ICTUS_X_ step("%1")
#define ICTUS_SCRATCH_REGISTERS_ "r2", "r3", "r4", "r5", "r6", "r8", "r10", "r12", "memory"

ICTUS_INLINE int32_t ictus_mac4(int32_t sum, const int32_t **x, const int32_t **taps) {
    __asm__(ICTUS_X_ ICTUS_TAPS_ ICTUS_MAC4_("%0")
            : "+r"(sum), [x] "+r"(*x), [taps] "+r"(*taps)
            :
            : ICTUS_SCRATCH_REGISTERS_);
    return sum;
}

/* Each load serves both sums. `taps` is put back at the end. */
ICTUS_INLINE void ictus_dot15_twice(int32_t sums[2], const int32_t **x, const int32_t *taps) {
    __asm__(ICTUS_X_ ICTUS_BOTH_(ICTUS_MUL4_) ICTUS_BOTH_(ICTUS_MAC4_) ICTUS_BOTH_(ICTUS_MAC4_)
                ICTUS_BOTH_(ICTUS_MAC3_) "sub %[x], #48\n\tsub %[taps], #64"
            : "=&r"(sums[0]), "=&r"(sums[1]), [x] "+&r"(*x)
            : [taps] "r"(taps)
            : ICTUS_SCRATCH_REGISTERS_);
}

ICTUS_INLINE void ictus_derive4(int32_t **out, unsigned lane, const int16_t **plus,
                                const int16_t **minus, size_t stride, int32_t sign) {
    (void)lane;
    __asm__ volatile("ldrsh r2, [%1]\n\t"
                     "ldrsh r12, [%2]\n\t"
                     "mls r2, r12, %5, r2\n\t"
                     "ldrsh r3, [%1, %3, lsl #1]\n\t"
                     "ldrsh r12, [%2, %3, lsl #1]\n\t"
                     "mls r3, r12, %5, r3\n\t"
                     "ldrsh r4, [%1, %3, lsl #2]\n\t"
                     "ldrsh r12, [%2, %3, lsl #2]\n\t"
                     "mls r4, r12, %5, r4\n\t"
                     "ldrsh r5, [%1, %4, lsl #1]\n\t"
                     "ldrsh r12, [%2, %4, lsl #1]\n\t"
                     "mls r5, r12, %5, r5\n\t"
                     "stm %0!, {r2, r3, r4, r5}\n\t"
                     "add %1, %1, %3, lsl #3\n\t"
                     "add %2, %2, %3, lsl #3"
                     : "+&r"(*out), "+&r"(*plus), "+&r"(*minus)
                     : "r"(stride), "r"(3 * stride), "r"(sign)
                     : "r2", "r3", "r4", "r5", "r12", "memory");
}

/* The word may be unaligned, so -mno-unaligned-access turns this off. */
#if defined(__ARM_FEATURE_UNALIGNED) && !defined(__ARM_BIG_ENDIAN)
#define ICTUS_READS_PAIRS 1
#else
#define ICTUS_READS_PAIRS 0
#endif
#define ICTUS_FOURTH_PAIR_ "ldr r5, [%[plus], %[three], lsl #1]\n\t"
#define ICTUS_FOUR_DIFFERENCES_                                                                    \
    "ldr r2, [%[plus]]\n\t"                                                                        \
    "ldr r3, [%[plus], %[one], lsl #1]\n\t"                                                        \
    "ldr r4, [%[plus], %[one], lsl #2]\n\t"                                                        \
    "smusd r2, r2, %[ones]\n\t"                                                                    \
    "smusd r3, r3, %[ones]\n\t"                                                                    \
    "smusd r4, r4, %[ones]\n\t"                                                                    \
    "smusd r5, r5, %[ones]\n\t"                                                                    \
    "stm %[out]!, {r2, r3, r4, r5}\n\t"                                                            \
    "add %[plus], %[plus], %[one], lsl #3\n\t"
#define ICTUS_STRIDES_ [one] "r"(stride), [three] "r"(3 * stride), [ones] "r"(ICTUS_PAIR_OF(1, 1))

ICTUS_INLINE void ictus_derive4_adjacent(int32_t **out, unsigned lane, const int16_t **plus,
                                         size_t stride) {
    (void)lane;
    __asm__ volatile(ICTUS_FOURTH_PAIR_ ICTUS_FOUR_DIFFERENCES_
                     : [out] "+&r"(*out), [plus] "+&r"(*plus)
                     : ICTUS_STRIDES_
                     : "r2", "r3", "r4", "r5", "memory");
}

/* Only here: the same up to `end`, eight frames at a time. Returns 0 if both samples of every
 * eighth frame lie between the halves of rails[0] and of rails[0] + rails[1]. */
ICTUS_INLINE uint32_t ictus_derive_and_look(int32_t *out, const int32_t *end, const int16_t *plus,
                                            size_t stride, const uint32_t rails[2]) {
    uint32_t excess = 0;
    __asm__ volatile("1:" ICTUS_FOURTH_PAIR_ ICTUS_FOUR_DIFFERENCES_ ICTUS_FOURTH_PAIR_
                     "ldrd r2, r3, %[rails]\n\t"
                     "usub16 r2, r5, r2\n\t"
                     "uqsub16 r2, r2, r3\n\t"
                     "orr %[excess], r2\n\t" ICTUS_FOUR_DIFFERENCES_ "cmp %[out], %[end]\n\tbne 1b"
                     : [out] "+&r"(out), [plus] "+&r"(plus), [excess] "+&r"(excess)
                     : ICTUS_STRIDES_, [rails] "m"(*(const ictus_two_words_ *)rails), [end] "r"(end)
                     : "r2", "r3", "r4", "r5", "cc", "memory");
    return excess;
}

ICTUS_INLINE void ictus_load4(int32_t value[4], const int32_t **from) {
    register int32_t a __asm__("r2"), b __asm__("r3"), c __asm__("r4"), d __asm__("r5");
    __asm__("ldm %4!, {r2, r3, r4, r5}"
            : "=&r"(a), "=&r"(b), "=&r"(c), "=&r"(d), "+r"(*from)
            :
            : "memory");
    value[0] = a;
    value[1] = b;
    value[2] = c;
    value[3] = d;
}

ICTUS_INLINE void ictus_read4(int32_t value[4], const int32_t *from) {
    register int32_t a __asm__("r2"), b __asm__("r3"), c __asm__("r4"), d __asm__("r5");
    __asm__("ldm %4, {r2, r3, r4, r5}"
            : "=&r"(a), "=&r"(b), "=&r"(c), "=&r"(d)
            : "r"(from)
            : "memory");
    value[0] = a;
    value[1] = b;
    value[2] = c;
    value[3] = d;
}

ICTUS_INLINE void ictus_load2(int32_t value[2], const int32_t **from) {
    __asm__("ldrd %0, %1, [%2], #8" : "=&r"(value[0]), "=&r"(value[1]), "+r"(*from) : : "memory");
}

ICTUS_INLINE void ictus_store2(int32_t **to, const int32_t value[2]) {
    __asm__ volatile("strd %1, %2, [%0], #8"
                     : "+&r"(*to)
                     : "r"(value[0]), "r"(value[1])
                     : "memory");
}

ICTUS_INLINE void ictus_store4(int32_t **to, const int32_t value[4]) {
    register int32_t a __asm__("r2") = value[0], b __asm__("r3") = value[1];
    register int32_t c __asm__("r4") = value[2], d __asm__("r5") = value[3];
    __asm__ volatile("stm %0!, {r2, r3, r4, r5}"
                     : "+&r"(*to)
                     : "r"(a), "r"(b), "r"(c), "r"(d)
                     : "memory");
}

ICTUS_INLINE void ictus_store8(int32_t **to, const int32_t value[8]) {
    register int32_t a __asm__("r2") = value[0], b __asm__("r3") = value[1];
    register int32_t c __asm__("r4") = value[2], d __asm__("r5") = value[3];
    register int32_t e __asm__("r6") = value[4], f __asm__("r8") = value[5];
    register int32_t g __asm__("r10") = value[6], h __asm__("r12") = value[7];
    __asm__ volatile("stm %0!, {r2, r3, r4, r5, r6, r8, r10, r12}"
                     : "+&r"(*to)
                     : "r"(a), "r"(b), "r"(c), "r"(d), "r"(e), "r"(f), "r"(g), "r"(h)
                     : "memory");
}

ICTUS_INLINE void ictus_read2(int32_t *first, int32_t *second, const int32_t *from) {
    __asm__ volatile("ldrd %0, %1, %2"
                     : "=r"(*first), "=r"(*second)
                     : "m"(*(const ictus_two_words_ *)from));
}

ICTUS_INLINE void ictus_write2(int32_t *to, int32_t first, int32_t second) {
    __asm__ volatile("strd %1, %2, %0" : "=m"(*(ictus_two_words_ *)to) : "r"(first), "r"(second));
}

ICTUS_INLINE void ictus_copy8(int32_t **to, const int32_t **from) {
    __asm__ volatile("ldm %1!, {r2, r3, r4, r5, r6, r8, r10, r12}\n\t"
                     "stm %0!, {r2, r3, r4, r5, r6, r8, r10, r12}"
                     : "+r"(*to), "+r"(*from)
                     :
                     : ICTUS_SCRATCH_REGISTERS_);
}

#endif
