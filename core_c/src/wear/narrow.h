/* From a front end's 24-bit words to the core's frames. The host runs this too. */
#ifndef ICTUS_NARROW_H
#define ICTUS_NARROW_H

#include "ictus/wearable.h"

typedef struct ictus_narrowed_ ictus_narrowed; /* one electrode */
typedef struct ictus_narrowing_ ictus_narrowing;

/* `drop_bits` is 0 to 8. The offsets follow with a time constant of just over 16 s. */
void ictus_set_up_narrowing(ictus_narrowing *self, ictus_narrowed *electrodes, unsigned count,
                            uint32_t rate_hz, uint32_t drop_bits);

/* Takes the offsets anew from the next frame. Call it at the start, and after a long gap. */
void ictus_restart_narrowing(const ictus_narrowing *self);

/* Returns a bit for each of the first 32 electrodes that is at a rail. */
uint32_t ictus_narrow(const ictus_narrowing *self, const uint32_t *words, int16_t *samples);

/* As ictus_narrow, but it learns nothing from the frame. */
void ictus_narrow_aside(const ictus_narrowing *self, const uint32_t *words, int16_t *samples);

#endif
