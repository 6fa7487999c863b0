/* The time-domain filters. docs/numbers.md derives each bound. */
#ifndef ICTUS_FILTERS_H
#define ICTUS_FILTERS_H

#include "primitives.h"

#define ICTUS_STREAM_SHIFT 8
/* The frames of a tick at 256 Hz. That is the usual rate, so it gets straight-line code. */
#define ICTUS_USUAL_TICK 32

/* Moves `count` values, a multiple of eight, towards the front of a buffer by at least eight. */
ICTUS_INLINE void ictus_slide(ictus_lanes *buffer, size_t by, size_t count) {
    const ictus_lanes *from = buffer + by;
    const ictus_lanes *const end = buffer + count;
    do {
        ictus_copy8(&buffer, &from);
    } while (buffer != end);
}

void ictus_fill(ictus_lanes *buffer, const ictus_lanes *value, size_t count);

/* The phases of the resampler are 2^shift sixty-fourths of a sample apart. */
uint8_t ictus_phase_shift(uint16_t rate_hz);
int ictus_resampler_is_valid(const ictus_config *config);

/* Eight samples at 64 Hz. The first one's oldest tap lies on x[core->position_q6 / 64].
 * |x| < 2^16 and sum |tap| < 2^15, so the sum fits and the output is < 2^23. */
void ictus_resample(ictus_lanes *out, const ictus_lanes *x, const ictus *core);

/* The same for a tick at 256 Hz and 15 taps, after which the row slides on by that tick. */
void ictus_decimate_and_slide(ictus_lanes *out, ictus_lanes *row, const int32_t *taps);

int ictus_slope_filter_is_valid(const int32_t *filter);
void ictus_slope_prime(ictus_lanes *state, const ictus_lanes *level);

/* The change of the low-passed input at each sample, in Q10 counts. |x| < 2^16, and no filter
 * that passes the check above has a gain of 32 to any node, so all values fit. */
void ictus_slope(ictus_lanes *out, const ictus_lanes *x, size_t count, const int32_t *filter,
                 ictus_lanes *state);

/* A bit for each of 1 to 32 slopes, from the top one down: set if it is steeper than the limit. */
ictus_bits ictus_slope_pulses(const ictus_lanes *slope_q10, size_t count, int32_t limit_q10);

/* Eight samples at 32 Hz, high-passed at 1 Hz, centred on x[0], x[2], ... x[14] of the 64 Hz
 * stream; it reads nine samples to each side. |x| < 2^23, so |out| < 2^24.
 * With `prime`, the first of them is taken to have always been there. */
void ictus_halve_and_highpass(ictus_lanes *out, const ictus_lanes *x, ictus_lanes state[2],
                              int prime);

#endif
