/* The leaky integrate-and-fire neurons behind `lif` and `lif-predict`.
 *
 * Their state: the running second's spikes, then for each neuron its potential and, in bytes, the
 * pulses at each sample of the tick. */
#ifndef ICTUS_NEURONS_H
#define ICTUS_NEURONS_H

#include "method.h"

int ictus_neurons_are_valid(const ictus_neurons *neurons);

/* Checks the slope filter, and asks for its stage. */
ictus_status ictus_plan_slopes(const ictus_config *config, ictus_plan *plan);

/* Counts the pulses of one group of channels. A faulty channel gives none. */
void ictus_neurons_listen(const ictus_job *job, const ictus_neurons *neurons, int32_t *state,
                          unsigned group, const ictus_lanes *slope_q10);

/* Runs the neurons over the tick. At the end of a second it returns 1, with that second's spikes
 * (at most 2^18) and whether it was faulty. */
int ictus_neurons_fire(const ictus_job *job, const ictus_neurons *neurons, int32_t *state,
                       uint32_t *spikes, int *faulty);

#endif
