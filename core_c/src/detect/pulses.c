/* The stage that finds, for each `lif` method, the samples of a tick at which a channel pulses. */
#include "../dsp/half_rate.h"
#include "neurons.h"

/* Stores one word for each channel of the group that the detector hears: 0 if it is faulty. */
ICTUS_INLINE void keep_group(const ictus_job *job, uint32_t *words, unsigned group,
                             const ictus_bits *pulses) {
    for (unsigned lane = 0; lane < ICTUS_LANES; lane++) {
        const unsigned own = ictus_own_channel(job, group, lane);
        if (ICTUS_LANES == 1 || own < job->detector->channel_count) {
            const ictus_track *track = &job->core->tracks[group * ICTUS_LANES + lane];
            const int is_sound = (track->faults | (track->pending & ICTUS_CLIPPED)) == 0;
            words[own] = is_sound ? ((const uint32_t *)pulses)[lane] : 0;
        }
    }
}

ICTUS_INLINE int is_first_tick(const ictus *core) {
    return core->seconds == 0 && core->tick == 0;
}

static void listen(const ictus_job *job, unsigned group, const ictus_lanes *slope_q10) {
    const ictus_neurons *neurons = job->detector->settings;
    uint32_t *words = ictus_pulse_words(job->detector->method->neurons(job));
    for (int left = job->core->tick_frames; left > 0; left -= 32, slope_q10 += 32) {
        const ictus_bits pulses =
            ictus_slope_pulses(slope_q10, left < 32 ? (size_t)left : 32, neurons->slope_q10);
        keep_group(job, words, group, &pulses);
        words += job->detector->channel_count;
    }
}

/* Each channel is filtered once, for all the detectors that hear it. */
static void at_full_rate(ictus *core) {
    ictus_lanes *slope_q10 = (ictus_lanes *)core->scratch;
    for (unsigned group = 0; group < core->groups; group++) {
        if (!(ictus_stages_of(core, group) & ICTUS_STAGE_SLOPE)) {
            continue;
        }
        ictus_lanes *state = (ictus_lanes *)core->slope_state + (size_t)group * ICTUS_SLOPE_STATE_;
        const ictus_lanes *x = ictus_samples(core, group);
        if (is_first_tick(core)) {
            ictus_slope_prime(state, x);
        }
        ictus_slope(slope_q10, x, core->tick_frames, core->config->slope_filter, state);
        for (unsigned n = 0; n < core->detector_count; n++) {
            const ictus_job job = ictus_job_of(core, n);
            if (job.detector->method->neurons != NULL && group >= ictus_first_group(job.detector) &&
                group <= ictus_last_group(job.detector)) {
                listen(&job, group, slope_q10);
            }
        }
    }
}

static void filter_and_listen(const ictus_job *job) {
    const ictus *core = job->core;
    const ictus_neurons *neurons = job->detector->settings;
    int32_t *own_state = job->detector->method->neurons(job);
    uint32_t *words = ictus_pulse_words(own_state);
    ictus_lanes *state = ictus_half_rate_state(job, own_state);
    const unsigned first = ictus_first_group(job->detector);
    const unsigned last = ictus_last_group(job->detector);
    for (unsigned group = first; is_first_tick(core) && group <= last; group++) {
        ictus_half_rate_prime(state + (size_t)(group - first) * ICTUS_HALF_RATE_STATE_,
                              ictus_samples(core, group), neurons->slope_q10);
    }
    const ictus_lanes *x = ictus_samples(core, first);
    for (unsigned group = first; group <= last; group++) {
        const ictus_bits pulses = ictus_half_rate_pulses(x, state, neurons->slope_q10);
        keep_group(job, words, group, &pulses);
        x += core->row;
        state += ICTUS_HALF_RATE_STATE_;
    }
}

/* Each detector filters for itself: few configurations have two, and sharing slows the rest. */
static void at_half_rate(ictus *core) {
    for (unsigned n = 0; n < core->detector_count; n++) {
        const ictus_job job = ictus_job_of(core, n);
        if (job.detector->method->neurons != NULL) {
            filter_and_listen(&job);
        }
    }
}

ICTUS_COLD ictus_status ictus_plan_pulses(const ictus_config *config,
                                          const ictus_detector *detector, ictus_plan *plan) {
    if (config->rate_hz == 8 * ICTUS_USUAL_TICK) {
        if (config->slope_filter == NULL) {
            plan->pulse_stage = at_half_rate;
            return ICTUS_OK;
        }
        plan->words -= (uint32_t)ICTUS_HALF_RATE_WORDS_(detector->channel_count); /* unused */
    }
    plan->stages = ICTUS_STAGE_SLOPE;
    plan->pulse_stage = at_full_rate;
    return ictus_slope_filter_is_valid(config->slope_filter) ? ICTUS_OK : ICTUS_ERROR_FILTER;
}
