#include "interrupts.h"
#include "nrf5.h"

#define TX_PIN 6
#define RX_PIN 8
#define RTS_PIN 5
#define LED_PIN 13
#define INSTRUCTION_CACHE REGISTER(0x4001E540)

#define CHIP_KIND REGISTER(0x10000130)
#define CHIP_BUILD REGISTER(0x10000134)
#define KIND_NRF52840 8U
#define FIRST_BUILD_OF_REVISION_3 5U
#define UICR_APPROTECT REGISTER(0x10001208)
#define APPROTECT_DISABLE REGISTER(0x40000558)

VECTOR_TABLE vectors[] = {CORTEX_VECTORS, [16 + UART_IRQ] = {nrf5_on_uart},
                          [16 + GPIOTE_IRQ] = {on_drdy}, [16 + CLOCK_TIMER_IRQ] = {on_wake}};

/* From revision 3, each reset locks the debug port until firmware opens it. UICR says whether
 * to, so a chip that was locked on purpose stays locked. Older chips lack the register. */
static void open_debug_port_if_allowed(void) {
    if (CHIP_KIND == KIND_NRF52840 && CHIP_BUILD >= FIRST_BUILD_OF_REVISION_3) {
        APPROTECT_DISABLE = UICR_APPROTECT;
    }
}

uint32_t board_start(void) {
    open_debug_port_if_allowed();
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
