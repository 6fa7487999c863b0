/* Runs the shared front end and the detectors, tick by tick. */
#include "input.h"

ICTUS_INLINE ictus_job job_of(ictus *core, unsigned index) {
    const ictus_job job = {core, &core->config->detectors[index], core->slots[index].state,
                           (uint8_t)index};
    return job;
}

ICTUS_INLINE unsigned stages_of(const ictus *core, unsigned group) {
    return core->tracks[(size_t)group * ICTUS_LANES].stages;
}

ICTUS_INLINE ictus_lanes *slope_state_of(const ictus *core, unsigned group) {
    return (ictus_lanes *)core->slope_state + (size_t)group * ICTUS_SLOPE_STATE_;
}

/* The frame of its second at which a tick starts. */
ICTUS_INLINE uint32_t tick_start(const ictus *core, uint32_t tick) {
    return (tick * core->config->rate_hz + 7) >> 3;
}

ICTUS_INLINE void begin_tick(ictus *core, unsigned tick) {
    core->tick = (uint8_t)tick;
    core->tick_frames = (uint16_t)(tick_start(core, tick + 1) - tick_start(core, tick));
    core->filled = core->groups_done = 0;
}

/* Moves the mark that features are stamped with, and runs down the blocking of alarms. */
static void move_second_end(ictus *core) {
    const uint32_t elapsed = core->now - core->second_end;
    for (unsigned n = 0; n < core->config->detector_count; n++) {
        uint32_t *blocked = &core->slots[n].blocked_frames;
        *blocked -= *blocked < elapsed ? *blocked : elapsed;
    }
    core->second_end = core->now;
}

/* Starts every filter as if `frame` had always been there. */
static void start(ictus *core, const int16_t *frame) {
    const ictus_config *config = core->config;
    core->running = 1;
    core->seconds = 0;
    begin_tick(core, 0);
    ictus_take_frames(core, frame, 1);
    for (unsigned n = 0; n < config->channel_count; n++) {
        core->tracks[n].pending = ICTUS_FLAT;
        core->tracks[n].clean_s = UINT8_MAX;
    }
    for (unsigned group = 0; group < core->groups; group++) {
        ictus_lanes *x = ictus_samples(core, group);
        ictus_fill(x - core->tail, x, core->row);
        if (stages_of(core, group) & ICTUS_STAGE_STREAM) {
            ictus_lanes settled = ictus_spread(0);
            for (unsigned n = 0; n < config->tap_count; n++) {
                settled += *x * config->taps[n];
            }
            settled >>= ICTUS_STREAM_SHIFT;
            ictus_fill((ictus_lanes *)core->stream + (size_t)group * ICTUS_STREAM_, &settled,
                       ICTUS_STREAM_);
        }
        if (stages_of(core, group) & ICTUS_STAGE_SLOPE) {
            ictus_slope_prime(slope_state_of(core, group), x);
        }
    }
}

static void transform(ictus *core, unsigned group) {
    const ictus_lanes *segment = (const ictus_lanes *)core->stream + (size_t)group * ICTUS_STREAM_;
    ictus_complex *spectrum = (ictus_complex *)core->scratch;
    ictus_fft(spectrum, segment, core->bin_pairs);
    /* The mean of these 128 samples covers a span that lies a little earlier than the input's.
     * This leaves the difference in bin 0, from where the window carries it to 0.5 Hz. */
    spectrum[0].re = ictus_mul_low(segment[0] - segment[128], core->edge_q16) >> 2;
    for (unsigned n = 0; n < core->config->detector_count; n++) {
        const ictus_job job = job_of(core, n);
        if (job.detector->method->spectrum != NULL) {
            job.detector->method->spectrum(&job, group, spectrum);
        }
    }
}

/* The work that is spread over a tick's frames. */
ICTUS_INLINE void catch_up(ictus *core) {
    if (core->tick == ICTUS_SPECTRUM_TICK) {
        for (const uint32_t due = ictus_share(core, core->groups); core->groups_done < due;) {
            const unsigned group = core->groups_done++;
            if ((stages_of(core, group) & ICTUS_STAGE_SPECTRUM) && core->seconds >= 2) {
                transform(core, group);
            }
            if (stages_of(core, group) & ICTUS_STAGE_STREAM) {
                ictus_slide((ictus_lanes *)core->stream + (size_t)group * ICTUS_STREAM_, 64,
                            (ICTUS_STREAM_ - 64) / 4);
            }
        }
    }
    for (unsigned n = 0; core->has_work && n < core->config->detector_count; n++) {
        const ictus_job job = job_of(core, n);
        if (job.detector->method->work != NULL) {
            job.detector->method->work(&job);
        }
    }
}

static void find_slopes(ictus *core, unsigned group) {
    ictus_lanes *slope_q10 = (ictus_lanes *)core->scratch;
    ictus_slope(slope_q10, ictus_samples(core, group), core->tick_frames,
                core->config->slope_filter, slope_state_of(core, group));
    for (unsigned n = 0; n < core->config->detector_count; n++) {
        const ictus_job job = job_of(core, n);
        if (job.detector->method->slopes != NULL) {
            job.detector->method->slopes(&job, group, slope_q10);
        }
    }
}

static void end_tick(ictus *core) {
    const ictus_config *config = core->config;
    /* The tick's first 64 Hz sample lies 4/64 s before its start; this is its oldest tap. */
    const uint32_t position_q6 =
        ((uint32_t)8 * core->tick - 4) * config->rate_hz +
        64 * ((uint32_t)core->tail + 1U - config->tap_count / 2U - tick_start(core, core->tick));
    for (unsigned group = 0; group < core->groups; group++) {
        if (ICTUS_LANES > 1 || (core->tracks[group].pending & ICTUS_FLAT)) {
            ictus_watch_movement(core, group);
        }
        if (stages_of(core, group) & ICTUS_STAGE_STREAM) {
            ictus_resample(ictus_stream(core, group), ictus_samples(core, group) - core->tail,
                           position_q6, core);
        }
        if (stages_of(core, group) & ICTUS_STAGE_SLOPE) {
            find_slopes(core, group);
        }
    }
    if (core->tick == ICTUS_LAST_TICK && !core->draining) {
        ictus_close_quality(core);
        move_second_end(core);
        core->seconds = (uint8_t)(core->seconds + (core->seconds < UINT8_MAX));
    }
    for (unsigned n = 0; (core->ticks >> core->tick & 1) && n < config->detector_count; n++) {
        const ictus_job job = job_of(core, n);
        if (job.detector->method->ticks >> core->tick & 1) {
            job.detector->method->tick(&job);
        }
    }
    for (unsigned group = 0; group < core->groups; group++) {
        ictus_slide(ictus_samples(core, group) - core->tail, core->tick_frames, core->tail / 4U);
    }
    begin_tick(core, (core->tick + 1U) & 7U);
}

ICTUS_KERNEL void advance(ictus *core) {
    catch_up(core);
    if (core->filled == core->tick_frames) {
        end_tick(core);
    }
}

void ictus_push(ictus *core, const int16_t *frames, size_t count) {
    if (core == NULL || core->config == NULL || frames == NULL || count == 0) {
        return;
    }
    if (!core->running) {
        start(core, frames);
    }
    do {
        const size_t room = (size_t)(core->tick_frames - core->filled);
        const size_t piece = count < room ? count : room;
        ictus_take_frames(core, frames, piece);
        core->filled = (uint16_t)(core->filled + piece);
        core->now += (uint32_t)piece;
        frames += piece * core->config->electrode_count;
        count -= piece;
        advance(core);
    } while (count > 0);
}

void ictus_flush(ictus *core) {
    if (core == NULL || core->config == NULL || !core->running) {
        return;
    }
    /* Every window that ended with the last whole second is decided within the next one. */
    core->draining = 1;
    do {
        ictus_hold_last_frame(core);
        advance(core);
    } while (core->tick != 0);
    core->running = core->draining = 0;
    move_second_end(core);

    for (unsigned n = 0; n < core->config->detector_count; n++) {
        ictus_plan plan;
        (void)ictus_make_plan(core->config, &core->config->detectors[n], &plan);
        for (uint32_t word = plan.learnt_words; word < plan.words; word++) {
            core->slots[n].state[word] = 0;
        }
    }
}

void ictus_gap(ictus *core, uint32_t count) {
    if (core == NULL || core->config == NULL || count == 0) {
        return;
    }
    ictus_flush(core);
    ictus_report_quality(core, core->now, ICTUS_ALL, ICTUS_MISSING);
    core->now += count;
    move_second_end(core);
    ictus_report_quality(core, core->now, ICTUS_ALL, 0);
}
