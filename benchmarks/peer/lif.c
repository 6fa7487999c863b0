/* `lif` on CMSIS-DSP: four biquads a channel, then plain loops for pulses and the neuron.
 * With TAPS, it borrows Ictus's fit for half of 256 Hz. */
#include "peer.h"

#if BITS == 0
#define ABS fabsf
#define EIGHTH(x) ((x)*0.125f)
#define STEP(potential, pulses) ((potential) + LEAK * ((float)(pulses) - (potential)))
#define SPIKE (0.1f * CHANNELS)
typedef float level;
#else
#define ABS __builtin_abs
#define EIGHTH(x) ((x) >> 3)
#define STEP(potential, pulses)                                                                    \
    ((potential) + ((((pulses) << 14) - (potential)) * (int)(LEAK * 65536) >> 16))
#define SPIKE ((int)(0.1f * CHANNELS * 16384))
typedef int level;
#endif

static biquads filters[CHANNELS];
static sample filter_state[CHANNELS][16];
static level potential;
static unsigned blocks, spikes;

#define LIMIT (T1_COUNTS * SLOPE_GAIN * FROM_COUNTS(1))

#ifdef TAPS
static CMSIS(fir_decimate_instance) decimators[CHANNELS];
static sample decimator_state[CHANNELS][TAPS + BLOCK - 1], previous[CHANNELS][3];

static inline void count_pulses(int *pulses, const int16_t *frames, int channel) {
    sample block[BLOCK], slopes[BLOCK / 2];
#pragma GCC unroll 32
    for (int n = 0; n < BLOCK; n++) {
        block[n] = FROM_COUNTS(derived(frames, channel, n));
    }
    DECIMATE(&decimators[channel], block, slopes, BLOCK);
    BIQUADS(&filters[channel], slopes, slopes, BLOCK / 2);
    level a = previous[channel][0], b = previous[channel][1], c = previous[channel][2];
#pragma GCC unroll 16
    for (int n = 0; n < BLOCK / 2; n++) {
        const level d = slopes[n];
        if (__builtin_expect(ABS(b + c - EIGHTH(a + d)) > (level)(1.75f * LIMIT), 0)) {
            pulses[2 * n]++;
        }
        if (__builtin_expect(ABS(c) > (level)LIMIT, 0)) {
            pulses[2 * n + 1]++;
        }
        a = b, b = c, c = d;
    }
    previous[channel][0] = a, previous[channel][1] = b, previous[channel][2] = c;
}
#else
static int32_t previous[CHANNELS];

/* The biquads round down, which shifts every slope by SLOPE_BIAS. */
static inline int is_steep(sample slope) {
#if BITS == 0
    return fabsf(slope) > LIMIT;
#else
    const int32_t low = (int32_t)(SLOPE_BIAS - LIMIT), high = (int32_t)(SLOPE_BIAS + LIMIT);
    return (uint32_t)slope - (uint32_t)low > (uint32_t)(high - low);
#endif
}

/* The difference comes before the filter, which leaves q15 room for SLOPE_GAIN. */
static inline void count_pulses(int *pulses, const int16_t *frames, int channel) {
    sample slopes[BLOCK];
    int32_t last = previous[channel];
#pragma GCC unroll 100
    for (int n = 0; n < BLOCK; n++) {
        const int32_t counts = derived(frames, channel, n);
        slopes[n] = FROM_COUNTS(counts - last);
        last = counts;
    }
    previous[channel] = last;
    BIQUADS(&filters[channel], slopes, slopes, BLOCK);
#pragma GCC unroll 100
    for (int n = 0; n < BLOCK; n++) {
        if (__builtin_expect(is_steep(slopes[n]), 0)) {
            pulses[n]++;
        }
    }
}
#endif

int bench_start(float **log) {
    log_end = log;
    for (int channel = 0; channel < CHANNELS; channel++) {
        BIQUADS_INIT(&filters[channel], 4, sections, filter_state[channel]);
#ifdef TAPS
        CMSIS(fir_decimate_init)
        (&decimators[channel], TAPS, 2, taps, decimator_state[channel], BLOCK);
#endif
    }
    return 0;
}

void bench_push(const int16_t *frames) {
    int pulses[BLOCK] = {0};
    for (int channel = 0; channel < CHANNELS; channel++) {
        count_pulses(pulses, frames, channel);
    }
    for (int n = 0; n < BLOCK; n++) {
        potential = STEP(potential, pulses[n]);
        if (potential >= SPIKE) {
            potential = 0;
            spikes++;
        }
    }
    if (++blocks == RATE_HZ / BLOCK) {
        report((float)spikes);
        blocks = spikes = 0;
    }
}
