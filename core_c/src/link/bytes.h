/* Little-endian fields and their checksum, for all that leaves the device. */
#ifndef ICTUS_BYTES_H
#define ICTUS_BYTES_H

#include "ictus/ictus.h"

static inline uint16_t ictus_get16(const uint8_t *at) {
    return (uint16_t)(at[0] | (unsigned)at[1] << 8);
}

static inline uint32_t ictus_get32(const uint8_t *at) {
    return ictus_get16(at) | (uint32_t)ictus_get16(at + 2) << 16;
}

/* Returns the place after the field. */
static inline uint8_t *ictus_put(uint8_t *at, uint32_t value, size_t bytes) {
    for (; bytes > 0; bytes--, value >>= 8) {
        *at++ = (uint8_t)value;
    }
    return at;
}

/* The CRC-32 of zlib. Start with 0, and pass a result back in to go on. */
uint32_t ictus_crc32(uint32_t crc, const uint8_t *bytes, size_t count);

#endif
