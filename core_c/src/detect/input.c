#include "input.h"

void ictus_derive_frames(const ictus *core, const int16_t *frames, size_t count) {
    const ictus_config *config = core->config;
    for (unsigned n = 0; n < config->channel_count; n++) {
        const ictus_channel *channel = &config->channels[n];
        const int32_t sign = channel->minus != ICTUS_NO_ELECTRODE;
        ictus_subtract(ictus_samples(core, n / ICTUS_LANES) + ictus_filled(core), n % ICTUS_LANES,
                       frames + channel->plus, frames + channel->minus * sign, sign, count,
                       config->electrode_count);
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
