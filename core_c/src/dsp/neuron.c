#include "neuron.h"

#define PULSE_Q20 (INT32_C(1) << 20)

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

ICTUS_INLINE void integrate(ictus_neuron *cell, const uint8_t *pulses, size_t count) {
    ICTUS_IN_LINE
    for (size_t n = 0; n < count; n++) {
        const ictus_lanes drive = ictus_spread(pulses[4 * n] * PULSE_Q20 - cell->potential_q20);
        const ictus_lanes next =
            ictus_mac_low(ictus_spread(cell->potential_q20), drive, cell->leak_q16);
        /* It is never negative. Compared as unsigned, an analyser can see that too. */
        uint32_t potential_q20 = (uint32_t)ICTUS_LANE(next, 0);
        if (ICTUS_RARELY(potential_q20 >= (uint32_t)cell->spike_q20)) {
            potential_q20 = 0;
            ICTUS_HOLD(potential_q20);
            cell->spikes++;
        }
        cell->potential_q20 = (int32_t)potential_q20;
    }
}

void ictus_integrate(ictus_neuron *neuron, const uint32_t *words, size_t channels, size_t count) {
    /* Its bytes give the places of a word's bytes, the top one first, in either byte order. */
    static const uint32_t places = UINT32_C(0x00010203);
    const uint8_t *place = (const uint8_t *)&places;
    uint32_t counts[8];
    count_pulses(counts, words, channels);
    ictus_neuron cell = {neuron->potential_q20, neuron->leak_q16, neuron->spike_q20,
                         neuron->spikes};
    for (; count >= 8; count -= 8) {
        integrate(&cell, (const uint8_t *)counts + *place++, 8);
    }
    for (size_t n = 0; n < count; n++) {
        integrate(&cell, (const uint8_t *)(counts + n) + *place, 1);
    }
    neuron->potential_q20 = cell.potential_q20;
    neuron->spikes = cell.spikes;
}
