#include "firmware.h"

#include "board.h"

#define ALARM_HOLD_S 10U
/* About a second of the main loop at 16 MHz, for a board whose counter does not count. */
#define TURNS_IN_A_SECOND 250000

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
        self->alarm_left_s = ALARM_HOLD_S;
        self->second_began = board_cycles();
        self->still_turns = 0;
        board_set_alarm(1);
    }
}

/* Counts whole seconds, since a fast counter wraps within an alarm. */
static int a_second_has_passed(firmware *self) {
    const uint32_t clock_hz = self->port.clock_hz;
    const uint32_t counted = clock_hz > 0 ? board_cycles() - self->second_began : 0;
    if (counted == 0 && self->still_turns < TURNS_IN_A_SECOND) {
        self->still_turns++;
        return 0;
    }
    self->still_turns = 0;
    if (counted > 0 && counted >= clock_hz) {
        self->second_began += clock_hz;
        return 1;
    }
    return counted == 0;
}

/* An alarm ends by the signal's time or by the board's clock, whichever is first. */
static void end_alarm_when_due(firmware *self) {
    const ictus_link *link = &self->link;
    if (self->alarm_left_s == 0) {
        return;
    }
    if (!link->started ||
        link->core.clock.now - self->alarm_sample >= ALARM_HOLD_S * link->decoded.config.rate_hz) {
        self->alarm_left_s = 0;
    }
    while (self->alarm_left_s > 0 && a_second_has_passed(self)) {
        self->alarm_left_s--;
    }
    if (self->alarm_left_s == 0) {
        board_set_alarm(0);
    }
}

void firmware_start(firmware *self, int32_t *memory, size_t memory_bytes) {
    self->head = self->tail = 0;
    self->alarm_left_s = 0;
    self->port.send = send;
    self->port.cycles = cycles;
    self->port.listener = listen;
    self->port.user = self;
    ictus_link_init(&self->link, &self->port, memory, memory_bytes);
    self->port.clock_hz = board_start();
    board_set_alarm(0); /* not every restart resets the pins */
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
    board_feed_watchdog();
    end_alarm_when_due(self);
    while (self->tail != self->head) {
        const uint8_t byte = self->ring[self->tail];
        self->tail = after(self, self->tail);
        ictus_link_receive(&self->link, &byte, 1);
        end_alarm_when_due(self);
    }
}
