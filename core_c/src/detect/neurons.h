/* The leaky integrate-and-fire neurons behind `lif` and `lif-predict`.
 *
 * Their state: the running second's spikes, the tick's pulses, each neuron's potential, and at
 * 256 Hz the filter. */
#ifndef ICTUS_NEURONS_H
#define ICTUS_NEURONS_H

#include "method.h"

int ictus_neurons_are_valid(const ictus_neurons *neurons);

/* Checks the slope filter, and asks for the stage that finds the pulses. */
ictus_status ictus_plan_pulses(const ictus_config *config, const ictus_detector *detector,
                               ictus_plan *plan);

/* For each 32 samples of the tick, a word for each channel. The first sample has the top bit. */
ICTUS_INLINE uint32_t *ictus_pulse_words(int32_t *state) {
    return (uint32_t *)state + 1;
}

ICTUS_INLINE ictus_lanes *ictus_half_rate_state(const ictus_job *job, int32_t *state) {
    const ictus_neurons *neurons = job->detector->settings;
    const unsigned channels = job->detector->channel_count;
    return (ictus_lanes *)(state + 1 + channels +
                           (size_t)ICTUS_CEIL_(channels, neurons->group_size));
}

/* Runs the neurons over the tick. At the end of a second it returns 1, with that second's spikes
 * (at most 2^18) and whether it was faulty. */
int ictus_neurons_fire(const ictus_job *job, int32_t *state, uint32_t *spikes, int *faulty);

#endif
