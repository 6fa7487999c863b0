/* The part of CMSIS-Core that CMSIS-DSP needs, on GCC's own intrinsics. */
#ifndef CMSIS_COMPILER_H
#define CMSIS_COMPILER_H

#include <arm_acle.h>
#include <stdint.h>

#define __ASM __asm__
#define __INLINE inline
#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __WEAK __attribute__((weak))
#define __RESTRICT __restrict
#define __CLZ(x) ((uint8_t)((x) ? __builtin_clz(x) : 32))
#define __ROR(x, by) ((uint32_t)(x) >> (by) | (uint32_t)(x) << (-(by)&31))

#ifdef __ARM_FEATURE_DSP
#define __FPU_USED 1
#define __SSAT(x, bits) __ssat(x, bits)
#define __USAT(x, bits) __usat(x, bits)
#define __QADD __qadd
#define __QSUB __qsub
#define __QADD16 __qadd16
#define __QSUB16 __qsub16
#define __SHADD16 __shadd16
#define __SHSUB16 __shsub16
#define __QASX __qasx
#define __QSAX __qsax
#define __SHASX __shasx
#define __SHSAX __shsax
#define __SMUAD __smuad
#define __SMUADX __smuadx
#define __SMUSD __smusd
#define __SMUSDX __smusdx
#define __SMLAD __smlad
#define __SMLADX __smladx
#define __SMLSDX __smlsdx
#define __SMLALD __smlald
#define __SMLALDX __smlaldx
#define PACK(instruction, a, b, shift)                                                             \
    __extension__({                                                                                \
        uint32_t packed;                                                                           \
        __asm__(instruction : "=r"(packed) : "r"(a), "r"(b), "I"(shift));                          \
        packed;                                                                                    \
    })
#define __PKHBT(a, b, shift) PACK("pkhbt %0, %1, %2, lsl %3", a, b, shift)
#define __PKHTB(a, b, shift)                                                                       \
    ((shift) ? PACK("pkhtb %0, %1, %2, asr %3", a, b, (shift) ? (shift) : 1) : __PKHBT(b, a, 0))
#else
__STATIC_FORCEINLINE int32_t __SSAT(int32_t x, uint32_t bits) {
    const int32_t top = (int32_t)((1U << (bits - 1)) - 1);
    return x > top ? top : x < -top - 1 ? -top - 1 : x;
}
#endif

#endif
