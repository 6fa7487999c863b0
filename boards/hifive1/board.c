/* It runs straight from the 16 MHz crystal. */
#include "board.h"

#define CLOCK_HZ 16000000U
#define RING_OSCILLATOR REGISTER(0x10008000)
#define CRYSTAL REGISTER(0x10008004)
#define PLL REGISTER(0x10008008)
#define PLL_DIVIDER REGISTER(0x1000800C)
#define OSCILLATOR_ON BIT(30)
#define OSCILLATOR_READY BIT(31)
#define PLL_SELECTED BIT(16)
#define PLL_FROM_CRYSTAL BIT(17)
#define PLL_BYPASSED BIT(18)

#define GPIO_OUTPUTS REGISTER(0x10012008)
#define GPIO_LEVELS REGISTER(0x1001200C)
#define GPIO_FUNCTIONS_ON REGISTER(0x10012038)
#define GPIO_FUNCTIONS REGISTER(0x1001203C)
#define UART_PINS (BIT(16) | BIT(17))
#define LED BIT(22)

#define UART_SOURCE 3U
#define UART_TX REGISTER(0x10013000)
#define UART_RX REGISTER(0x10013004)
#define UART_TX_CONTROL REGISTER(0x10013008)
#define UART_RX_CONTROL REGISTER(0x1001300C)
#define UART_INTERRUPTS REGISTER(0x10013010)
#define UART_DIVIDER REGISTER(0x10013018)
#define FULL_OR_EMPTY BIT(31)

#define PLIC_PRIORITY(source) REGISTER(0x0C000000 + 4 * (source))
#define PLIC_ENABLE(word) REGISTER(0x0C002000 + 4 * (word))
#define PLIC_THRESHOLD REGISTER(0x0C200000)
#define PLIC_CLAIM REGISTER(0x0C200004)

#define TIMER_COMPARE(word) REGISTER(0x02004000 + 4 * (word))
#define TIMER(word) REGISTER(0x0200BFF8 + 4 * (word))
#define TIMER_HZ 32768U

#define WATCHDOG_CONFIGURE REGISTER(0x10000000)
#define WATCHDOG_FEED REGISTER(0x10000018)
#define WATCHDOG_KEY REGISTER(0x1000001C)
#define WATCHDOG_COMPARE REGISTER(0x10000020)

#define TIMER_INTERRUPT 7U
#define EXTERNAL_INTERRUPT 11U
/* Asking for Zicsr in -march would make GCC choose the wrong libgcc. */
#define CSR(instruction) ".option push\n.option arch, +zicsr\n" instruction "\n.option pop"
#define MASK_INTERRUPTS CSR("csrci mstatus, 8") "\n"

/* A debugger jumps here without a reset, so interrupts may still be on. */
__asm__(".pushsection .vectors, \"ax\"\n"
        ".global reset\n"
        "reset: " MASK_INTERRUPTS "la sp, stack_top\n"
        "tail main_run\n"
        ".popsection");

static void write_watchdog(volatile uint32_t *reg, uint32_t value) {
    WATCHDOG_KEY = 0x51F15E;
    *reg = value;
}

/* The watchdog runs on in sleep, so the main loop is woken each second to feed it. */
static void wake_later(void) {
    const uint32_t high = TIMER(1); /* if the low word wraps just now, this only wakes early */
    const uint64_t due = ((uint64_t)high << 32 | TIMER(0)) + TIMER_HZ;
    TIMER_COMPARE(0) = (uint32_t)due;
    TIMER_COMPARE(1) = (uint32_t)(due >> 32);
}

__attribute__((interrupt("machine"), aligned(4))) static void on_trap(void) {
    uint32_t cause = 0;
    __asm__ volatile(CSR("csrr %0, mcause") : "=r"(cause));
    if (cause == (BIT(31) | TIMER_INTERRUPT)) {
        wake_later();
        return;
    }
    if (cause != (BIT(31) | EXTERNAL_INTERRUPT)) {
        board_set_alarm(0);
        for (;;) { /* a fault: the watchdog resets the chip */
        }
    }
    const uint32_t source = PLIC_CLAIM;
    for (uint32_t word = UART_RX; !(word & FULL_OR_EMPTY); word = UART_RX) {
        main_receive((uint8_t)word);
    }
    PLIC_CLAIM = source;
}

static void start_clock(void) {
    /* The boot loader may have left the PLL selected, and it must not change while it is. */
    RING_OSCILLATOR |= OSCILLATOR_ON;
    (void)board_wait_for(&RING_OSCILLATOR, OSCILLATOR_READY);
    PLL &= ~PLL_SELECTED;
    CRYSTAL |= OSCILLATOR_ON;
    if (board_wait_for(&CRYSTAL, OSCILLATOR_READY)) {
        PLL |= PLL_FROM_CRYSTAL | PLL_BYPASSED;
        PLL_DIVIDER = BIT(8); /* by 1 */
        PLL |= PLL_SELECTED;
    }
}

uint32_t board_start(void) {
    start_clock();
    board_set_alarm(0);
    GPIO_OUTPUTS |= LED;
    GPIO_FUNCTIONS &= ~UART_PINS;
    GPIO_FUNCTIONS_ON |= UART_PINS;
    UART_DIVIDER = (CLOCK_HZ + BOARD_BAUD / 2) / BOARD_BAUD - 1;
    UART_TX_CONTROL = UART_RX_CONTROL = 1;
    UART_INTERRUPTS = BIT(1); /* anything received */

    PLIC_ENABLE(0) = BIT(UART_SOURCE);
    PLIC_ENABLE(1) = 0;
    PLIC_PRIORITY(UART_SOURCE) = 1;
    PLIC_THRESHOLD = 0;
    wake_later();

    write_watchdog(&WATCHDOG_COMPARE, 4 * TIMER_HZ >> 4);
    board_feed_watchdog();
    write_watchdog(&WATCHDOG_CONFIGURE, BIT(12) | BIT(8) | 4); /* always on, resets, counts / 16 */

    __asm__ volatile(CSR("csrw mtvec, %0\ncsrw mie, %1\ncsrsi mstatus, 8")::"r"(on_trap),
                     "r"(BIT(TIMER_INTERRUPT) | BIT(EXTERNAL_INTERRUPT))
                     : "memory");
    return CLOCK_HZ;
}

void board_send(uint8_t byte) {
    while (UART_TX & FULL_OR_EMPTY) {
    }
    UART_TX = byte;
}

uint32_t board_cycles(void) {
    uint32_t cycles = 0;
    __asm__ volatile(CSR("csrr %0, mcycle") : "=r"(cycles));
    return cycles;
}

void board_set_alarm(int on) {
    GPIO_LEVELS = on ? GPIO_LEVELS & ~LED : GPIO_LEVELS | LED;
}

void board_feed_watchdog(void) {
    write_watchdog(&WATCHDOG_FEED, 0xD09F00D);
}

/* A masked interrupt still ends the wait, so no byte can slip in between the test and it. */
void board_sleep(void) {
    __asm__ volatile(MASK_INTERRUPTS ::: "memory");
    if (!main_has_input()) {
        __asm__ volatile("wfi");
    }
    __asm__ volatile(CSR("csrsi mstatus, 8")::: "memory");
}
