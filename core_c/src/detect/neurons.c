#include "neurons.h"

#define PULSE_Q20 (INT32_C(1) << 20)

int ictus_neurons_are_valid(const ictus_neurons *neurons) {
    return neurons->slope_q10 >= 1 && neurons->slope_q10 <= INT32_C(1) << 28 &&
           neurons->leak_q16 >= 1 && neurons->leak_q16 <= INT16_MAX && neurons->spike_q20 >= 1 &&
           neurons->spike_q20 <= PULSE_Q20 && neurons->group_size - 1 < 128;
}

typedef struct {
    int32_t potential_q20; /* between 0 and 128 pulses: < 2^27 */
    int32_t leak_q16, spike_q20;
    uint32_t spikes;
} neuron;

/* Adds up the channels' bits, four samples at a time: byte j of counts[k] is for bit 8 j + 7 - k.
 */
ICTUS_KERNEL void count_pulses(uint32_t counts[8], const uint32_t *words, size_t channels) {
    uint32_t ones = UINT32_C(0x01010101);
    ICTUS_HOLD(ones);
    uint32_t sums[8];
    ICTUS_IN_LINE
    for (unsigned k = 0; k < 8; k++) { /* an initialiser could call memset */
        sums[k] = 0;
    }
    const uint32_t *const end = words + channels;
    do {
        const uint32_t word = *words++;
        sums[0] += word >> 7 & ones;
        sums[1] += word >> 6 & ones;
        sums[2] += word >> 5 & ones;
        sums[3] += word >> 4 & ones;
        sums[4] += word >> 3 & ones;
        sums[5] += word >> 2 & ones;
        sums[6] += word >> 1 & ones;
        sums[7] += word & ones;
    } while (words != end);
    ICTUS_IN_LINE
    for (unsigned k = 0; k < 8; k++) {
        counts[k] = sums[k];
    }
}

ICTUS_INLINE void integrate(neuron *cell, const uint8_t *pulses, size_t count) {
    ICTUS_IN_LINE
    for (size_t n = 0; n < count; n++) {
        const ictus_lanes drive = ictus_spread(pulses[4 * n] * PULSE_Q20 - cell->potential_q20);
        const ictus_lanes next =
            ictus_mac_low(ictus_spread(cell->potential_q20), drive, cell->leak_q16);
        cell->potential_q20 = ICTUS_LANE(next, 0);
        if (ICTUS_RARELY(cell->potential_q20 >= cell->spike_q20)) {
            cell->potential_q20 = 0;
            ICTUS_HOLD(cell->potential_q20);
            cell->spikes++;
        }
    }
}

/* Runs a neuron over `count` samples, at most 32. */
ICTUS_INLINE void hear(neuron *cell, const uint32_t *words, size_t channels, size_t count) {
    /* Its bytes give the places of a word's bytes, the top one first, in either byte order. */
    static const uint32_t places = UINT32_C(0x00010203);
    const uint8_t *place = (const uint8_t *)&places;
    uint32_t counts[8];
    count_pulses(counts, words, channels);
    for (; count >= 8; count -= 8) {
        integrate(cell, (const uint8_t *)counts + *place++, 8);
    }
    for (size_t n = 0; n < count; n++) {
        integrate(cell, (const uint8_t *)(counts + n) + *place, 1);
    }
}

int ictus_neurons_fire(const ictus_job *job, int32_t *state, uint32_t *spikes, int *faulty) {
    const ictus *core = job->core;
    const ictus_neurons *neurons = job->detector->settings;
    const size_t channels = job->detector->channel_count;
    uint32_t *running = (uint32_t *)state;
    int32_t *potential = state + 1 + (size_t)ICTUS_PULSE_WORDS_(core->config->rate_hz, channels);
    for (size_t first = 0; first < channels; first += (size_t)neurons->group_size) {
        const size_t size =
            channels - first < neurons->group_size ? channels - first : (size_t)neurons->group_size;
        neuron cell = {*potential, neurons->leak_q16, neurons->spike_q20 * (int32_t)size, *running};
        const uint32_t *words = ictus_pulse_words(state) + first;
        for (int left = core->tick_frames; left > 0; left -= 32, words += channels) {
            hear(&cell, words, size, left < 32 ? (size_t)left : 32);
        }
        *potential++ = cell.potential_q20;
        *running = cell.spikes;
    }
    if (core->tick != ICTUS_LAST_TICK || core->draining) {
        return 0;
    }
    uint32_t faulty_channels = 0;
    for (unsigned own = 0; own < job->detector->channel_count; own++) {
        faulty_channels += (uint32_t)ictus_is_faulty(core, job->detector->first_channel + own, 1);
    }
    *faulty = ictus_too_many(job, faulty_channels);
    *spikes = *running;
    *running = 0;
    return 1;
}
