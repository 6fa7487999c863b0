#include "framing.h"

static void append(ictus_link_frame *frame, uint8_t byte) {
    if (frame->length < sizeof frame->data.bytes) {
        frame->data.bytes[frame->length++] = byte;
    } else {
        frame->too_long = 1;
    }
}

size_t ictus_frame_take(ictus_link_frame *frame, uint8_t byte) {
    if (byte == 0) {
        const size_t length =
            frame->too_long || frame->run != 0 || frame->length < 5 ? 0 : frame->length - 4U;
        const uint8_t *bytes = frame->data.bytes;
        frame->length = 0;
        frame->run = frame->zero_follows = frame->too_long = 0;
        return length > 0 && ictus_crc32(0, bytes, length) == ictus_get32(bytes + length) ? length
                                                                                          : 0;
    }
    if (frame->run > 0) {
        frame->run--;
        append(frame, byte);
    } else {
        if (frame->zero_follows) {
            append(frame, 0);
        }
        frame->run = (uint8_t)(byte - 1);
        frame->zero_follows = byte != 0xFF;
    }
    return 0;
}

void ictus_frame_send(const ictus_link_port *port, uint8_t *buffer, size_t length) {
    const size_t end = length + 5;
    (void)ictus_put(buffer + 1 + length, ictus_crc32(0, buffer + 1, length), 4);
    buffer[0] = buffer[end] = 0;
    /* Each zero becomes the distance to the next. */
    for (size_t at = end, next = end; at-- > 0;) {
        if (buffer[at] == 0) {
            buffer[at] = (uint8_t)(next - at);
            next = at;
        }
    }
    port->send(port->user, buffer, end + 1);
}
