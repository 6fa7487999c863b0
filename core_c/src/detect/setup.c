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

static int resampler_is_valid(const ictus_config *config, unsigned stages) {
    for (int bin = 0; (stages & ICTUS_STAGE_SPECTRUM) && bin < ICTUS_BINS; bin++) {
        if (config->bin_weights == NULL || (uint32_t)config->bin_weights[bin] > INT16_MAX) {
            return 0;
        }
    }
    return (config->tap_count == 0 && !(stages & ICTUS_STAGE_STREAM)) ||
           ictus_resampler_is_valid(config);
}

ICTUS_COLD ictus_status ictus_make_plan(const ictus_config *config, const ictus_detector *detector,
                                        ictus_plan *plan) {
    plan->words = plan->learnt_words = plan->guard_words = plan->bin_pairs = 0;
    plan->pulse_stage = NULL;
    plan->stages = 0;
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
    return detector->method->plan(config, detector, plan);
}

ICTUS_COLD ictus_status ictus_memory_bytes(const ictus_config *config, uint32_t *bytes) {
    ictus_status status = bytes == NULL ? ICTUS_ERROR_NULL : check_input(config);
    uint32_t words = 0;
    unsigned stages = 0;
    for (unsigned n = 0; status == ICTUS_OK && n < config->detector_count; n++) {
        ictus_plan plan;
        status = ictus_make_plan(config, &config->detectors[n], &plan);
        words += plan.guard_words + plan.words;
        stages |= plan.stages;
    }
    if (status != ICTUS_OK) {
        return status;
    }
    if (!resampler_is_valid(config, stages)) {
        return ICTUS_ERROR_FILTER;
    }
    words += (uint32_t)ICTUS_INPUT_WORDS(config->rate_hz, config->channel_count, config->tap_count,
                                         (stages & ICTUS_STAGE_SLOPE) ? 1UL : 0UL);
    *bytes = 4 * words;
    return ICTUS_OK;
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
    for (unsigned n = 0; n < config->detector_count; n++) {
        const ictus_detector *detector = &config->detectors[n];
        ictus_plan plan;
        (void)ictus_make_plan(config, detector, &plan);
        if (detector->method->tick == NULL) { /* ictus_bridge, the last entry */
            core->bridge_frames =
                (uint16_t)((const ictus_bridge_settings *)detector->settings)->frames;
            break;
        }
        core->detector_count++;
        if (detector->method->guard != NULL) {
            core->guard = detector->method->guard;
            core->usual_frames = 0; /* it must see the frames */
        }
        memory += plan.guard_words;
        core->slots[n].state = take(&memory, plan.words);
        core->bin_pairs |= plan.bin_pairs;
        core->ticks |= detector->method->ticks;
        if (detector->method->work != NULL) {
            core->busy_ticks = UINT8_MAX;
        }
        if (plan.pulse_stage != NULL) {
            core->pulse_stage = plan.pulse_stage;
        }
        for (unsigned own = 0; own < detector->channel_count; own++) {
            core->tracks[(size_t)(detector->first_channel + own) / ICTUS_LANES * ICTUS_LANES]
                .stages |= plan.stages;
        }
    }
    core->slope_state = memory;
}

static int are_neighbours(const ictus_config *config) {
    for (unsigned n = 0; n < config->channel_count; n++) {
        if (config->channels[n].minus != config->channels[n].plus + 1) {
            return 0;
        }
    }
    return 1;
}

static void clear(void *start, size_t bytes) {
    for (uint8_t *byte = start; bytes > 0; bytes--) {
        *byte++ = 0;
    }
}

ICTUS_COLD ictus_status ictus_init(ictus *core, const ictus_config *config, int32_t *memory,
                                   size_t memory_bytes, ictus_listener listener, void *user) {
    if (core == NULL) {
        return ICTUS_ERROR_NULL;
    }
    clear(core, sizeof *core);
    uint32_t bytes = 0;
    const ictus_status status =
        memory == NULL || listener == NULL ? ICTUS_ERROR_NULL : ictus_memory_bytes(config, &bytes);
    if (status != ICTUS_OK) {
        return status;
    }
    if (memory_bytes < bytes) {
        return ICTUS_ERROR_MEMORY;
    }
    clear(memory, (size_t)bytes);
    const uint16_t rate_hz = config->rate_hz;
    core->config = config;
    core->listener = listener;
    core->user = user;
    core->width = config->electrode_count;
    const int32_t span = (int32_t)config->clip_high - config->clip_low - 2;
    core->lowest_pair = (uint16_t)(config->clip_low + 1) * UINT32_C(0x10001);
    core->span_pair = (uint16_t)span * UINT32_C(0x10001);
    /* The straight-line code for 256 Hz: the count of frames and the stage that may take it. */
    if (ICTUS_UNROLLED && rate_hz == 8 * ICTUS_USUAL_TICK) {
        core->usual_frames =
            ICTUS_READS_PAIRS && span >= 0 && are_neighbours(config) ? ICTUS_USUAL_TICK : 0;
        core->usual_stage =
            config->tap_count == 16 && config->taps[15] == 0 ? ICTUS_STAGE_STREAM : 0;
    }
    core->ticks = 1U << ICTUS_LAST_TICK;
    core->busy_ticks = 1U << ICTUS_SPECTRUM_TICK;
    core->groups = (uint16_t)ICTUS_CEIL_(config->channel_count, ICTUS_LANES);
    core->tail = (uint16_t)ICTUS_TAIL_(rate_hz, config->tap_count);
    core->row = (uint16_t)(core->tail + ICTUS_TICK_(rate_hz));
    core->ticks_differ = rate_hz % 8;
    core->phase_shift = ictus_phase_shift(rate_hz);
    core->look_step = (uint8_t)(rate_hz / 32U);
    core->look_stride = (uint16_t)(core->look_step * core->width);
    core->edge_q16 = (int16_t)(UINT32_C(32768) - UINT32_C(2097152) / rate_hz);
    share_memory(core, config, memory);
    return ICTUS_OK;
}
