/* The primitives on Armv7E-M's DSP instructions. primitives.h defines what each one does. */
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
ICTUS_BINARY_(ictus_pack_tops, "pkhtb %0, %2, %1, asr #16")
ICTUS_TERNARY_(ictus_mac_low, "smlawb %0, %1, %2, %3")
ICTUS_TERNARY_(ictus_mac_high, "smlawt %0, %1, %2, %3")
ICTUS_TERNARY_(ictus_mac_real, "smlad %0, %1, %2, %3")
ICTUS_TERNARY_(ictus_mac_imag, "smlsdx %0, %2, %1, %3")

/* Compilers do not emit load-multiple here. r7, r9 and r11 may be reserved, so they are avoided. */
#define ICTUS_X_ "ldm %[x]!, {r2, r3, r4, r5}\n\t"
#define ICTUS_TAPS_ "ldm %[taps]!, {r6, r8, r10, r12}\n\t"
#define ICTUS_REST_(sum)                                                                           \
    "mla " sum ", r3, r8, " sum "\n\tmla " sum ", r4, r10, " sum "\n\tmla " sum ", r5, r12, " sum  \
    "\n\t"
#define ICTUS_MUL4_(sum) "mul " sum ", r2, r6\n\t" ICTUS_REST_(sum)
#define ICTUS_MAC4_(sum) "mla " sum ", r2, r6, " sum "\n\t" ICTUS_REST_(sum)
#define ICTUS_BOTH_(step) ICTUS_TAPS_ step("%0") ICTUS_X_ step("%1")
#define ICTUS_SCRATCH_REGISTERS_ "r2", "r3", "r4", "r5", "r6", "r8", "r10", "r12", "memory"

ICTUS_INLINE int32_t ictus_mac4(int32_t sum, const int32_t **x, const int32_t **taps) {
    __asm__(ICTUS_X_ ICTUS_TAPS_ ICTUS_MAC4_("%0")
            : "+r"(sum), [x] "+r"(*x), [taps] "+r"(*taps)
            :
            : ICTUS_SCRATCH_REGISTERS_);
    return sum;
}

/* Each load serves both sums. */
ICTUS_INLINE void ictus_dot16_twice(int32_t sums[2], const int32_t **x, const int32_t **taps) {
    __asm__(ICTUS_X_ ICTUS_BOTH_(ICTUS_MUL4_) ICTUS_BOTH_(ICTUS_MAC4_) ICTUS_BOTH_(ICTUS_MAC4_)
                ICTUS_BOTH_(ICTUS_MAC4_)
            : "=r"(sums[0]), "=r"(sums[1]), [x] "+r"(*x), [taps] "+r"(*taps)
            :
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
ICTUS_INLINE void ictus_derive4_adjacent(int32_t **out, unsigned lane, const int16_t **plus,
                                         size_t stride) {
    (void)lane;
    __asm__ volatile("ldr r2, [%1]\n\t"
                     "ldr r3, [%1, %2, lsl #1]\n\t"
                     "ldr r4, [%1, %2, lsl #2]\n\t"
                     "ldr r5, [%1, %3, lsl #1]\n\t"
                     "smusd r2, r2, %4\n\t"
                     "smusd r3, r3, %4\n\t"
                     "smusd r4, r4, %4\n\t"
                     "smusd r5, r5, %4\n\t"
                     "stm %0!, {r2, r3, r4, r5}\n\t"
                     "add %1, %1, %2, lsl #3"
                     : "+&r"(*out), "+&r"(*plus)
                     : "r"(stride), "r"(3 * stride), "r"(ICTUS_PAIR_OF(1, 1))
                     : "r2", "r3", "r4", "r5", "memory");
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

ICTUS_INLINE void ictus_load2(int32_t value[2], const int32_t **from) {
    __asm__("ldrd %0, %1, [%2], #8" : "=&r"(value[0]), "=&r"(value[1]), "+r"(*from) : : "memory");
}

ICTUS_INLINE void ictus_store2(int32_t **to, const int32_t value[2]) {
    __asm__ volatile("strd %1, %2, [%0], #8"
                     : "+&r"(*to)
                     : "r"(value[0]), "r"(value[1])
                     : "memory");
}

ICTUS_INLINE void ictus_copy8(int32_t **to, const int32_t **from) {
    __asm__ volatile("ldm %1!, {r2, r3, r4, r5, r6, r8, r10, r12}\n\t"
                     "stm %0!, {r2, r3, r4, r5, r6, r8, r10, r12}"
                     : "+r"(*to), "+r"(*from)
                     :
                     : ICTUS_SCRATCH_REGISTERS_);
}

#endif
