/* The slope filter of the `lif` methods at 256 Hz, in place of slope.c and for half its work.
 * docs/numbers.md gives its design, its error and its bounds. */
#ifndef ICTUS_HALF_RATE_H
#define ICTUS_HALF_RATE_H

#include "filters.h"

void ictus_half_rate_prime(ictus_lanes *state, const ictus_lanes *level, int32_t limit_q10);

/* A bit for each of a tick's 32 samples, from the top one down: set if the slope there is steeper
 * than the limit, which is at most 2^28. */
ictus_bits ictus_half_rate_pulses(const ictus_lanes *x, ictus_lanes *state, int32_t limit_q10);

#endif
