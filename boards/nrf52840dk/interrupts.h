/* The wearable's interrupts. The bench firmware has neither handler, and enables neither. */
#ifndef INTERRUPTS_H
#define INTERRUPTS_H

#include "cortex_m.h"

#define GPIOTE_IRQ 6
#define CLOCK_TIMER_IRQ 9

void on_drdy(void) __attribute__((weak));
void on_wake(void) __attribute__((weak));

#endif
