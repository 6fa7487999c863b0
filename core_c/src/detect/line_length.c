/* `line-length`: the sum of |x[n] - x[n-1]| over 4 s.
 *
 * State: the baselines, then each channel's sums for four seconds, the running one first,
 * and its last sample. */
#include "protection.h"

#define WINDOW_S 4U

ICTUS_COLD static ictus_status plan(const ictus_config *config, const ictus_detector *detector,
                                    ictus_plan *out) {
    const ictus_line_length_settings *settings = detector->settings;
    (void)config;
    out->words = (uint32_t)ICTUS_LINE_LENGTH_WORDS(detector->channel_count);
    out->learnt_words = 2U * detector->channel_count;
    return settings->uv_per_count <= ICTUS_REAL_LARGEST && ictus_rule_is_valid(&settings->rule)
               ? ICTUS_OK
               : ICTUS_ERROR_SETTINGS;
}

/* Steps are < 2^17, and 4 s hold at most 2^13 of them. */
static uint32_t length_of(const ictus_lanes *x, unsigned lane, size_t count, int32_t previous) {
    uint32_t sum = 0;
    for (size_t n = 0; n < count; n++) {
        const int32_t step = ICTUS_LANE(x[n], lane) - previous;
        sum += (uint32_t)(step < 0 ? -step : step);
        previous = ICTUS_LANE(x[n], lane);
    }
    return sum;
}

ICTUS_INLINE void tick_under(const ictus_job *job, ictus_judging *judge,
                             ictus_concluding *conclude) {
    const ictus *core = job->core;
    const ictus_line_length_settings *settings = job->detector->settings;
    uint32_t *sums = (uint32_t *)job->state + (size_t)2 * job->detector->channel_count;
    ictus_verdict verdict;
    ictus_open_verdict(&verdict);
    for (unsigned own = 0; own < job->detector->channel_count && !core->draining;
         own++, sums += WINDOW_S + 1) {
        const unsigned channel = job->detector->first_channel + own;
        const ictus_lanes *x = ictus_samples(core, channel / ICTUS_LANES);
        const unsigned lane = channel % ICTUS_LANES;
        int32_t *last = (int32_t *)sums + WINDOW_S;
        const int is_first = core->seconds == 0 && core->tick == 0;
        sums[0] += length_of(x, lane, core->tick_frames, is_first ? ICTUS_LANE(x[0], lane) : *last);
        *last = ICTUS_LANE(x[core->tick_frames - 1], lane);
        if (core->tick != ICTUS_LAST_TICK) {
            continue;
        }
        if (core->seconds >= WINDOW_S) {
            const ictus_real counts = ictus_real_from(sums[0] + sums[1] + sums[2] + sums[3]);
            judge(job, &settings->rule, own, ictus_real_mul(counts, settings->uv_per_count),
                  ictus_is_faulty(core, channel, WINDOW_S), &verdict);
        }
        sums[3] = sums[2];
        sums[2] = sums[1];
        sums[1] = sums[0];
        sums[0] = 0;
    }
    conclude(job, &settings->rule, &verdict);
}

static void tick(const ictus_job *job) {
    tick_under(job, ictus_judge, ictus_conclude);
}

const ictus_method ictus_line_length = {
    .number = 1,
    .settings_words = sizeof(ictus_line_length_settings) / 4,
    .channel_baselines = 1,
    .ticks = 0xFF,
    .plan = plan,
    .tick = tick,
};

ICTUS_COLD static ictus_status protected_plan(const ictus_config *config,
                                              const ictus_detector *detector, ictus_plan *out) {
    const ictus_line_length_settings *plain = detector->settings;
    return ictus_plan_protected_rule(plan(config, detector, out), detector, &plain->rule, out);
}

static void protected_tick(const ictus_job *job) {
    tick_under(job, ictus_protected_judge, ictus_protected_conclude);
}

const ictus_method ictus_protected_line_length = {
    .number = 8,
    .settings_words = sizeof(ictus_protected_line_length_settings) / 4,
    .channel_baselines = 1,
    .ticks = 0xFF,
    .plan = protected_plan,
    .tick = protected_tick,
    .guard = &ictus_protecting,
};
