/* For Frama-C's Eva: one configuration, restored from any bytes, on any input without end.
 * tools/prove.py writes proved.h. docs/testing.md says what follows from this. */
#include "__fc_builtin.h"
#include "proved.h"

#include "../../core_c/src/detect/protection.h"
#include "../../core_c/src/dsp/octaves.h"

#define RATE ICTUS_PATIENT_RATE_HZ
#define WIDTH ICTUS_PATIENT_ELECTRODES
#define MAYBE Frama_C_nondet(0, 1)

static ictus core;
static int32_t memory[ICTUS_PATIENT_WORDS];
static int16_t frames[RATE * WIDTH];
static uint8_t saved[ICTUS_PATIENT_SAVED_BYTES];

static void listen(void *user, const ictus_event *event) {
    //@ assert \initialized(&event->sample) && \initialized(&event->value);
    if (event->kind == ICTUS_ALARM) {
        Frama_C_show_each_alarm_reached();
    }
}

/* Eva knows the range of each counter, but not the distance between two. So each second starts at
 * the same count, from which it wraps, and the stamp that detectors see is any at all. */
#define FIRST_COUNT (0U - 100U)

static void rewind_clock(void) {
    const uint32_t shift = FIRST_COUNT - core.clock.now;
    core.clock.now += shift;
    core.clock.tick_start += shift;
    core.clock.wake += shift;
    core.clock.second_end = Frama_C_unsigned_int_interval(0, UINT32_MAX);
}

/* Eva would need a round for each step of these counts, so it is told that they may be anything. */
static void loosen_counts(void) {
    core.clock.seconds = Frama_C_unsigned_char_interval(0, UINT8_MAX);
    core.detectors.slots[0].blocked_frames = Frama_C_unsigned_int_interval(0, UINT32_MAX);
    for (unsigned n = 0; n < ictus_patient.channel_count; n++) {
        core.quality.tracks[n].clean_s = Frama_C_unsigned_char_interval(0, UINT8_MAX);
    }
    const ictus_job job = ictus_job_of(&core, 0);
    if (job.detector->method->guard != NULL && MAYBE) {
        ictus_episode_of(&job)->evidence_q16 = Frama_C_interval(0, 2 * 3600 * ICTUS_OCTAVE);
        ictus_episode_of(&job)->stage = Frama_C_unsigned_int_interval(0, UINT32_MAX);
    }
#if ANY_STATE
    int32_t *state = core.detectors.slots[0].state;
    Frama_C_make_unknown((char *)state, (size_t)((char *)memory + sizeof memory - (char *)state));
#endif
}

/* The block ends where the array does, so that a read past it is an alarm. */
static void push(unsigned count) {
    ictus_push(&core, frames + (RATE - count) * WIDTH, count);
}

static void deliver(unsigned count) {
    if (core.clock.running && count <= core.bridge.most && MAYBE) {
        ictus_gap(&core, count);
        core.bridge.filled = 0; /* a fresh allowance lets the bridge do all that it ever could */
        Frama_C_show_each_bridge_reached();
        return;
    }
    if (count == 1 && MAYBE) {
        core.clock.wake = core.clock.now; /* as the last piece of a block, it takes no short cut */
    }
    push(count);
    Frama_C_show_each_block_reached();
}

static unsigned tick_of(unsigned frame) {
    return frame * 8 / RATE;
}

int main(void) {
    if (ictus_init(&core, &ictus_patient, memory, sizeof memory, listen, NULL) != ICTUS_OK) {
        return 1;
    }
    Frama_C_make_unknown((char *)frames, sizeof frames);
    Frama_C_make_unknown((char *)saved, sizeof saved);
    if (ictus_restore(&core, saved, Frama_C_size_t_interval(0, sizeof saved)) == ICTUS_OK) {
        Frama_C_show_each_restore_reached();
    }
    rewind_clock();

    /* Whole seconds and gaps. They find the range of every value at little cost. */
    //@ dynamic_split core.clock.running;
    //@ loop unroll 0;
    while (MAYBE) {
        push(1); /* from here on, a core that has just started is one case with the others */
        push(RATE - 1);
        loosen_counts();
        if (MAYBE) {
            ictus_gap(&core, RATE);
        }
        rewind_clock();
        Frama_C_show_each_round();
    }

#if ANY_BLOCKS
    /* A block from each place in a tick to each later one: the core cuts longer blocks into such
     * pieces. At each `end`, Eva holds one case for each place at which a block may have begun. */
    //@ dynamic_split core.clock.now;
    //@ loop unroll 0;
    while (MAYBE) {
        for (unsigned end = 1; end <= RATE; end++) {
            if (tick_of(end) == tick_of(end - 1) && MAYBE) {
                continue;
            }
            deliver(end - (core.clock.now - FIRST_COUNT));
            Frama_C_show_each_place(end);
            if (MAYBE) {
                ictus_gap(&core, RATE);
                rewind_clock();
                break;
            }
        }
        rewind_clock();
    }
#endif
    (void)ictus_save(&core, saved, sizeof saved);
    ictus_gap(&core, Frama_C_unsigned_int_interval(RATE, UINT32_MAX));
    Frama_C_show_each_end_reached();
    return 0;
}
