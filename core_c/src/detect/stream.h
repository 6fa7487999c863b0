/* The second stage: from the input's rate to the *stream*, at 64 Hz.
 *
 * A polyphase filter does that. Before it, a configuration may halve the rate a few times with a
 * far cheaper filter. The stream lags the input by 1/16 s, so that the taps can reach ahead. */
#ifndef ICTUS_STREAM_H
#define ICTUS_STREAM_H

#include "clock.h"

#define ICTUS_STREAM_HZ 64U
#define ICTUS_STREAM_TICK 8U /* its samples in a tick */
#define ICTUS_STREAM_LAG 4U  /* in those samples */
/* A group's buffer starts with the older second of the next 2 s segment. After tick 0 it is full,
 * and in tick 1 it moves on by a second. This many samples stay. */
#define ICTUS_STREAM_KEPT (ICTUS_STREAM_ - ICTUS_STREAM_HZ)

ICTUS_INLINE ictus_lanes *ictus_segment(const ictus *core, unsigned group) {
    return (ictus_lanes *)core->stream.buffers + (size_t)group * ICTUS_STREAM_;
}

/* The running tick's eight samples. At least ICTUS_STREAM_KEPT earlier ones stand before them. */
ICTUS_INLINE ictus_lanes *ictus_stream(const ictus *core, unsigned group) {
    const unsigned ticks_since_move = (core->clock.tick - 1U) & 7U;
    return ictus_segment(core, group) + ICTUS_STREAM_KEPT + ICTUS_STREAM_TICK * ticks_since_move;
}

/* The rate at which the polyphase filter runs. */
ICTUS_INLINE uint32_t ictus_polyphase_hz(const ictus_config *config) {
    return (uint32_t)config->rate_hz >> ICTUS_HALVINGS_(config->tap_count);
}

/* The length of ictus_config.taps. */
uint32_t ictus_tap_words(const ictus_config *config);

int ictus_resampler_is_valid(const ictus_config *config);

/* Chooses the filters, once. */
void ictus_set_up_stream(ictus *core);

/* Starts them from the input's first sample. */
void ictus_start_stream(ictus *core);

/* Takes the finished tick of each group that is wanted at 64 Hz. */
void ictus_resample(ictus *core);

#endif
