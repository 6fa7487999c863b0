#include "firmware.h"

#include "board.h"

#define ALARM_HOLD_S 10U

static void send(void *user, const uint8_t *bytes, size_t count) {
    (void)user;
    board_feed_watchdog();
    for (size_t n = 0; n < count; n++) {
        board_send(bytes[n]);
    }
}

static uint32_t cycles(void *user) {
    (void)user;
    return board_cycles();
}

static void listen(void *user, const ictus_event *event) {
    firmware *self = user;
    if (event->kind == ICTUS_ALARM) {
        self->alarm_sample = event->sample;
        self->alarm_on = 1;
        board_set_alarm(1);
    }
}

void firmware_start(firmware *self, int32_t *memory, size_t memory_bytes) {
    self->head = self->tail = 0;
    self->alarm_on = 0;
    self->port.send = send;
    self->port.cycles = cycles;
    self->port.listener = listen;
    self->port.user = self;
    ictus_link_init(&self->link, &self->port, memory, memory_bytes);
    self->port.clock_hz = board_start();
}

static uint16_t after(const firmware *self, uint16_t place) {
    return place < self->port.receive_bytes ? (uint16_t)(place + 1) : 0;
}

void firmware_receive(firmware *self, uint8_t byte) {
    const uint16_t head = self->head;
    if (after(self, head) != self->tail) {
        self->ring[head] = byte;
        self->head = after(self, head);
    }
}

void firmware_poll(firmware *self) {
    const ictus_link *link = &self->link;
    board_feed_watchdog();
    while (self->tail != self->head) {
        const uint8_t byte = self->ring[self->tail];
        self->tail = after(self, self->tail);
        ictus_link_receive(&self->link, &byte, 1);
        if (self->alarm_on && (!link->started || link->core.now - self->alarm_sample >=
                                                     ALARM_HOLD_S * link->decoded.config.rate_hz)) {
            self->alarm_on = 0;
            board_set_alarm(0);
        }
    }
}
