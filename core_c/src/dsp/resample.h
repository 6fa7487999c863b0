/* The filters that change the rate. docs/numbers.md derives each bound. */
#ifndef ICTUS_RESAMPLE_H
#define ICTUS_RESAMPLE_H

#include "primitives.h"

/* A low-pass filter with a set of taps, a *phase*, for each place between two input samples at
 * which an output can lie. It makes eight outputs at 64 Hz. */
typedef struct {
    const int32_t *taps;  /* [phase][tap], oldest first */
    uint32_t position_q6; /* of the first output's oldest tap, in input samples */
    uint32_t step_q6;     /* from output to output: the input's rate in Hz */
    size_t tap_count;     /* a multiple of 4 */
    unsigned phase_shift; /* phases are 2^phase_shift sixty-fourths of a sample apart */
} ictus_polyphase;

typedef void ictus_resampling(ictus_lanes *out, const ictus_lanes *x,
                              const ictus_polyphase *filter);

/* For counts, with a tap in each word. |x| < 2^16 and sum |tap| < 2^15, so the sum fits. It is
 * shifted down by 8, so |out| < 2^23. */
ictus_resampling ictus_resample_counts;

/* For the output of ictus_halve, with a pair of taps in each word. |x| < 2^24, and each product is
 * shifted down by 16, so the scale and the bound are the same. */
ictus_resampling ictus_resample_q8;

/* Makes `count` outputs at half the rate, each from the next two of x, with the weights 1, 3, 3, 1.
 * Their sum is shifted up by `up` and down by `down`. `begun` holds the older half of the first
 * sum, and is 4 x for a signal at rest. `out` may be `x`. */
void ictus_halve(ictus_lanes *out, const ictus_lanes *x, size_t count, ictus_lanes *begun, int up,
                 int down);

/* Eight samples at 32 Hz, high-passed at 1 Hz, centred on x[0], x[2], ... x[14] of the 64 Hz
 * stream; it reads nine samples to each side. |x| < 2^23, so |out| < 2^24.
 * With `prime`, the first of them is taken to have always been there. */
void ictus_halve_and_highpass(ictus_lanes *out, const ictus_lanes *x, ictus_lanes state[2],
                              int prime);

#endif
