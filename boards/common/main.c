#include "board.h"
#include "firmware.h"

/* From sections.ld. */
extern int32_t arena_start[], arena_end[];

static firmware state;
static uint8_t ring[BOARD_RECEIVE_BYTES + 1];

void main_receive(uint8_t byte) {
    firmware_receive(&state, byte);
}

int main_has_input(void) {
    return state.head != state.tail;
}

void main_run(void) {
    board_clear_bss();
    state.ring = ring;
    state.port.board = BOARD_NAME;
    state.port.baud = BOARD_BAUD;
    state.port.receive_bytes = BOARD_RECEIVE_BYTES;
    firmware_start(&state, arena_start, (uintptr_t)arena_end - (uintptr_t)arena_start);
    for (;;) {
        firmware_poll(&state);
        if (firmware_may_sleep(&state)) {
            board_sleep();
        }
    }
}
