#include "messages.h"

#include "../dsp/primitives.h"

#define LONGEST_NAME 32U

ICTUS_APART void ictus_send_welcome(const ictus_link_port *port, uint32_t version, uint32_t session,
                                    uint32_t free_bytes) {
    uint8_t buffer[1 + 23 + LONGEST_NAME + 5];
    uint8_t *at = ictus_put(buffer + 1, WELCOME | version << 8, 2);
    at = ictus_put(at, session, 4);
    at = ictus_put(
        at, ICTUS_VERSION_MAJOR | ICTUS_VERSION_MINOR << 8 | (uint32_t)ICTUS_VERSION_PATCH << 16,
        3);
    at = ictus_put(at, port->receive_bytes, 2);
    at = ictus_put(at, free_bytes, 4);
    at = ictus_put(at, port->baud, 4);
    at = ictus_put(at, port->clock_hz, 4);
    for (size_t n = 0; n < LONGEST_NAME && port->board[n] != '\0'; n++) {
        *at++ = (uint8_t)port->board[n];
    }
    ictus_frame_send(port, buffer, (size_t)(at - buffer) - 1);
}
