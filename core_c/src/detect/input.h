/* Frames become channels here, and their quality is watched. */
#ifndef ICTUS_INPUT_H
#define ICTUS_INPUT_H

#include "method.h"

/* Writes one channel of some frames after the running tick's samples. They must fit in it. */
void ictus_take_channel(ictus *core, unsigned n, const int16_t *frames, size_t count);

/* The same for every channel of a whole tick at 256 Hz, where each is two neighbours in the frame.
 */
void ictus_take_usual_tick(ictus *core, const int16_t *frames);

/* Returns 1 if it could take all channels that way. */
ICTUS_INLINE int ictus_took_usual_tick(ictus *core, const int16_t *frames, size_t count) {
#if ICTUS_READS_PAIRS
    if (count == core->usual_frames) {
        ictus_take_usual_tick(core, frames);
        return 1;
    }
#endif
    (void)core;
    (void)frames;
    (void)count;
    return 0;
}

/* Writes each channel's last sample to the rest of the running tick, and counts none of them. */
void ictus_hold_last_frame(ictus *core);

/* Clears ICTUS_FLAT for the channels of a group that moved in this tick. */
void ictus_watch_movement(ictus *core, unsigned group);

/* Closes the quality record of a second, and reports what changed. */
void ictus_close_quality(ictus *core);

void ictus_report_input(ictus *core, uint32_t sample, ictus_kind kind, ictus_real value,
                        unsigned channel, unsigned faults);

ICTUS_INLINE void ictus_report_quality(ictus *core, uint32_t sample, unsigned channel,
                                       unsigned faults) {
    ictus_report_input(core, sample, ICTUS_QUALITY, 0, channel, faults);
}

#endif
