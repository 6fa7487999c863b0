#include "input.h"

/* Testing every sample against the rails would cost as much as a third of `ratio`, so the test
 * looks every 1/32 s, counted back from the tick's last frame. */
ICTUS_INLINE int is_clipped(const ictus *core, const int16_t *plus, const int16_t *minus,
                            size_t count) {
    const size_t end = count * core->width;
    size_t at = (size_t)(core->next_look - core->filled) * core->width;
    if (at < end) {
        const int32_t lowest = (int16_t)core->lowest_pair;
        const uint32_t allowed = (uint16_t)(core->span_pair + 1);
        do {
            if (ICTUS_RARELY((uint32_t)(plus[at] - lowest) >= allowed ||
                             (uint32_t)(minus[at] - lowest) >= allowed)) {
                return 1;
            }
            at += core->look_stride;
        } while (at < end);
    }
    return 0;
}

/* One offset in bytes serves both electrodes, so the loop fits the registers of an M0+. */
ICTUS_INLINE void derive_each(ictus_lanes *out, unsigned lane, const int16_t *plus,
                              const int16_t *minus, int32_t sign, size_t count, size_t width) {
    const ictus_lanes *const end = out + count;
    size_t at = 0;
    do {
        ICTUS_LANE(*out++, lane) = *(const int16_t *)((const char *)plus + at) -
                                   sign * *(const int16_t *)((const char *)minus + at);
        at += width * sizeof *plus;
    } while (out != end);
}

ICTUS_INLINE void derive(ictus_lanes *out, unsigned lane, const int16_t *plus, const int16_t *minus,
                         int32_t sign, size_t count, size_t width) {
    /* In C, the pointers must not pass the caller's block, so there the last frame waits. */
    size_t fours = ICTUS_UNROLLED ? (count - (ICTUS_LANES > 1)) / 4 : 0;
    if (fours > 0) {
        count -= 4 * fours;
        if (ICTUS_READS_PAIRS && minus == plus + 1) { /* as along a bipolar chain */
            do {
                ictus_derive4_adjacent(&out, lane, &plus, width);
            } while (--fours > 0);
            minus = plus + 1;
        } else {
            do {
                ictus_derive4(&out, lane, &plus, &minus, width, sign);
            } while (--fours > 0);
        }
    }
    if (count > 0) {
        derive_each(out, lane, plus, minus, sign, count, width);
    }
}

void ictus_take_channel(ictus *core, unsigned n, const int16_t *frames, size_t count) {
    const ictus_channel *channel = &core->config->channels[n];
    const int32_t sign = channel->minus != ICTUS_NO_ELECTRODE;
    const int16_t *plus = frames + channel->plus;
    const int16_t *minus = sign ? frames + channel->minus : plus;
    if (is_clipped(core, plus, minus, count)) {
        core->tracks[n].pending |= ICTUS_CLIPPED;
    }
    ictus_lanes *out = ictus_samples(core, n / ICTUS_LANES) + core->filled;
    if (ICTUS_LANES > 1 && !sign) { /* constants spare the desktop a multiply */
        derive(out, n % ICTUS_LANES, plus, minus, 0, count, core->width);
    } else {
        derive(out, n % ICTUS_LANES, plus, minus, ICTUS_LANES > 1 ? 1 : sign, count, core->width);
    }
}

#if ICTUS_READS_PAIRS
ICTUS_APART void ictus_take_usual_tick(ictus *core, const int16_t *frames) {
    const size_t width = core->width;
    const uint32_t rails[2] = {core->lowest_pair, core->span_pair};
    const ictus_channel *channel = core->config->channels;
    const ictus_channel *const past_last = channel + core->config->channel_count;
    int32_t *end = (int32_t *)core->history;
    const size_t row = core->row;
    do { /* the looks fall on every eighth frame */
        end += row;
        if (ICTUS_RARELY(ictus_derive_and_look(end - ICTUS_USUAL_TICK, end, frames + channel->plus,
                                               width, rails) != 0)) {
            core->tracks[channel - core->config->channels].pending |= ICTUS_CLIPPED;
        }
    } while (++channel != past_last);
}
#endif

void ictus_hold_last_frame(ictus *core) {
    for (unsigned group = 0; group < core->groups; group++) {
        ictus_lanes *next = ictus_samples(core, group) + core->filled;
        ictus_fill(next, next - 1, (size_t)(core->tick_frames - core->filled));
    }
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

void ictus_report_input(ictus *core, uint32_t sample, ictus_kind kind, ictus_real value,
                        unsigned channel, unsigned faults) {
    const ictus_event event = {sample,           value,          0, (uint8_t)kind, ICTUS_ALL,
                               (uint8_t)channel, (uint8_t)faults};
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
