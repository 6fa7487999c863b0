/* The firmware that every board and simulator runs. */
#ifndef FIRMWARE_H
#define FIRMWARE_H

#include "ictus/link.h"

typedef struct {
    ictus_link link;
    ictus_link_port port;
    volatile uint8_t *ring; /* port.receive_bytes + 1 */
    volatile uint16_t head, tail;
    uint32_t alarm_sample;
    uint32_t second_began; /* board_cycles, at the start of the alarm's present second */
    /* These share a word, as the small boards have few to spare. */
    unsigned still_turns : 24; /* of the main loop, with the counter still at that value */
    unsigned alarm_left_s : 8; /* 0 while the alarm is off */
} firmware;

/* Set `ring` and port's board, baud and receive_bytes first. */
void firmware_start(firmware *self, int32_t *memory, size_t memory_bytes);

/* Safe in an interrupt. A byte with no room is dropped, and the host sends it again. */
void firmware_receive(firmware *self, uint8_t byte);

/* Works through all received bytes, and ends an alarm that is due. */
void firmware_poll(firmware *self);

/* Not during an alarm: a cycle counter may stop in sleep, and only the host may wake the board. */
static inline int firmware_may_sleep(const firmware *self) {
    return self->alarm_left_s == 0;
}

#endif
