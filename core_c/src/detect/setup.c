/* Checks a configuration and shares out the caller's memory. */
#include "method.h"

static int channel_is_valid(const ictus_config *config, const ictus_channel *channel) {
    return channel->plus >= 0 && channel->plus < (int32_t)config->electrode_count &&
           channel->minus >= ICTUS_NO_ELECTRODE &&
           channel->minus < (int32_t)config->electrode_count;
}

static ictus_status check_input(const ictus_config *config) {
    if (config == NULL || config->channels == NULL || config->detectors == NULL) {
        return ICTUS_ERROR_NULL;
    }
    if (config->rate_hz < 100 || config->rate_hz > 2048) {
        return ICTUS_ERROR_RATE;
    }
    if (config->electrode_count < 1 || config->electrode_count > 128 ||
        config->clip_low >= config->clip_high) {
        return ICTUS_ERROR_ELECTRODES;
    }
    if (config->channel_count < 1 || config->channel_count > 255) {
        return ICTUS_ERROR_CHANNELS;
    }
    for (unsigned n = 0; n < config->channel_count; n++) {
        if (!channel_is_valid(config, &config->channels[n])) {
            return ICTUS_ERROR_CHANNELS;
        }
    }
    if (config->detector_count < 1 || config->detector_count > ICTUS_MAX_DETECTORS) {
        return ICTUS_ERROR_DETECTORS;
    }
    return ICTUS_OK;
}

static int filters_are_valid(const ictus_config *config, unsigned stages) {
    if (stages & ICTUS_STAGE_SPECTRUM) {
        for (int bin = 0; bin < ICTUS_BINS; bin++) {
            if (config->bin_weights == NULL || (uint32_t)config->bin_weights[bin] > INT16_MAX) {
                return 0;
            }
        }
    }
    return ((config->tap_count == 0 && !(stages & ICTUS_STAGE_STREAM)) ||
            ictus_resampler_is_valid(config)) &&
           (!(stages & ICTUS_STAGE_SLOPE) || ictus_slope_filter_is_valid(config->slope_filter));
}

static ictus_status plan_detector(const ictus_config *config, const ictus_detector *detector,
                                  ictus_plan *plan) {
    if (detector->method == NULL || detector->settings == NULL) {
        return ICTUS_ERROR_NULL;
    }
    if (detector->channel_count < 1 || detector->channel_count > 128 ||
        (uint32_t)detector->first_channel + detector->channel_count > config->channel_count) {
        return ICTUS_ERROR_CHANNELS;
    }
    for (uint32_t n = 0; detector->baselines != NULL && n < ictus_baseline_count(detector); n++) {
        if (detector->baselines[n] > ICTUS_REAL_LARGEST) {
            return ICTUS_ERROR_SETTINGS;
        }
    }
    return ictus_make_plan(config, detector, plan) ? ICTUS_OK : ICTUS_ERROR_SETTINGS;
}

ictus_status ictus_memory_bytes(const ictus_config *config, uint32_t *bytes) {
    ictus_status status = bytes == NULL ? ICTUS_ERROR_NULL : check_input(config);
    uint32_t words = 0;
    unsigned stages = 0;
    for (unsigned n = 0; status == ICTUS_OK && n < config->detector_count; n++) {
        ictus_plan plan;
        status = plan_detector(config, &config->detectors[n], &plan);
        if (status == ICTUS_OK) {
            words += plan.words;
            stages |= plan.stages;
        }
    }
    if (status != ICTUS_OK) {
        return status;
    }
    if (!filters_are_valid(config, stages)) {
        return ICTUS_ERROR_FILTER;
    }
    words += (uint32_t)ICTUS_INPUT_WORDS(config->rate_hz, config->channel_count, config->tap_count,
                                         (stages & ICTUS_STAGE_SLOPE) ? 1UL : 0UL);
    *bytes = 4 * words;
    return ICTUS_OK;
}

int ictus_make_plan(const ictus_config *config, const ictus_detector *detector, ictus_plan *plan) {
    plan->words = plan->learnt_words = plan->bin_pairs = 0;
    plan->stages = 0;
    return detector->method->plan(config, detector, plan);
}

static int32_t *take(int32_t **memory, uint32_t words) {
    int32_t *start = *memory;
    *memory += words;
    return start;
}

static void share_memory(ictus *core, const ictus_config *config, int32_t *memory) {
    const uint32_t padded = (uint32_t)core->groups * ICTUS_LANES;
    core->tracks = (ictus_track *)take(&memory, config->channel_count);
    core->scratch = take(&memory, (uint32_t)ICTUS_SCRATCH_(config->rate_hz));
    core->history = take(&memory, padded * core->row);
    core->stream = take(&memory, config->tap_count ? padded * (uint32_t)ICTUS_STREAM_ : 0);
    core->bin_pairs = 0;
    core->ticks = core->has_work = 0;
    for (unsigned n = 0; n < config->detector_count; n++) {
        const ictus_detector *detector = &config->detectors[n];
        ictus_plan plan;
        (void)ictus_make_plan(config, detector, &plan);
        core->slots[n].state = take(&memory, plan.words);
        core->slots[n].blocked_frames = 0;
        core->bin_pairs |= plan.bin_pairs;
        core->ticks |= detector->method->ticks;
        core->has_work = core->has_work || detector->method->work != NULL;
        for (unsigned own = 0; own < detector->channel_count; own++) {
            core->tracks[(size_t)(detector->first_channel + own) / ICTUS_LANES * ICTUS_LANES]
                .stages |= plan.stages;
        }
    }
    core->slope_state = memory;
}

ictus_status ictus_init(ictus *core, const ictus_config *config, int32_t *memory,
                        size_t memory_bytes, ictus_listener listener, void *user) {
    if (core == NULL) {
        return ICTUS_ERROR_NULL;
    }
    core->config = NULL;
    uint32_t bytes = 0;
    const ictus_status status =
        memory == NULL || listener == NULL ? ICTUS_ERROR_NULL : ictus_memory_bytes(config, &bytes);
    if (status != ICTUS_OK) {
        return status;
    }
    if (memory_bytes < bytes) {
        return ICTUS_ERROR_MEMORY;
    }
    for (uint32_t n = 0; n < bytes / 4; n++) {
        memory[n] = 0;
    }
    const uint16_t rate_hz = config->rate_hz;
    core->listener = listener;
    core->user = user;
    core->now = core->second_end = 0;
    core->running = core->draining = 0;
    core->groups = (uint16_t)ICTUS_CEIL_(config->channel_count, ICTUS_LANES);
    core->tail = (uint16_t)ICTUS_TAIL_(rate_hz, config->tap_count);
    core->row = (uint16_t)(core->tail + ICTUS_TICK_(rate_hz));
    core->phase_shift = ictus_phase_shift(rate_hz);
    core->look_step = (uint8_t)(rate_hz / 32U);
    core->edge_q16 = (int16_t)(UINT32_C(32768) - UINT32_C(2097152) / rate_hz);
    share_memory(core, config, memory);
    core->config = config;
    return ICTUS_OK;
}
