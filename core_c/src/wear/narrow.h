/* From a front end's 24-bit words to the core's frames. The host runs this too. */
#ifndef ICTUS_NARROW_H
#define ICTUS_NARROW_H

#include "ictus/wearable.h"

typedef struct ictus_narrowing_ ictus_narrowing;

/* Takes the offset anew from the next word. Call it at the start, and after a long gap. */
void ictus_start_narrowing(ictus_narrowing *electrodes, unsigned count);

/* The time constant of the offset: the first power of two of frames that is 16 s or more. */
uint8_t ictus_settle_bits(uint32_t rate_hz);

int16_t ictus_narrow(ictus_narrowing *electrode, uint32_t word, uint32_t rate_hz, uint8_t drop_bits,
                     uint8_t settle_bits);

/* As ictus_narrow, but it learns nothing from the word. */
int16_t ictus_narrow_aside(const ictus_narrowing *electrode, uint32_t word, uint8_t drop_bits);

#endif
