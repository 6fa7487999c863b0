/* Tells a rhythm that goes on from blinks, pops and jolts, which come and go. */
#ifndef ICTUS_UNEVENNESS_H
#define ICTUS_UNEVENNESS_H

#include "primitives.h"

/* Takes the size of the waves near 6 Hz in each quarter of a 2 s segment at 64 Hz. Returns how far
 * the mean of the four squares exceeds their geometric mean, in Q16 octaves: about 0 if they are
 * equal, and under 2^22. |x| < 2^23. */
int32_t ictus_unevenness(const ictus_lanes *segment, unsigned lane);

#endif
