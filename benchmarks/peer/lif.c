/* `lif` on CMSIS-DSP: four biquads a channel, then plain loops for pulses and the neuron. */
#include "peer.h"

#if BITS == 0
#define ABS fabsf
#define STEP(potential, pulses) ((potential) + LEAK * ((float)(pulses) - (potential)))
#define SPIKE (0.1f * CHANNELS)
typedef float level;
#else
#define ABS __builtin_abs
#define STEP(potential, pulses)                                                                    \
    ((potential) + ((((pulses) << 14) - (potential)) * (int)(LEAK * 65536) >> 16))
#define SPIKE ((int)(0.1f * CHANNELS * 16384))
typedef int level;
#endif

static biquads filters[CHANNELS];
static sample filter_state[CHANNELS][16], previous[CHANNELS];
static level potential;
static unsigned blocks, spikes;

int bench_start(float **log) {
    log_end = log;
    for (int channel = 0; channel < CHANNELS; channel++) {
        BIQUADS_INIT(&filters[channel], 4, sections, filter_state[channel]);
    }
    return 0;
}

void bench_push(const int16_t *frames) {
    int pulses[BLOCK] = {0};
    for (int channel = 0; channel < CHANNELS; channel++) {
        sample block[BLOCK];
        derive(block, frames, channel);
        BIQUADS(&filters[channel], block, block, BLOCK);
        sample last = previous[channel];
#pragma GCC unroll 32
        for (int n = 0; n < BLOCK; n++) {
            if (__builtin_expect(ABS(block[n] - last) > (sample)(T1_COUNTS * FROM_COUNTS(1)), 0)) {
                pulses[n]++;
            }
            last = block[n];
        }
        previous[channel] = last;
    }
    for (int n = 0; n < BLOCK; n++) {
        potential = STEP(potential, pulses[n]);
        if (potential >= SPIKE) {
            potential = 0;
            spikes++;
        }
    }
    if (++blocks % 8 == 0) {
        report((float)spikes);
        spikes = 0;
    }
}
