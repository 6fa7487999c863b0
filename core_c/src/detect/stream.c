#include "stream.h"

#include "../dsp/resample.h"
#include "method.h"

#define LOWEST_HALVED_HZ 100U

static unsigned halvings_of(const ictus_config *config) {
    return ICTUS_HALVINGS_(config->tap_count);
}

static uint8_t phase_shift(uint32_t rate_hz) {
    uint8_t shift = 0;
    while (shift < 6 && !((rate_hz >> shift) & 1U)) {
        shift++;
    }
    return shift;
}

static uint32_t words_in_phase(const ictus_config *config) {
    return (uint32_t)ICTUS_TAPS_(config->tap_count) >> (halvings_of(config) > 0);
}

ICTUS_COLD uint32_t ictus_tap_words(const ictus_config *config) {
    return (UINT32_C(64) >> phase_shift(ictus_polyphase_hz(config))) * words_in_phase(config);
}

static uint32_t size_of(int32_t tap) {
    return tap < 0 ? 0U - (uint32_t)tap : (uint32_t)tap;
}

/* Whether each phase's taps add up to under 2^15 in size. */
static int cannot_overflow(const ictus_config *config) {
    const uint32_t words = ictus_tap_words(config), each = words_in_phase(config);
    uint32_t room = 0;
    for (uint32_t n = 0; n < words; n++) {
        const int32_t word = config->taps[n];
        const uint32_t size = halvings_of(config) > 0
                                  ? size_of((int16_t)word) + size_of(ICTUS_HIGH(word))
                                  : size_of(word);
        room = n % each == 0 ? INT16_MAX : room;
        if (size > room) {
            return 0;
        }
        room -= size;
    }
    return 1;
}

ICTUS_COLD int ictus_resampler_is_valid(const ictus_config *config) {
    const uint32_t rate_hz = ictus_polyphase_hz(config), taps = ICTUS_TAPS_(config->tap_count);
    /* In sixty-fourths of a sample: the newest tap must lie within 5/64 s, which the input has
     * reached. Halving delays the signal by under 1.5 samples. */
    const uint32_t ahead_q6 = 32 * taps + (halvings_of(config) > 0 ? 96 : 0);
    return config->taps != NULL && taps > 0 && taps % 4 == 0 && ahead_q6 < 5 * rate_hz &&
           rate_hz >= LOWEST_HALVED_HZ && rate_hz << halvings_of(config) == config->rate_hz &&
           cannot_overflow(config);
}

ICTUS_COLD void ictus_set_up_stream(ictus *core) {
    const ictus_config *config = core->config;
    const uint32_t rate_hz = ictus_polyphase_hz(config), taps = ICTUS_TAPS_(config->tap_count);
    const unsigned shift = phase_shift(rate_hz);
    /* The host designs the taps for what this rounding to a phase leaves of the delay. */
    const uint32_t delay_q6 =
        (96U - (96U >> halvings_of(config)) + (1U << shift >> 1)) >> shift << shift;
    core->stream.phase_shift = (uint8_t)shift;
    core->stream.tail = (uint16_t)ICTUS_TAIL_(rate_hz, taps);
    core->stream.row_length = (uint16_t)ICTUS_HALVED_ROW_(config->rate_hz, config->tap_count);
    core->stream.position_q6 =
        64 * (core->stream.tail + 1U - taps / 2) + delay_q6 - ICTUS_STREAM_LAG * rate_hz;
}

static void open_filter(ictus_polyphase *filter, const ictus *core) {
    const ictus_config *config = core->config;
    filter->taps = config->taps;
    filter->step_q6 = ictus_polyphase_hz(config);
    filter->tap_count = ICTUS_TAPS_(config->tap_count);
    filter->phase_shift = core->stream.phase_shift;
    /* A tick starts with the first whole sample at or after its time. */
    filter->position_q6 =
        core->stream.position_q6 - 8 * ((0U - core->clock.tick * filter->step_q6) & 7);
}

/* A group's row at the halved rate: a tail and the tick, then for each halving the sum that it has
 * begun and its last input. */
static ictus_lanes *halved_row(const ictus *core, unsigned group) {
    return (ictus_lanes *)core->stream.halved + (size_t)group * core->stream.row_length;
}

static ictus_lanes *halving_state(const ictus *core, unsigned group) {
    return halved_row(core, group + 1) - (size_t)2 * halvings_of(core->config);
}

/* Halves the tick's samples into the group's row, in Q8. Returns how many that gave. */
static size_t halve(const ictus *core, unsigned group) {
    const unsigned tick = core->clock.tick, halvings = halvings_of(core->config);
    ictus_lanes *x = ictus_samples(core, group), *state = halving_state(core, group);
    size_t count = core->clock.tick_frames;
    for (unsigned n = 0; n < halvings; n++, state += 2) {
        /* Outputs fall on the even samples of a second, each with the sample before it. */
        const size_t is_even = ~ictus_tick_start((uint32_t)core->config->rate_hz >> n, tick) & 1U;
        ictus_lanes *out = n + 1 < halvings ? ictus_scratch(core) + 1
                                            : halved_row(core, group) + core->stream.tail;
        x[-1] = state[1];
        state[1] = x[count - 1];
        count = (count + is_even) / 2;
        ictus_halve(out, x - is_even, count, state, n == 0 ? 5 : 0, n == 0 ? 0 : 3);
        x = out;
    }
    return count;
}

static void resample_group(const ictus *core, unsigned group, const ictus_polyphase *filter) {
    if (halvings_of(core->config) == 0) {
        const ictus_lanes *row = ictus_samples(core, group) - core->stream.tail;
        ictus_resample_counts(ictus_stream(core, group), row, filter);
    } else {
        const size_t count = halve(core, group);
        ictus_resample_q8(ictus_stream(core, group), halved_row(core, group), filter);
        ictus_slide(halved_row(core, group), count, core->stream.tail);
    }
}

ICTUS_APART void ictus_resample(const ictus *core) {
    ictus_polyphase filter;
    open_filter(&filter, core);
    for (unsigned group = 0; group < core->input.groups; group++) {
        if (ictus_needs(core, group) & ICTUS_NEEDS_STREAM) {
            resample_group(core, group, &filter);
        }
    }
}

/* The input's rows are full of the first sample. A tick of that leaves the filters as they were,
 * and gives the level at which the stream starts. */
ICTUS_COLD void ictus_start_stream(const ictus *core) {
    for (unsigned group = 0; group < core->input.groups; group++) {
        ictus_lanes level = *ictus_samples(core, group);
        const ictus_lanes level_q8 = level * 256;
        ictus_fill(halved_row(core, group), &level_q8, core->stream.row_length);
        ictus_lanes *state = halving_state(core, group);
        for (unsigned n = halvings_of(core->config); n > 0; n--, level = level_q8) {
            *state++ = 4 * level;
            *state++ = level;
        }
    }
    ictus_resample(core);
    for (unsigned group = 0; group < core->input.groups; group++) {
        if (ictus_needs(core, group) & ICTUS_NEEDS_STREAM) {
            ictus_fill(ictus_segment(core, group), ictus_stream(core, group), ICTUS_STREAM_);
        }
    }
}
