#include "neurons.h"

#define PULSE_Q20 (INT32_C(1) << 20)

int ictus_neurons_are_valid(const ictus_neurons *neurons) {
    return neurons->slope_q10 >= 1 && neurons->slope_q10 <= INT32_C(1) << 28 &&
           neurons->leak_q16 >= 1 && neurons->leak_q16 <= INT16_MAX && neurons->spike_q20 >= 1 &&
           neurons->spike_q20 <= PULSE_Q20 && neurons->group_size - 1 < 128;
}

static void find_slopes(ictus *core, unsigned group) {
    ictus_lanes *state = (ictus_lanes *)core->slope_state + (size_t)group * ICTUS_SLOPE_STATE_;
    ictus_lanes *slope_q10 = (ictus_lanes *)core->scratch;
    const ictus_lanes *x = ictus_samples(core, group);
    if (core->seconds == 0 && core->tick == 0) {
        ictus_slope_prime(state, x);
    }
    ictus_slope(slope_q10, x, core->tick_frames, core->config->slope_filter, state);
    for (unsigned n = 0; n < core->config->detector_count; n++) {
        const ictus_job job = ictus_job_of(core, n);
        if (job.detector->method->slopes != NULL) {
            job.detector->method->slopes(&job, group, slope_q10);
        }
    }
}

ICTUS_COLD ictus_status ictus_plan_slopes(const ictus_config *config, ictus_plan *plan) {
    plan->stages = ICTUS_STAGE_SLOPE;
    plan->slope_stage = find_slopes;
    return ictus_slope_filter_is_valid(config->slope_filter) ? ICTUS_OK : ICTUS_ERROR_FILTER;
}

/* |slope| > limit, in one comparison. */
ICTUS_INLINE void count_pulse(uint8_t *pulses, int32_t slope_q10, uint32_t limit) {
    if (ICTUS_RARELY((uint32_t)slope_q10 + limit > 2 * limit)) {
        (*pulses)++;
    }
}

ICTUS_INLINE void count_pulses(uint8_t *pulses, const ictus_lanes *slope_q10, unsigned lane,
                               size_t count, uint32_t limit) {
    for (const uint8_t *const end = pulses + count / 4 * 4; pulses != end; pulses += 4) {
        int32_t four[4];
        ictus_load_lane(four, 4, &slope_q10, lane);
        count_pulse(pulses, four[0], limit);
        count_pulse(pulses + 1, four[1], limit);
        count_pulse(pulses + 2, four[2], limit);
        count_pulse(pulses + 3, four[3], limit);
    }
    for (size_t n = 0; n < count % 4; n++) {
        count_pulse(pulses + n, ICTUS_LANE(slope_q10[n], lane), limit);
    }
}

static int32_t *neuron_at(const ictus_job *job, int32_t *state, size_t neuron) {
    return state + 1 +
           neuron * (size_t)(1 + ICTUS_CEIL_(ICTUS_TICK_(job->core->config->rate_hz), 4));
}

void ictus_neurons_listen(const ictus_job *job, const ictus_neurons *neurons, int32_t *state,
                          unsigned group, const ictus_lanes *slope_q10) {
    const uint32_t limit = (uint32_t)neurons->slope_q10;
    const size_t count = job->core->tick_frames;
    /* With vectors, it pays to find the quiet channels first. */
    ictus_lanes pulsing = ictus_spread(ICTUS_LANES == 1);
    for (size_t n = 0; ICTUS_LANES > 1 && n < count; n++) {
        pulsing |= (slope_q10[n] > neurons->slope_q10) | (slope_q10[n] < -neurons->slope_q10);
    }
    for (unsigned lane = 0; lane < ICTUS_LANES; lane++) {
        const unsigned own = ictus_own_channel(job, group, lane);
        if (own >= job->detector->channel_count || !ICTUS_LANE(pulsing, lane)) {
            continue;
        }
        const ictus_track *track = &job->core->tracks[group * ICTUS_LANES + lane];
        if ((track->faults | (track->pending & ICTUS_CLIPPED)) != 0) {
            continue;
        }
        uint8_t *pulses =
            (uint8_t *)(neuron_at(job, state, own / (unsigned)neurons->group_size) + 1);
        count_pulses(pulses, slope_q10, lane, count, limit);
    }
}

/* The potential stays between 0 and 128 pulses: < 2^27. */
static uint32_t integrate(int32_t *neuron, size_t count, int32_t leak_q16, int32_t spike_q20) {
    uint8_t *pulses = (uint8_t *)(neuron + 1);
    int32_t potential_q20 = *neuron;
    uint32_t spikes = 0;
    for (size_t n = 0; n < count; n++) {
        const ictus_lanes step =
            ictus_mul_low(ictus_spread(pulses[n] * PULSE_Q20 - potential_q20), leak_q16);
        pulses[n] = 0;
        potential_q20 += ICTUS_LANE(step, 0);
        if (potential_q20 >= spike_q20) {
            potential_q20 = 0;
            spikes++;
        }
    }
    *neuron = potential_q20;
    return spikes;
}

int ictus_neurons_fire(const ictus_job *job, const ictus_neurons *neurons, int32_t *state,
                       uint32_t *spikes, int *faulty) {
    const ictus *core = job->core;
    uint32_t *running = (uint32_t *)state;
    size_t neuron = 0;
    for (uint32_t left = job->detector->channel_count; left > 0; neuron++) {
        const uint32_t size = left < neurons->group_size ? left : neurons->group_size;
        *running += integrate(neuron_at(job, state, neuron), core->tick_frames, neurons->leak_q16,
                              neurons->spike_q20 * (int32_t)size);
        left -= size;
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
