#include "virtual_board.h"

#include "board.h"
#include "firmware.h"

#define OUTPUT_BYTES (UINT32_C(1) << 20)

typedef struct {
    firmware state;
    uint8_t *output;
    size_t sent;
    int alarm;
    uint8_t ring[32768];
    int32_t arena[];
} virtual_board;

static virtual_board *running;

uint32_t board_start(void) {
    board_set_alarm(0);
    return 0;
}

void board_send(uint8_t byte) {
    if (running->sent < OUTPUT_BYTES) {
        running->output[running->sent++] = byte;
    }
}

uint32_t board_cycles(void) {
    return 0;
}

void board_set_alarm(int on) {
    running->alarm = on;
}

void board_feed_watchdog(void) {}

void virtual_start(void *ram, uint32_t arena_bytes, uint32_t receive_bytes) {
    running = ram;
    running->state.ring = running->ring;
    running->state.port.board = "virtual";
    running->state.port.baud = 0;
    running->state.port.receive_bytes = (uint16_t)(receive_bytes % sizeof running->ring);
    firmware_start(&running->state, running->arena, arena_bytes);
}

size_t virtual_exchange(void *ram, const uint8_t *input, size_t count, uint8_t *output) {
    running = ram;
    running->output = output;
    running->sent = 0;
    /* As on a busy board, all bytes arrive before any is read, so too many are lost. */
    for (size_t n = 0; n < count; n++) {
        firmware_receive(&running->state, input[n]);
    }
    firmware_poll(&running->state);
    return running->sent;
}

int virtual_alarm(const void *ram) {
    return ((const virtual_board *)ram)->alarm;
}
