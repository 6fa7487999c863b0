/* Runs the self-test on QEMU's Cortex-M33 board, and reports through semihosting. QEMU loads the
 * whole image into zeroed RAM, so there is nothing to copy or clear. */
#include <stddef.h>
#include <stdint.h>

#include "ictus_selftest.h"

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define CPACR_FPU_ON (UINT32_C(15) << 20)
#define STACK_WORDS 2048

enum { SYS_WRITE0 = 0x04, SYS_EXIT = 0x18 };
enum { EXIT_FAILED = 0x20023, EXIT_PASSED = 0x20026 };

static void semihost(uint32_t call, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = call;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static void finish(const char *text, uint32_t status) {
    semihost(SYS_WRITE0, (uintptr_t)text);
    semihost(SYS_EXIT, status);
}

static void fault(void) {
    finish("The processor faulted.\n", EXIT_FAILED);
}

void reset(void) {
    CPACR |= CPACR_FPU_ON;
    __asm__ volatile("dsb\n\tisb" ::: "memory");
    if (ictus_selftest() == 0) {
        finish("The self-test passed.\n", EXIT_PASSED);
    }
    finish("The self-test FAILED.\n", EXIT_FAILED);
}

/* A compiler may call this to copy a structure. */
void *memcpy(void *to, const void *from, size_t bytes) {
    while (bytes--) {
        ((volatile char *)to)[bytes] = ((const char *)from)[bytes];
    }
    return to;
}

static uint32_t stack[STACK_WORDS] __attribute__((aligned(8)));

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack_top;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack + STACK_WORDS, reset, fault, fault};
