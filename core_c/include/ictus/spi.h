/* What a driver needs from a board to talk to one chip. */
#ifndef ICTUS_SPI_H
#define ICTUS_SPI_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    void (*select)(void *user, int on); /* on: chip select low */
    /* Returns when the last bit is in. For a flash chip, `in` may be NULL or the same as `out`. */
    void (*exchange)(void *user, const uint8_t *out, uint8_t *in, size_t count);
    uint32_t (*micros)(void *user); /* counts microseconds through all 32 bits */
    void *user;
} ictus_spi;

#endif
