/* Runs the shared front end and the detectors, tick by tick. */
#include "input.h"

/* Tick t ends after ceil((t + 1) rate / 8) frames of its second. */
ICTUS_KERNEL void size_tick(ictus *core) {
    const uint32_t rate_hz = core->config->rate_hz;
    const uint32_t eighths = core->tick * rate_hz + 7;
    core->tick_frames = (uint16_t)(((eighths & 7) + rate_hz) >> 3);
    /* The tick's first 64 Hz sample lies 4/64 s before its start; this is its oldest tap. */
    core->position_q6 = 64 * ((uint32_t)core->tail + 1U - core->config->tap_count / 2U) -
                        4 * rate_hz - 8 * (7 - (eighths & 7));
    core->next_look = core->first_look = (uint16_t)((core->tick_frames - 1U) % core->look_step);
}

/* The 64 Hz samples of tick 1 follow the 68 that are kept from the second before. */
ICTUS_INLINE void begin_tick_after(ictus *core, unsigned tick) {
    core->stream_place = (uint8_t)(68 + 8 * tick);
    core->tick = (tick + 1U) & 7U;
    core->filled = 0;
    core->next_look = core->first_look;
}

ICTUS_INLINE void pass_looks(ictus *core, size_t filled) {
    while (core->next_look < filled && filled < core->tick_frames) {
        core->next_look = (uint16_t)(core->next_look + core->look_step);
    }
}

ICTUS_INLINE void take_frames(ictus *core, const int16_t *frames, size_t count) {
    const size_t filled = core->filled + count;
    if (!ictus_took_usual_tick(core, frames, count)) {
        unsigned n = core->config->channel_count;
        do {
            ictus_take_channel(core, --n, frames, count);
        } while (n > 0);
        if (core->next_look < filled) {
            if (core->guard != NULL) {
                core->guard->look(core, frames, count);
            }
            pass_looks(core, filled);
        }
    }
    core->filled = (uint16_t)filled;
    core->now += (uint32_t)count;
}

/* Moves the mark that features are stamped with, and runs down the blocking of alarms. */
static void move_second_end(ictus *core) {
    const uint32_t elapsed = core->now - core->second_end;
    for (unsigned n = 0; n < core->detector_count; n++) {
        uint32_t *blocked = &core->slots[n].blocked_frames;
        *blocked -= *blocked < elapsed ? *blocked : elapsed;
    }
    core->second_end = core->now;
    core->bridged = 0;
}

/* Starts every filter as if `frame` had always been there. */
ICTUS_COLD ICTUS_KERNEL void start(ictus *core, const int16_t *frame) {
    core->running = 1;
    core->seconds = 0;
    begin_tick_after(core, ICTUS_LAST_TICK);
    size_tick(core);
    for (unsigned n = 0; n < core->config->channel_count; n++) {
        ictus_lanes *x = ictus_samples(core, n / ICTUS_LANES);
        ictus_take_channel(core, n, frame, 1);
        ictus_fill(x - core->tail, x, core->row);
        core->tracks[n].pending = ICTUS_FLAT;
        core->tracks[n].clean_s = UINT8_MAX;
        if (ictus_stages_of(core, n / ICTUS_LANES) & ICTUS_STAGE_STREAM) {
            ictus_lanes *stream = ictus_segment(core, n / ICTUS_LANES);
            ictus_resample(stream, x - core->tail, core);
            ictus_fill(stream, stream, ICTUS_STREAM_);
        }
    }
}

static void transform(ictus *core, unsigned group) {
    const ictus_lanes *segment = ictus_segment(core, group);
    ictus_complex *spectrum = (ictus_complex *)core->scratch;
    ictus_fft(spectrum, segment, core->bin_pairs);
    /* The mean of these 128 samples covers a span that lies a little earlier than the input's.
     * This leaves the difference in bin 0, from where the window carries it to 0.5 Hz. */
    spectrum[0].re = ictus_mul_low(segment[0] - segment[128], core->edge_q16) >> 2;
    for (unsigned n = 0; n < core->detector_count; n++) {
        const ictus_job job = ictus_job_of(core, n);
        if (job.detector->method->spectrum != NULL) {
            job.detector->method->spectrum(&job, group, spectrum);
        }
    }
}

/* The work that is spread over a tick's frames. */
ICTUS_COLD ICTUS_KERNEL void catch_up(ictus *core) {
    if (core->tick == ICTUS_SPECTRUM_TICK) {
        for (const uint32_t due = ictus_share(core, core->groups); core->groups_done < due;) {
            const unsigned group = core->groups_done++;
            if ((ictus_stages_of(core, group) & ICTUS_STAGE_SPECTRUM) && core->seconds >= 2) {
                transform(core, group);
            }
            if (ictus_stages_of(core, group) & ICTUS_STAGE_STREAM) {
                ictus_lanes *stream = ictus_segment(core, group);
                ictus_slide(stream, 64, 64);
                ictus_slide(stream + 60, 64, 8); /* 68 in all */
            }
        }
    }
    for (unsigned n = 0; core->busy_ticks == UINT8_MAX && n < core->detector_count; n++) {
        const ictus_job job = ictus_job_of(core, n);
        if (job.detector->method->work != NULL) {
            job.detector->method->work(&job);
        }
    }
}

ICTUS_COLD ICTUS_KERNEL void run_detectors(ictus *core) {
    if (core->tick == ICTUS_LAST_TICK) {
        core->groups_done = 0;
        if (!core->draining) {
            ictus_close_quality(core);
            move_second_end(core);
            core->seconds = (uint8_t)(core->seconds + (core->seconds < UINT8_MAX));
        }
    }
    for (unsigned n = 0; n < core->detector_count; n++) {
        const ictus_job job = ictus_job_of(core, n);
        if (job.detector->method->ticks >> core->tick & 1) {
            job.detector->method->tick(&job);
        }
    }
}

ICTUS_KERNEL void resample_and_slide(ictus_lanes *row, size_t place, const ictus *core,
                                     unsigned stages) {
    if (stages & ICTUS_STAGE_STREAM) {
        ictus_resample((ictus_lanes *)core->stream + place, row, core);
    }
    ictus_slide(row, core->tick_frames, core->tail);
}

/* Runs the stages that each group wants on the tick's samples, and makes room for the next. */
ICTUS_INLINE void run_stages(ictus *core, const int32_t *taps, unsigned usual_stage) {
    ictus_lanes *row = (ictus_lanes *)core->history;
    size_t place = core->stream_place;
    const ictus_track *track = core->tracks;
    const size_t row_length = core->row;
    const ictus_track *const end = track + (size_t)core->groups * ICTUS_LANES;
    do {
        if (ICTUS_LANES > 1 || ICTUS_RARELY(track->pending & ICTUS_FLAT)) {
            ictus_watch_movement(core, (unsigned)(track - core->tracks) / ICTUS_LANES);
        }
        if (track->stages & usual_stage) {
            ictus_decimate_and_slide((ictus_lanes *)core->stream + place, row, taps);
        } else {
            resample_and_slide(row, place, core, track->stages);
        }
        row += row_length;
        place += ICTUS_STREAM_;
        track += ICTUS_LANES;
    } while (track != end);
}

ICTUS_KERNEL void end_tick(ictus *core) {
    if (ICTUS_RARELY(core->pulse_stage != NULL)) {
        core->pulse_stage(core);
    }
    run_stages(core, core->config->taps, ICTUS_UNROLLED ? core->usual_stage : 0);
    if (core->ticks >> core->tick & 1) {
        run_detectors(core);
    }
    begin_tick_after(core, core->tick);
    if (core->ticks_differ) {
        size_tick(core);
    }
}

ICTUS_INLINE void advance(ictus *core) {
    if (core->busy_ticks >> core->tick & 1) {
        catch_up(core);
    }
    if (core->filled == core->tick_frames) {
        end_tick(core);
    }
}

void ictus_push(ictus *core, const int16_t *frames, size_t count) {
    if (core == NULL || frames == NULL || count == 0) {
        return;
    }
    if (ICTUS_RARELY(!core->running)) {
        if (core->config == NULL) {
            return;
        }
        start(core, frames);
    }
    for (;;) {
        const size_t room = (size_t)(core->tick_frames - core->filled);
        const size_t piece = count < room ? count : room;
        take_frames(core, frames, piece);
        advance(core);
        if (count == piece) {
            break;
        }
        frames += piece * core->width;
        count -= piece;
    }
}

/* Repeats the last frame up to `count` times, within the running tick. Returns how often. */
ICTUS_COLD ICTUS_KERNEL uint32_t hold(ictus *core, uint32_t count) {
    const uint32_t room = (uint32_t)core->tick_frames - core->filled;
    const uint32_t piece = count < room ? count : room;
    ictus_hold_last_frame(core);
    core->filled = (uint16_t)(core->filled + piece);
    pass_looks(core, core->filled);
    if (!core->draining) {
        core->now += piece;
        core->bridged = (uint16_t)(core->bridged + piece);
    }
    advance(core);
    return piece;
}

ICTUS_COLD void ictus_flush(ictus *core) {
    if (core == NULL || !core->running) {
        return;
    }
    /* Every window that ended with the last whole second is decided within the next one. */
    core->draining = 1;
    do {
        (void)hold(core, UINT32_MAX);
    } while (core->tick != 0);
    core->running = core->draining = 0;
    move_second_end(core);
    if (core->guard != NULL) {
        core->guard->stop(core);
    }

    for (unsigned n = 0; n < core->detector_count; n++) {
        ictus_plan plan;
        (void)ictus_make_plan(core->config, &core->config->detectors[n], &plan);
        for (uint32_t word = plan.learnt_words; word < plan.words; word++) {
            core->slots[n].state[word] = 0;
        }
    }
}

ICTUS_COLD void ictus_gap(ictus *core, uint32_t count) {
    if (core == NULL || core->config == NULL || count == 0) {
        return;
    }
    if (core->running && count <= (uint32_t)core->bridge_frames - core->bridged) {
        ictus_report_input(core, core->now, ICTUS_BRIDGED, ictus_real_from(count), ICTUS_ALL, 0);
        while (count > 0) {
            count -= hold(core, count);
        }
        return;
    }
    ictus_flush(core);
    ictus_report_quality(core, core->now, ICTUS_ALL, ICTUS_MISSING);
    core->now += count;
    move_second_end(core);
    ictus_report_quality(core, core->now, ICTUS_ALL, 0);
}
