/* A message and its CRC-32, stuffed by COBS and ended by a zero. */
#ifndef ICTUS_FRAMING_H
#define ICTUS_FRAMING_H

#include "bytes.h"
#include "ictus/link.h"

/* Takes one byte. Returns the length of a whole, undamaged message in frame->data, else 0. */
size_t ictus_frame_take(ictus_link_frame *frame, uint8_t byte);

/* Sends a message of under 250 bytes that starts at buffer[1]. It overwrites the buffer, which
 * needs 5 more bytes after the message. */
void ictus_frame_send(const ictus_link_port *port, uint8_t *buffer, size_t length);

#endif
