/* What all Cortex-M boards share. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include "board.h"

#define NVIC_ENABLE(irq) (REGISTER(0xE000E100 + 4 * ((irq) / 32)) = BIT((irq) % 32))
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define DEMCR REGISTER(0xE000EDFC)
#define DWT_CONTROL REGISTER(0xE0001000)
#define DWT_CYCLES REGISTER(0xE0001004)

typedef union {
    void (*handler)(void);
    uint32_t *stack;
} vector;

extern uint32_t stack_top[];

/* The host notices the reset and says so. */
static inline void cortex_reset(void) {
    REGISTER(0xE000ED0C) = 0x05FA0004; /* AIRCR: the key and SYSRESETREQ */
    for (;;) {
    }
}

/* The stack, reset, NMI and hard fault, to which the other faults escalate. */
#define CORTEX_VECTORS                                                                             \
    {.stack = stack_top}, {main_run}, {cortex_reset}, {                                            \
        cortex_reset                                                                               \
    }
#define VECTOR_TABLE __attribute__((section(".vectors"), used)) static const vector

/* Not on a Cortex-M0. */
static inline void cortex_start_cycles(void) {
    DEMCR |= BIT(24);
    DWT_CONTROL |= BIT(0);
}

/* A masked interrupt still ends the wait, so no byte can slip in between the test and it. */
static inline void cortex_sleep(void) {
    __asm__ volatile("cpsid i" ::: "memory");
    if (!main_has_input()) {
        __asm__ volatile("dsb\n\twfi" ::: "memory");
    }
    __asm__ volatile("cpsie i" ::: "memory");
}

#endif
