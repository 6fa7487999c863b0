/* A leaky integrate-and-fire neuron that hears the pulses of some channels. */
#ifndef ICTUS_NEURON_H
#define ICTUS_NEURON_H

#include "primitives.h"

typedef struct {
    int32_t potential_q20; /* between 0 and 128 pulses: < 2^27 */
    int32_t leak_q16, spike_q20;
    uint32_t spikes;
} ictus_neuron;

/* Runs it over 1 to 32 samples. Each of 1 to 128 words has a channel's pulses, from the top down.
 */
void ictus_integrate(ictus_neuron *neuron, const uint32_t *words, size_t channels, size_t count);

#endif
