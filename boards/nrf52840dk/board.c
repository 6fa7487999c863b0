#include "nrf5.h"

#define TX_PIN 6
#define RX_PIN 8
#define RTS_PIN 5
#define LED_PIN 13
#define INSTRUCTION_CACHE REGISTER(0x4001E540)

VECTOR_TABLE vectors[] = {CORTEX_VECTORS, [16 + UART_IRQ] = {nrf5_on_uart}};

uint32_t board_start(void) {
    INSTRUCTION_CACHE = 1;
    board_set_alarm(0);
    GPIO_CONFIGURE(LED_PIN) = PIN_OUTPUT;
    GPIO_CONFIGURE(RTS_PIN) = PIN_OUTPUT; /* low: the J-Link may always send */
    cortex_start_cycles();
    nrf5_start(TX_PIN, RX_PIN);
    return 64000000;
}

uint32_t board_cycles(void) {
    return DWT_CYCLES;
}

void board_set_alarm(int on) {
    *(on ? &GPIO_CLEAR : &GPIO_SET) = BIT(LED_PIN);
}
