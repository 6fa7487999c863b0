#include "input.h"

ICTUS_INLINE void derive(ictus_lanes *out, unsigned lane, const int16_t *plus, const int16_t *minus,
                         int is_pair, size_t stride, size_t count) {
    size_t at = 0;
    for (size_t quads = count / 4; quads > 0; quads--, out += 4) {
        ICTUS_LANE(out[0], lane) = (int32_t)plus[at] - (is_pair ? minus[at] : 0);
        at += stride;
        ICTUS_LANE(out[1], lane) = (int32_t)plus[at] - (is_pair ? minus[at] : 0);
        at += stride;
        ICTUS_LANE(out[2], lane) = (int32_t)plus[at] - (is_pair ? minus[at] : 0);
        at += stride;
        ICTUS_LANE(out[3], lane) = (int32_t)plus[at] - (is_pair ? minus[at] : 0);
        at += stride;
    }
    for (count %= 4; count > 0; count--, out++, at += stride) {
        ICTUS_LANE(*out, lane) = (int32_t)plus[at] - (is_pair ? minus[at] : 0);
    }
}

void ictus_take_frames(ictus *core, const int16_t *frames, size_t count) {
    const ictus_config *config = core->config;
    const size_t stride = config->electrode_count;
    /* Testing every sample against the rails would cost as much as a third of `ratio`, so the
     * test looks every 1/32 s, counted back from the tick's last frame. */
    const size_t first_look =
        (size_t)(core->tick_frames - 1U - core->filled) % core->look_step * stride;
    const size_t look_stride = core->look_step * stride;
    const size_t end = count * stride;
    for (unsigned n = 0; n < config->channel_count; n++) {
        const ictus_channel *channel = &config->channels[n];
        ictus_lanes *out = ictus_samples(core, n / ICTUS_LANES) + core->filled;
        const int16_t *plus = frames + channel->plus;
        const int16_t *minus = plus;
        if (channel->minus == ICTUS_NO_ELECTRODE) {
            derive(out, n % ICTUS_LANES, plus, minus, 0, stride, count);
        } else {
            minus = frames + channel->minus;
            derive(out, n % ICTUS_LANES, plus, minus, 1, stride, count);
        }
        for (size_t at = first_look; at < end; at += look_stride) {
            if (plus[at] <= config->clip_low || plus[at] >= config->clip_high ||
                minus[at] <= config->clip_low || minus[at] >= config->clip_high) {
                core->tracks[n].pending |= ICTUS_CLIPPED;
            }
        }
    }
}

void ictus_hold_last_frame(ictus *core) {
    for (unsigned group = 0; group < core->groups; group++) {
        ictus_lanes *next = ictus_samples(core, group) + core->filled;
        ictus_fill(next, next - 1, (size_t)(core->tick_frames - core->filled));
    }
    core->filled = core->tick_frames;
}

void ictus_watch_movement(ictus *core, unsigned group) {
    const ictus_lanes *x = ictus_samples(core, group);
    for (unsigned lane = 0;
         lane < ICTUS_LANES && group * ICTUS_LANES + lane < core->config->channel_count; lane++) {
        ictus_track *track = &core->tracks[group * ICTUS_LANES + lane];
        /* The step into a second does not count. Live signal leaves this loop at once. */
        for (int n = core->tick == 0; (track->pending & ICTUS_FLAT) && n < (int)core->tick_frames;
             n++) {
            if (ICTUS_LANE(x[n], lane) != ICTUS_LANE(x[n - 1], lane)) {
                track->pending &= (uint8_t)~ICTUS_FLAT;
            }
        }
    }
}

void ictus_report_quality(ictus *core, uint32_t sample, unsigned channel, unsigned faults) {
    const ictus_event event = {sample,         0, 0, ICTUS_QUALITY, ICTUS_ALL, (uint8_t)channel,
                               (uint8_t)faults};
    core->listener(core->user, &event);
}

void ictus_close_quality(ictus *core) {
    for (unsigned n = 0; n < core->config->channel_count; n++) {
        ictus_track *track = &core->tracks[n];
        if (track->pending != track->faults) {
            track->faults = track->pending;
            ictus_report_quality(core, core->second_end, n, track->faults);
        }
        track->clean_s =
            (uint8_t)(track->faults ? 0 : track->clean_s + (track->clean_s < UINT8_MAX));
        track->pending = ICTUS_FLAT;
    }
}
