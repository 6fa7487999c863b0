/* What a board supplies. The build defines BOARD_NAME, BOARD_BAUD and BOARD_RECEIVE_BYTES. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define BIT(n) (UINT32_C(1) << (n))

/* Starts the clock, pins, UART and watchdog. Returns the rate of board_cycles in Hz, or 0. */
uint32_t board_start(void);
void board_send(uint8_t byte);
/* Counts up through all 32 bits, and may stop in sleep. It also times the alarm. */
uint32_t board_cycles(void);
void board_set_alarm(int on);
void board_feed_watchdog(void);
/* Sleeps until an interrupt, unless main_has_input. It must wake in time for the watchdog. */
void board_sleep(void);

/* What a board calls: from its reset handler, its receive interrupt, and board_sleep. */
void main_run(void);
void main_receive(uint8_t byte);
int main_has_input(void);

/* The first thing that main_run does. */
static inline void board_clear_bss(void) {
    extern uint32_t bss_start[], bss_end[]; /* from the linker script */
    for (volatile uint32_t *word = bss_start; (uintptr_t)word < (uintptr_t)bss_end; word++) {
        *word = 0;
    }
}

/* Waits a bounded time, so that a dead crystal leaves the board on its RC oscillator. */
static inline int board_wait_for(const volatile uint32_t *reg, uint32_t mask) {
    for (uint32_t tries = 200000; tries > 0; tries--) {
        if (*reg & mask) {
            return 1;
        }
    }
    return 0;
}

#endif
