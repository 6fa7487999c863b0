#include "samples.h"

void ictus_fill(ictus_lanes *buffer, const ictus_lanes *value, size_t count) {
    for (size_t n = 0; n < count; n++) {
        buffer[n] = *value;
    }
}

/* One offset in bytes serves every electrode, which spares the registers. */
ICTUS_INLINE int32_t difference(const int16_t *plus, const int16_t *minus, int32_t sign,
                                size_t at) {
    return *(const int16_t *)((const char *)plus + at) -
           sign * *(const int16_t *)((const char *)minus + at);
}

ICTUS_INLINE void subtract(ictus_lanes *out, unsigned lane, const int16_t *plus,
                           const int16_t *minus, int32_t sign, size_t count, size_t width) {
    const ictus_lanes *const end = out + count;
    const size_t step = width * sizeof *plus;
    size_t at = 0;
    if (ICTUS_LANES == 1 && count >= 4) {
        const ictus_lanes *const last_four = end - 4;
        do {
            ictus_lanes two[2];
            two[0] = ictus_spread(difference(plus, minus, sign, at));
            two[1] = ictus_spread(difference(plus, minus, sign, at += step));
            ictus_store2(&out, two);
            two[0] = ictus_spread(difference(plus, minus, sign, at += step));
            two[1] = ictus_spread(difference(plus, minus, sign, at += step));
            ictus_store2(&out, two);
            at += step;
        } while (out <= last_four);
    }
    for (; out != end; out++, at += step) {
        ICTUS_LANE(*out, lane) = difference(plus, minus, sign, at);
    }
}

ICTUS_APART void ictus_subtract(ictus_lanes *out, unsigned lane, const int16_t *plus,
                                const int16_t *minus, int32_t sign, size_t count, size_t width) {
    if (ICTUS_LANES > 1 && !sign) { /* constants spare a desktop a multiply */
        subtract(out, lane, plus, minus, 0, count, width);
    } else {
        subtract(out, lane, plus, minus, ICTUS_LANES > 1 ? 1 : sign, count, width);
    }
}
