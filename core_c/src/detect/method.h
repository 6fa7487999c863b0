/* What the engine offers a detection method, and asks of it.
 *
 * All work happens on a grid of eight ticks a second, which starts anew after a gap. That is why
 * the size of the caller's blocks cannot change a result. */
#ifndef ICTUS_METHOD_H
#define ICTUS_METHOD_H

#include "../dsp/fft.h"
#include "../dsp/filters.h"
#include "../dsp/real.h"

#define ICTUS_LAST_TICK 7
/* The 64 Hz stream lags by 1/16 s, so a segment is whole after tick 0 and transformed in tick 1. */
#define ICTUS_SPECTRUM_TICK 1

/* Front-end stages. Each runs once a channel, however many detectors want it. */
#define ICTUS_STAGE_STREAM 1U
#define ICTUS_STAGE_SPECTRUM 2U
#define ICTUS_STAGE_SLOPE 4U

/* One channel's signal quality, in one word. */
typedef struct ictus_track {
    uint8_t stages;  /* wanted for the group that this channel leads */
    uint8_t pending; /* faults of the running second; ICTUS_FLAT stands until the signal moves */
    uint8_t faults;  /* of the last whole second */
    uint8_t clean_s; /* whole seconds since a fault, up to 255 */
} ictus_track;

typedef struct {
    uint32_t words;        /* of state, zero at the start */
    uint32_t learnt_words; /* the first of them, which outlast a gap and are saved */
    uint32_t guard_words;  /* more of them for protection.c, which stand before the others */
    uint32_t bin_pairs;    /* for ictus_fft, with ICTUS_STAGE_SPECTRUM */
    /* Of the `lif` methods. The engine does not name it, so that it is linked only if used. */
    void (*pulse_stage)(ictus *core);
    uint8_t stages;
} ictus_plan;

/* One detector at work. */
typedef struct {
    ictus *core;
    const ictus_detector *detector;
    int32_t *state;
    uint8_t index;
} ictus_job;

ICTUS_INLINE ictus_job ictus_job_of(ictus *core, unsigned index) {
    const ictus_job job = {core, &core->config->detectors[index], core->slots[index].state,
                           (uint8_t)index};
    return job;
}

/* The way to protection.c. Only protected methods name it, so that it is linked only if used. */
typedef struct ictus_guard {
    /* Sees frames before they are counted, if the clip check looks at any of them. */
    void (*look)(ictus *core, const int16_t *frames, size_t count);
    void (*stop)(ictus *core); /* at a gap or the end */
    /* Takes over the report of a feature that has its own threshold, and its alarms. */
    void (*weigh)(const ictus_job *job, const ictus_event *feature, uint32_t step_s);
} ictus_guard;

/* Hooks other than `plan` may be NULL; `tick` only for ictus_bridge. `group` counts ICTUS_LANES
 * channels. */
struct ictus_method {
    uint8_t number; /* on the wire and in saved blocks */
    uint8_t settings_words;
    uint8_t channel_baselines; /* stored for each channel; 0 for one feature over all channels */
    uint8_t shared_baselines;
    uint8_t ticks; /* bit n: call `tick` at the end of tick n */
    /* `plan` starts zeroed. */
    ictus_status (*plan)(const ictus_config *config, const ictus_detector *detector,
                         ictus_plan *plan);
    void (*tick)(const ictus_job *job);
    /* For the pulse stage: the neurons' state. The method's settings start with ictus_neurons. */
    int32_t *(*neurons)(const ictus_job *job);
    void (*spectrum)(const ictus_job *job, unsigned group, const ictus_complex *spectrum);
    /* Called as frames arrive, to spread long work; see ictus_share. */
    void (*work)(const ictus_job *job);
    const ictus_guard *guard;
};

static inline uint32_t ictus_baseline_count(const ictus_detector *detector) {
    return (uint32_t)detector->method->channel_baselines * detector->channel_count +
           detector->method->shared_baselines;
}

/* Checks a detector, and says what it needs. */
ictus_status ictus_make_plan(const ictus_config *config, const ictus_detector *detector,
                             ictus_plan *plan);

/* The detector's own number for a lane of a group; channel_count or more if it does not hear it. */
ICTUS_INLINE unsigned ictus_own_channel(const ictus_job *job, unsigned group, unsigned lane) {
    return group * ICTUS_LANES + lane - job->detector->first_channel;
}

/* The groups that hold a detector's first and last channel. */
ICTUS_INLINE unsigned ictus_first_group(const ictus_detector *detector) {
    return detector->first_channel / (unsigned)ICTUS_LANES;
}

ICTUS_INLINE unsigned ictus_last_group(const ictus_detector *detector) {
    return (detector->first_channel + detector->channel_count - 1U) / ICTUS_LANES;
}

ICTUS_INLINE unsigned ictus_stages_of(const ictus *core, unsigned group) {
    return core->tracks[(size_t)group * ICTUS_LANES].stages;
}

/* The running tick's full-rate samples. Until `tick` is called, earlier ones stand before them. */
ICTUS_INLINE ictus_lanes *ictus_samples(const ictus *core, unsigned group) {
    return (ictus_lanes *)core->history + (size_t)group * core->row + core->tail;
}

/* The running tick's eight samples at 64 Hz. At least 68 earlier ones stand before them. */
ICTUS_INLINE ictus_lanes *ictus_stream(const ictus *core, unsigned group) {
    return (ictus_lanes *)core->stream + (size_t)group * ICTUS_STREAM_ + core->stream_place;
}

/* For the `spectrum` hook: the 128 samples at 64 Hz that were transformed, and one more. */
ICTUS_INLINE ictus_lanes *ictus_segment(const ictus *core, unsigned group) {
    return (ictus_lanes *)core->stream + (size_t)group * ICTUS_STREAM_;
}

/* How many of `total` steps are due by now, if they are to end a frame before the tick does.
 * The tick's last frame has enough to do. */
static inline uint32_t ictus_share(const ictus *core, uint32_t total) {
    const uint32_t span = core->tick_frames - 1U;
    return core->filled >= span ? total : total * core->filled / span;
}

/* Whether the last `seconds` held a fault. The second after one counts, as filters still ring. */
ICTUS_INLINE int ictus_is_faulty(const ictus *core, unsigned channel, uint32_t seconds) {
    return core->tracks[channel].clean_s <= seconds;
}

/* A feature over all channels leaves faulty ones out, and is itself faulty beyond a quarter. */
ICTUS_INLINE int ictus_too_many(const ictus_job *job, uint32_t faulty_channels) {
    return 4 * faulty_channels > job->detector->channel_count;
}

#endif
