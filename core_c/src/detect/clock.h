/* The core's time. All work happens on a grid of eight *ticks* a second, which starts anew after a
 * gap. That is why the size of the caller's blocks cannot change a result. */
#ifndef ICTUS_CLOCK_H
#define ICTUS_CLOCK_H

#include "../dsp/primitives.h"

#define ICTUS_LAST_TICK 7U

/* The samples at `rate_hz` that come before a tick; tick 8 is the next second's first. */
ICTUS_INLINE uint32_t ictus_tick_start(uint32_t rate_hz, unsigned tick) {
    return (tick * rate_hz + 7) >> 3;
}

ICTUS_INLINE size_t ictus_tick_length(uint32_t rate_hz, unsigned tick) {
    return (size_t)(ictus_tick_start(rate_hz, tick + 1) - ictus_tick_start(rate_hz, tick));
}

/* The frames of the running tick so far. */
ICTUS_INLINE size_t ictus_filled(const ictus *core) {
    return (size_t)(core->clock.now - core->clock.tick_start);
}

ICTUS_INLINE int ictus_is_first_tick(const ictus *core) {
    return core->clock.seconds == 0 && core->clock.tick == 0;
}

/* Single frames are only stored, until one is reached that a stage has asked to be woken for. */
ICTUS_INLINE void ictus_wake_by(ictus *core, size_t frame_of_tick) {
    if (frame_of_tick < core->clock.wake - core->clock.tick_start) {
        core->clock.wake = core->clock.tick_start + (uint32_t)frame_of_tick;
    }
}

/* Spreads `total` steps of long work over the running tick, to end a frame before it does, as the
 * last frame has enough to do. Returns how many are due by now, and wakes for the next one. */
static inline uint32_t ictus_steps_due(ictus *core, uint32_t total) {
    const uint32_t span = core->clock.tick_frames - 1U, filled = (uint32_t)ictus_filled(core);
    if (filled >= span || total == 0) {
        return total;
    }
    const uint32_t due = total * filled / span;
    ictus_wake_by(core, (size_t)(((due + 1) * span - 1) / total));
    return due;
}

#endif
