/* Moves samples about. */
#ifndef ICTUS_SAMPLES_H
#define ICTUS_SAMPLES_H

#include "primitives.h"

/* Writes plus - sign * minus of `count` frames, at least 1, to one lane. `sign` is 0 or 1, and
 * frames are `width` samples apart. */
void ictus_subtract(ictus_lanes *out, unsigned lane, const int16_t *plus, const int16_t *minus,
                    int32_t sign, size_t count, size_t width);

void ictus_fill(ictus_lanes *buffer, const ictus_lanes *value, size_t count);

/* Moves `count` values, a multiple of four, `by` places towards the front; `by` is at least 4. */
ICTUS_INLINE void ictus_slide(ictus_lanes *buffer, size_t by, size_t count) {
    const ictus_lanes *from = buffer + by;
    const ictus_lanes *const end = buffer + count;
    do {
        ictus_lanes four[4];
        ictus_load2(four, &from);
        ictus_load2(four + 2, &from);
        ictus_store2(&buffer, four);
        ictus_store2(&buffer, four + 2);
    } while (buffer != end);
}

#endif
