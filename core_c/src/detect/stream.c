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

/* A group's row at the halved rate holds a tail and the tick. It ends with two values for each
 * halving, backwards: the sum that it has begun, and its last input. */
static ictus_lanes *halved_row(const ictus *core, unsigned group) {
    return (ictus_lanes *)core->stream.halved + (size_t)group * core->stream.row_length;
}

/* Outputs fall on the even samples of a second, each with the sample before it. */
ICTUS_INLINE size_t is_even(uint32_t first) {
    return ~first & 1U;
}

/* The halvings after the first, which has left `count` samples from scratch[1] on. Returns how many
 * the last one wrote to the row. */
static size_t halve_further(void *halved, const ictus *core, size_t count) {
    ictus_lanes *row = halved, *x = ictus_scratch(core) + 1;
    ictus_lanes *state = row + core->stream.row_length - 2;
    uint32_t first = ictus_tick_start(core->config->rate_hz, core->clock.tick);
    for (unsigned left = core->stream.halvings - 1U; left > 0; left--) {
        first = (first + 1) / 2;
        state -= 2;
        x[-1] = state[1];
        state[1] = x[count - 1];
        count = (count + is_even(first)) / 2;
        ictus_halve_q8(left > 1 ? x : row + core->stream.tail, x - is_even(first), count, state);
    }
    return count;
}

ICTUS_COLD void ictus_set_up_stream(ictus *core) {
    const ictus_config *config = core->config;
    const uint32_t rate_hz = ictus_polyphase_hz(config), taps = ICTUS_TAPS_(config->tap_count);
    const unsigned shift = phase_shift(rate_hz), halvings = halvings_of(config);
    /* What the halvings delay the signal by, to the nearest phase. */
    const uint32_t delay_q6 = (96U - (96U >> halvings) + (1U << shift >> 1)) >> shift << shift;
    ictus_polyphase *filter = &core->stream.filter;
    filter->taps = config->taps;
    filter->step_q6 = (uint16_t)rate_hz;
    filter->tap_count = (uint16_t)taps;
    filter->phase_shift = (uint8_t)shift;
    ictus_choose_polyphase(filter, halvings > 0);
    core->stream.halvings = (uint8_t)halvings;
    core->stream.halve_further = halvings > 1 ? halve_further : NULL;
    core->stream.tail = (uint16_t)ICTUS_TAIL_(rate_hz, taps);
    core->stream.row_length = (uint16_t)ICTUS_HALVED_ROW_(config->rate_hz, config->tap_count);
    core->stream.first_position_q6 = (uint16_t)(64 * (core->stream.tail + 1U - taps / 2) +
                                                delay_q6 - ICTUS_STREAM_LAG * rate_hz);
}

/* Takes `count` pairs of samples through all halvings, into the row. Returns how many that gave. */
ICTUS_INLINE size_t halve_into(ictus_lanes *row, const ictus *core, const ictus_lanes *x,
                               size_t count) {
    ictus_lanes *out =
        core->stream.halve_further != NULL ? ictus_scratch(core) + 1 : row + core->stream.tail;
    ictus_halve_counts(out, x, count, row + core->stream.row_length - 2);
    return core->stream.halve_further != NULL ? core->stream.halve_further(row, core, count)
                                              : count;
}

ICTUS_APART void ictus_resample(ictus *core) {
    ictus_polyphase *filter = &core->stream.filter;
    /* A tick starts with the first whole sample at or after its time. */
    const uint32_t late_eighths = (0U - core->clock.tick * (uint32_t)filter->step_q6) & 7;
    filter->position_q6 = (uint16_t)(core->stream.first_position_q6 - 8 * late_eighths);
    const size_t before = is_even(ictus_tick_start(core->config->rate_hz, core->clock.tick));
    const size_t pairs = (core->clock.tick_frames + before) / 2, tail = core->stream.tail;
    ictus_lanes *const streams = ictus_stream(core, 0);
    unsigned group = 0;
    do {
        if (!(ictus_needs(core, group) & ICTUS_NEEDS_STREAM)) {
            continue;
        }
        ictus_lanes *out = streams + (size_t)group * ICTUS_STREAM_;
        const ictus_lanes *x = ictus_samples(core, group);
        if (ICTUS_RARELY(core->stream.halvings == 0)) {
            filter->run(out, x - tail, filter);
        } else {
            ictus_lanes *row = halved_row(core, group);
            const size_t count = halve_into(row, core, x - before, pairs);
            filter->run(out, row, filter);
            ictus_slide(row, count, tail);
        }
    } while (++group < core->input.groups);
}

/* The input's rows are full of the first sample. A tick of that leaves the filters as they were,
 * and gives the level at which the stream starts. */
ICTUS_COLD void ictus_start_stream(ictus *core) {
    for (unsigned group = 0; group < core->input.groups; group++) {
        ictus_lanes level = *ictus_samples(core, group);
        const ictus_lanes level_q8 = level * 256;
        ictus_fill(halved_row(core, group), &level_q8, core->stream.row_length);
        ictus_lanes *state = halved_row(core, group + 1);
        for (unsigned n = core->stream.halvings; n > 0; n--, level = level_q8) {
            state -= 2;
            state[0] = 4 * level;
        }
    }
    ictus_resample(core);
    for (unsigned group = 0; group < core->input.groups; group++) {
        if (ictus_needs(core, group) & ICTUS_NEEDS_STREAM) {
            ictus_fill(ictus_segment(core, group), ictus_stream(core, group), ICTUS_STREAM_);
        }
    }
}
