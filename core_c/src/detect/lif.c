/* `lif`: the spike rate against a multiple of its baseline. State: the baseline, the neurons. */
#include "neurons.h"
#include "rule.h"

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

static void tick(const ictus_job *job) {
    const ictus_lif_settings *settings = job->detector->settings;
    uint32_t spikes = 0;
    int faulty = 0;
    if (ictus_neurons_fire(job, neurons(job), &spikes, &faulty)) {
        ictus_verdict verdict;
        ictus_open_verdict(&verdict);
        ictus_judge(job, &settings->rule, ICTUS_ALL, ictus_real_from(spikes), faulty, &verdict);
        ictus_conclude(job, &settings->rule, &verdict);
    }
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
