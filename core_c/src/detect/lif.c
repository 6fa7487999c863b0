/* `lif`: the spike rate against a multiple of its baseline. State: the baseline, the neurons. */
#include "neurons.h"
#include "protection.h"

#define LEARNT_WORDS 2U

ICTUS_COLD static ictus_status plan(const ictus_config *config, const ictus_detector *detector,
                                    ictus_plan *out) {
    const ictus_lif_settings *settings = detector->settings;
    if (!ictus_neurons_are_valid(&settings->neurons) || !ictus_rule_is_valid(&settings->rule)) {
        return ICTUS_ERROR_SETTINGS;
    }
    out->words = (uint32_t)ICTUS_LIF_WORDS(config->rate_hz, detector->channel_count,
                                           settings->neurons.group_size);
    out->learnt_words = LEARNT_WORDS;
    return ictus_plan_pulses(config, detector, out);
}

static int32_t *neurons(const ictus_job *job) {
    return job->state + LEARNT_WORDS;
}

ICTUS_INLINE void tick_under(const ictus_job *job, ictus_judging *judge,
                             ictus_concluding *conclude) {
    const ictus_lif_settings *settings = job->detector->settings;
    uint32_t spikes = 0;
    int faulty = 0;
    if (ictus_neurons_fire(job, neurons(job), &spikes, &faulty)) {
        ictus_verdict verdict;
        ictus_open_verdict(&verdict);
        judge(job, &settings->rule, ICTUS_ALL, ictus_real_from(spikes), faulty, &verdict);
        conclude(job, &settings->rule, &verdict);
    }
}

static void tick(const ictus_job *job) {
    tick_under(job, ictus_judge, ictus_conclude);
}

const ictus_method ictus_lif = {
    .number = 2,
    .settings_words = sizeof(ictus_lif_settings) / 4,
    .shared_baselines = 1,
    .ticks = 0xFF,
    .plan = plan,
    .tick = tick,
    .neurons = neurons,
};

ICTUS_COLD static ictus_status protected_plan(const ictus_config *config,
                                              const ictus_detector *detector, ictus_plan *out) {
    const ictus_lif_settings *plain = detector->settings;
    return ictus_plan_protected_rule(plan(config, detector, out), detector, &plain->rule, out);
}

static void protected_tick(const ictus_job *job) {
    tick_under(job, ictus_protected_judge, ictus_protected_conclude);
}

const ictus_method ictus_protected_lif = {
    .number = 9,
    .settings_words = sizeof(ictus_protected_lif_settings) / 4,
    .shared_baselines = 1,
    .ticks = 0xFF,
    .plan = protected_plan,
    .tick = protected_tick,
    .neurons = neurons,
    .guard = &ictus_protecting,
};
