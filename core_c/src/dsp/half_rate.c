/* Six taps halve the rate. A difference over two steps and eight poles follow at 128 Hz, and the
 * samples in between are interpolated. At that rate the poles lie far from 1, so single products of
 * 32 bits are precise enough. tools/fit_half_rate.py fits such taps and poles. */
#include "slope.h"

#define STEPS (ICTUS_PULSE_SAMPLES / 2)
/* What rounding down in the feedback takes from the slope on average. */
#define ROUNDING_Q10 67

static const int32_t taps_q15[6] = {16, 32, 64, 138, 148, 59}; /* newest sample first */
static const int32_t poles_q8[2][4] = {{534, -542, 285, -61}, {372, -304, 128, -32}};

/* The state: the taps' two unfinished sums and last two finished ones, the last four outputs of
 * each four poles, and the last three slopes. */
enum { UNFINISHED = 0, FINISHED = 2, OUTPUTS = 4, SLOPES = 12 };

void ictus_half_rate_prime(ictus_lanes *state, const ictus_lanes *level, int32_t limit_q10) {
    state[UNFINISHED + 1] = *level * (taps_q15[4] + taps_q15[5]);
    state[UNFINISHED] = state[UNFINISHED + 1] + *level * (taps_q15[2] + taps_q15[3]);
    state[FINISHED] = state[UNFINISHED] + *level * (taps_q15[0] + taps_q15[1]);
    state[FINISHED + 1] = state[FINISHED];
    for (unsigned n = OUTPUTS; n < ICTUS_HALF_RATE_STATE_; n++) {
        state[n] = ictus_spread(n < SLOPES ? 0 : limit_q10 + ROUNDING_Q10);
    }
}

/* Each sample is read once, and goes into the three sums that it belongs to. Returns the finished
 * sum less `last`, which it replaces. */
ICTUS_INLINE ictus_lanes halved(const ictus_lanes **x, ictus_lanes sums[2], ictus_lanes *last) {
    const int32_t *h = taps_q15;
    ictus_lanes two[2];
    ictus_load2(two, x);
    const ictus_lanes finished = sums[0] + two[1] * h[0] + two[0] * h[1], before = *last;
    sums[0] = sums[1] + two[1] * h[2] + two[0] * h[3];
    sums[1] = two[1] * h[4] + two[0] * h[5];
    *last = finished;
    return finished - before;
}

ICTUS_KERNEL void halve(ictus_lanes *out, const ictus_lanes *x, ictus_lanes *state) {
    ictus_lanes sums[2] = {state[UNFINISHED], state[UNFINISHED + 1]};
    ictus_lanes last[2] = {state[FINISHED], state[FINISHED + 1]};
    for (const ictus_lanes *const end = out + STEPS; out != end;) {
        ictus_lanes two[2];
        two[0] = halved(&x, sums, &last[0]);
        two[1] = halved(&x, sums, &last[1]);
        ictus_store2(&out, two);
    }
    ictus_write2(state + UNFINISHED, sums[0], sums[1]);
    ictus_write2(state + FINISHED, last[0], last[1]);
}

/* `y` holds the last four outputs in Q7, the newest first. The sum is unsigned, as in slope.c. */
ICTUS_INLINE ictus_lanes resonated(ictus_lanes x, ictus_bits y[4], const uint32_t a[4]) {
    const ictus_lanes out =
        (ictus_lanes)((ictus_bits)x + y[3] * a[3] + y[2] * a[2] + y[1] * a[1] + y[0] * a[0]);
    y[3] = y[2];
    y[2] = y[1];
    y[1] = y[0];
    y[0] = (ictus_bits)(out >> 8);
    return out;
}

ICTUS_INLINE void resonate_two(ictus_lanes *x, ictus_bits y[4], const uint32_t a[4]) {
    ictus_lanes first, second;
    ictus_read2(&first, &second, x);
    first = resonated(first, y, a);
    ictus_write2(x, first, resonated(second, y, a));
}

/* Four poles, in place, in Q15. After four steps, each of `y` is back where it began. */
ICTUS_KERNEL void resonate(ictus_lanes *x, const int32_t poles[4], ictus_lanes *state) {
    const uint32_t a[4] = {(uint32_t)poles[0], (uint32_t)poles[1], (uint32_t)poles[2],
                           (uint32_t)poles[3]};
    ictus_bits y[4] = {(ictus_bits)state[0], (ictus_bits)state[1], (ictus_bits)state[2],
                       (ictus_bits)state[3]};
    for (const ictus_lanes *const end = x + STEPS; x != end; x += 4) {
        resonate_two(x, y, a);
        resonate_two(x + 2, y, a);
    }
    ictus_write2(state, (ictus_lanes)y[0], (ictus_lanes)y[1]);
    ictus_write2(state + 2, (ictus_lanes)y[2], (ictus_lanes)y[3]);
}

typedef struct {
    ictus_lanes a, b, c; /* the last three slopes, lifted */
    ictus_bits pulses;
    int32_t lift;
    uint32_t span, between_span;
} comparison;

ICTUS_INLINE void compare_two(comparison *s, ictus_lanes slope_q15) {
    const ictus_lanes d = (slope_q15 >> 5) + s->lift;
    const ictus_lanes between = s->b + s->c - ((s->a + d) >> 3); /* 1.75 times the slope there */
    s->pulses = ictus_shift_in(s->pulses, (ictus_bits)between, s->between_span);
    s->pulses = ictus_shift_in(s->pulses, (ictus_bits)s->c, s->span);
    s->a = s->b;
    s->b = s->c;
    s->c = d;
}

/* With the limit added, a slope is too steep just if it lies outside 0 to twice the limit.
 * The slopes are those of samples 3, 5, ... 33: the Butterworth filter lags by more than this one,
 * so the last of them is known in time. */
ICTUS_KERNEL ictus_bits compare(const ictus_lanes *slope_q15, ictus_lanes *state,
                                int32_t limit_q10) {
    comparison s;
    s.lift = limit_q10 + ROUNDING_Q10;
    s.span = 2 * (uint32_t)limit_q10;
    s.between_span = 2 * s.span - s.span / 4;
    s.pulses = (ictus_bits)ictus_spread(0);
    s.a = state[0];
    s.b = state[1];
    s.c = state[2];
    for (const ictus_lanes *const end = slope_q15 + STEPS; slope_q15 != end; slope_q15 += 4) {
        compare_two(&s, slope_q15[0]);
        compare_two(&s, slope_q15[1]);
        compare_two(&s, slope_q15[2]);
        compare_two(&s, slope_q15[3]);
    }
    state[0] = s.a;
    ictus_write2(state + 1, s.b, s.c);
    return s.pulses;
}

ictus_bits ictus_half_rate_pulses(const ictus_lanes *x, size_t count, const int32_t *filter,
                                  ictus_lanes *state, int32_t limit_q10, ictus_lanes *scratch) {
    (void)count;
    (void)filter;
    halve(scratch, x, state);
    resonate(scratch, poles_q8[0], state + OUTPUTS);
    resonate(scratch, poles_q8[1], state + OUTPUTS + 4);
    return compare(scratch, state + SLOPES, limit_q10);
}
