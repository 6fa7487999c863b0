/* It runs straight from the 25 MHz crystal, at which the flash needs no wait states. */
#include "cortex_m.h"

#define VECTOR_OFFSET REGISTER(0xE000ED08)
#define RCC_CONTROL REGISTER(0x40023800)
#define RCC_CONFIGURE REGISTER(0x40023808)
#define RCC_AHB1_ENABLE REGISTER(0x40023830)
#define RCC_APB2_ENABLE REGISTER(0x40023844)
#define CRYSTAL_ON BIT(16)
#define CRYSTAL_READY BIT(17)

#define PORT_A 0x40020000
#define PORT_B 0x40020400
#define PORT_C 0x40020800
#define GPIO_MODE(port) REGISTER((port) + 0x00)
#define GPIO_PULL(port) REGISTER((port) + 0x0C)
#define GPIO_SET_RESET(port) REGISTER((port) + 0x18)
#define GPIO_FUNCTION_LOW(port) REGISTER((port) + 0x20)
#define OUTPUT(pin) (UINT32_C(1) << 2 * (pin))
#define ALTERNATE(pin) (UINT32_C(2) << 2 * (pin))
#define LED_PIN 10         /* of port A */
#define HEADER_POWER_PIN 2 /* of port B */
#define TX_PIN 6           /* of port C */
#define RX_PIN 7

#define USART_IRQ 71
#define USART_STATUS REGISTER(0x40011400)
#define USART_DATA REGISTER(0x40011404)
#define USART_BAUD REGISTER(0x40011408)
#define USART_CONTROL REGISTER(0x4001140C)
#define OVERRUN BIT(3)
#define RECEIVED BIT(5)
#define CAN_SEND BIT(7)

#define WATCHDOG_KEY REGISTER(0x40003000)
#define WATCHDOG_PRESCALER REGISTER(0x40003004)

static void on_usart(void) {
    while (USART_STATUS & (RECEIVED | OVERRUN)) { /* reading the data clears both */
        main_receive((uint8_t)USART_DATA);
    }
}

/* This watchdog runs on in sleep, so the main loop is woken to feed it. */
static void on_tick(void) {}

VECTOR_TABLE vectors[] = {CORTEX_VECTORS, [15] = {on_tick}, [16 + USART_IRQ] = {on_usart}};

static uint32_t start_clock(void) {
    RCC_CONTROL |= CRYSTAL_ON;
    if (!board_wait_for(&RCC_CONTROL, CRYSTAL_READY)) {
        RCC_CONFIGURE = 0;
        return 16000000;
    }
    RCC_CONFIGURE = 1;
    return 25000000;
}

uint32_t board_start(void) {
    VECTOR_OFFSET = (uint32_t)(uintptr_t)vectors; /* the DFU loader leaves its own */
    const uint32_t clock_hz = start_clock();
    RCC_AHB1_ENABLE |= BIT(0) | BIT(1) | BIT(2);
    RCC_APB2_ENABLE |= BIT(5);
    (void)RCC_APB2_ENABLE; /* the clocks take two cycles to arrive */

    GPIO_MODE(PORT_A) |= OUTPUT(LED_PIN);
    GPIO_SET_RESET(PORT_B) = BIT(HEADER_POWER_PIN);
    GPIO_MODE(PORT_B) |= OUTPUT(HEADER_POWER_PIN);
    GPIO_FUNCTION_LOW(PORT_C) = UINT32_C(8) << 4 * TX_PIN | UINT32_C(8) << 4 * RX_PIN;
    GPIO_PULL(PORT_C) = UINT32_C(1) << 2 * RX_PIN;
    GPIO_MODE(PORT_C) = ALTERNATE(TX_PIN) | ALTERNATE(RX_PIN);

    USART_BAUD = (clock_hz + BOARD_BAUD / 2) / BOARD_BAUD;
    USART_CONTROL = BIT(13) | BIT(5) | BIT(3) | BIT(2); /* on, receive interrupt, send, receive */
    NVIC_ENABLE(USART_IRQ);

    WATCHDOG_KEY = 0xCCCC;  /* start */
    WATCHDOG_KEY = 0x5555;  /* unlock */
    WATCHDOG_PRESCALER = 3; /* 4096 counts of 32 kHz / 32: 4 s */
    SYSTICK_RELOAD = clock_hz / 4;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = 7;
    cortex_start_cycles();
    return clock_hz;
}

void board_send(uint8_t byte) {
    while (!(USART_STATUS & CAN_SEND)) {
    }
    USART_DATA = byte;
}

uint32_t board_cycles(void) {
    return DWT_CYCLES;
}

void board_set_alarm(int on) {
    GPIO_SET_RESET(PORT_A) = BIT(on ? LED_PIN : LED_PIN + 16);
}

void board_feed_watchdog(void) {
    WATCHDOG_KEY = 0xAAAA;
}

void board_sleep(void) {
    cortex_sleep();
}
