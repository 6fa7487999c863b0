#include "input.h"

ICTUS_APART void ictus_derive_frames(const ictus *core, const int16_t *frames, size_t count) {
    const ictus_config *config = core->config;
    const size_t step = config->electrode_count * sizeof *frames;
    const ictus_channel *channel = config->channels;
    const ictus_channel *const end = channel + config->channel_count;
    ictus_lanes *next = ictus_samples(core, 0) + ictus_filled(core);
    for (unsigned lane = 0;;) {
        const int32_t sign = channel->minus != ICTUS_NO_ELECTRODE;
        const ictus_electrodes pair = {frames + channel->plus, frames + channel->minus * sign, sign,
                                       0, step};
        ictus_subtract(next, lane, pair, count);
        if (++channel == end) {
            return;
        }
        lane = (lane + 1) % ICTUS_LANES;
        next += lane == 0 ? core->input.row_length : 0;
    }
}

ICTUS_COLD void ictus_start_input(const ictus *core, const int16_t *frame) {
    ictus_derive_frames(core, frame, 1);
    for (unsigned group = 0; group < core->input.groups; group++) {
        ictus_lanes *x = ictus_samples(core, group);
        ictus_fill(x - core->input.tail, x, core->input.row_length);
    }
}

ICTUS_COLD void ictus_repeat_last_frame(const ictus *core) {
    for (unsigned group = 0; group < core->input.groups; group++) {
        ictus_lanes *next = ictus_samples(core, group) + ictus_filled(core);
        ictus_fill(next, next - 1, core->clock.tick_frames - ictus_filled(core));
    }
}
