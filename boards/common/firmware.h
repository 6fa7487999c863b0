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
    uint8_t alarm_on;
} firmware;

/* Set `ring` and port's board, baud and receive_bytes first. */
void firmware_start(firmware *self, int32_t *memory, size_t memory_bytes);

/* Safe in an interrupt. A byte with no room is dropped, and the host sends it again. */
void firmware_receive(firmware *self, uint8_t byte);

/* Works through all received bytes. */
void firmware_poll(firmware *self);

#endif
