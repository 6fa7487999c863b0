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
ICTUS_INLINE int32_t ictus_mac4(int32_t sum, const int32_t **x, const int32_t **taps) {
    __asm__("ldm %1!, {r2, r3, r4, r5}\n\t"
            "ldm %2!, {r6, r8, r10, r12}\n\t"
            "mla %0, r2, r6, %0\n\t"
            "mla %0, r3, r8, %0\n\t"
            "mla %0, r4, r10, %0\n\t"
            "mla %0, r5, r12, %0"
            : "+r"(sum), "+r"(*x), "+r"(*taps)
            :
            : "r2", "r3", "r4", "r5", "r6", "r8", "r10", "r12", "memory");
    return sum;
}

ICTUS_INLINE void ictus_copy4(int32_t **to, const int32_t **from) {
    __asm__ volatile("ldm %1!, {r2, r3, r4, r12}\n\t"
                     "stm %0!, {r2, r3, r4, r12}"
                     : "+r"(*to), "+r"(*from)
                     :
                     : "r2", "r3", "r4", "r12", "memory");
}

#endif
