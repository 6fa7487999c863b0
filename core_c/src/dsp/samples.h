/* Moves samples about. */
#ifndef ICTUS_SAMPLES_H
#define ICTUS_SAMPLES_H

#include "primitives.h"

/* Reads plus - sign * minus, frame after frame. `sign` is 0 or 1. */
typedef struct {
    const int16_t *plus, *minus;
    int32_t sign;
    size_t at, step; /* in bytes */
} ictus_electrodes;

ICTUS_INLINE int32_t ictus_next_difference(ictus_electrodes *pair) {
    const int32_t plus = *(const int16_t *)((const char *)pair->plus + pair->at);
    const int32_t minus = *(const int16_t *)((const char *)pair->minus + pair->at);
    pair->at += pair->step;
    ICTUS_HOLD(pair->at);
    return plus - pair->sign * minus;
}

ICTUS_INLINE void ictus_subtract_two(ictus_lanes **out, ictus_electrodes *pair) {
    ictus_lanes two[2];
    two[0] = ictus_spread(ictus_next_difference(pair));
    two[1] = ictus_spread(ictus_next_difference(pair));
    ictus_store2(out, two);
}

/* Writes the next `count` differences to one lane. */
ICTUS_INLINE void ictus_subtract(ictus_lanes *out, unsigned lane, ictus_electrodes pair,
                                 size_t count) {
    const ictus_lanes *const end = out + count;
    if (ICTUS_LANES > 1) {
        /* A constant sign spares a desktop a multiply. */
        for (; pair.sign == 1 && out != end; out++) {
            ICTUS_LANE(*out, lane) = ictus_next_difference(&pair);
        }
        for (pair.sign = 0; out != end; out++) {
            ICTUS_LANE(*out, lane) = ictus_next_difference(&pair);
        }
        return;
    }
    if (count & 1) {
        *out++ = ictus_spread(ictus_next_difference(&pair));
    }
    if (count & 2) {
        ictus_subtract_two(&out, &pair);
    }
    while (out != end) {
        ictus_subtract_two(&out, &pair);
        ictus_subtract_two(&out, &pair);
    }
}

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
