/* Six taps halve the rate. A difference over two steps and eight poles follow at 128 Hz, and the
 * samples in between are interpolated. At that rate the poles lie far from 1, so single products of
 * 32 bits are precise enough. */
#include "half_rate.h"

#define STEPS (ICTUS_USUAL_TICK / 2)
/* What rounding down in the feedback takes from the slope on average. */
#define ROUNDING_Q10 67

static const int32_t taps_q15[6] = {16, 32, 64, 138, 148, 59}; /* newest sample first */
static const int32_t poles_q8[2][4] = {{534, -542, 285, -61}, {372, -304, 128, -32}};

/* The state: the taps' two unfinished sums and last two finished ones, the last four outputs of
 * each four poles, and the last three slopes. */
enum { UNFINISHED = 0, FINISHED = 2, OUTPUTS = 4, SLOPES = 12 };

/* The M4 runs the passes in one straight line. A smaller CPU gives each all its registers. */
#if ICTUS_ARM_DSP
#define PASS ICTUS_INLINE
#else
#define PASS ICTUS_KERNEL
#endif

/* Returns the next four values, and moves on. Only the M4 has room to load them at once. */
ICTUS_INLINE const ictus_lanes *next_four(const ictus_lanes **from, ictus_lanes loaded[4]) {
    if (ICTUS_ARM_DSP) {
        ictus_load4(loaded, from);
        return loaded;
    }
    *from += 4;
    return *from - 4;
}

void ictus_half_rate_prime(ictus_lanes *state, const ictus_lanes *level, int32_t limit_q10) {
    state[UNFINISHED + 1] = *level * (taps_q15[4] + taps_q15[5]);
    state[UNFINISHED] = state[UNFINISHED + 1] + *level * (taps_q15[2] + taps_q15[3]);
    state[FINISHED] = state[UNFINISHED] + *level * (taps_q15[0] + taps_q15[1]);
    state[FINISHED + 1] = state[FINISHED];
    for (unsigned n = OUTPUTS; n < ICTUS_HALF_RATE_STATE_; n++) {
        state[n] = ictus_spread(n < SLOPES ? 0 : limit_q10 + ROUNDING_Q10);
    }
}

/* Each sample is read once, and goes into the three sums that it belongs to. */
PASS void halve(ictus_lanes *out, const ictus_lanes *x, ictus_lanes *state) {
    int32_t h[6] = {taps_q15[0], taps_q15[1], taps_q15[2], taps_q15[3], taps_q15[4], taps_q15[5]};
    ICTUS_HOLD(h[3]); /* the first three are shifts */
    ICTUS_HOLD(h[4]);
    ICTUS_HOLD(h[5]);
    ictus_lanes next[2];
    ictus_lanes last[2];
    ictus_read2(&next[0], &next[1], state + UNFINISHED);
    ictus_read2(&last[0], &last[1], state + FINISHED);
    const ictus_lanes *const end = out + STEPS;
    ICTUS_IN_LINE
    do {
        ictus_lanes loaded[4];
        const ictus_lanes *v = next_four(&x, loaded);
        ictus_lanes first = next[0] + v[1] * h[0] + v[0] * h[1];
        ICTUS_HOLD(first);
        ictus_lanes second = next[1] + v[3] * h[0] + v[2] * h[1] + v[1] * h[2] + v[0] * h[3];
        ICTUS_HOLD(second);
        next[0] = v[3] * h[2] + v[2] * h[3] + v[1] * h[4] + v[0] * h[5];
        next[1] = v[3] * h[4] + v[2] * h[5];
        ictus_write2(out, first - last[0], second - last[1]);
        last[0] = first;
        last[1] = second;
        ICTUS_HOLD(next[0]);
        ICTUS_HOLD(next[1]);
        out += 2;
    } while (out != end);
    ictus_write2(state + UNFINISHED, next[0], next[1]);
    ictus_write2(state + FINISHED, last[0], last[1]);
}

/* `y` holds the last four outputs in Q7, the newest first. */
ICTUS_INLINE ictus_lanes resonated(ictus_lanes x, ictus_lanes y[4], const int32_t a[4]) {
    const ictus_lanes out = x + y[3] * a[3] + y[2] * a[2] + y[1] * a[1] + y[0] * a[0];
    y[3] = y[2];
    y[2] = y[1];
    y[1] = y[0];
    y[0] = out >> 8;
    return out;
}

/* Four poles, in place, in Q15. After four steps, each of `y` is back in its register. */
PASS void resonate(ictus_lanes *x, const int32_t poles[4], ictus_lanes *state) {
    int32_t a[4] = {poles[0], poles[1], poles[2], poles[3]};
    ICTUS_HOLD(a[0]);
    ICTUS_HOLD(a[1]);
    ICTUS_HOLD(a[2]);
    ICTUS_HOLD(a[3]);
    ictus_lanes y[4];
    ictus_read2(&y[0], &y[1], state);
    ictus_read2(&y[2], &y[3], state + 2);
    ICTUS_IN_LINE
    for (int round = 0; round < STEPS / 4; round++) {
        ictus_lanes loaded[4];
        if (ICTUS_ARM_DSP) {
            ictus_read4(loaded, x);
        }
        ictus_lanes *v = ICTUS_ARM_DSP ? loaded : x;
        v[0] = resonated(v[0], y, a);
        v[1] = resonated(v[1], y, a);
        v[2] = resonated(v[2], y, a);
        v[3] = resonated(v[3], y, a);
        if (ICTUS_ARM_DSP) {
            ictus_store4(&x, loaded);
        } else {
            x += 4;
        }
    }
    ictus_write2(state, y[0], y[1]);
    ictus_write2(state + 2, y[2], y[3]);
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
PASS ictus_bits compare(const ictus_lanes *slope_q15, ictus_lanes *state, int32_t limit_q10) {
    comparison s;
    s.lift = limit_q10 + ROUNDING_Q10;
    s.span = 2 * (uint32_t)limit_q10;
    s.between_span = 2 * s.span - s.span / 4;
    s.pulses = (ictus_bits)ictus_spread(0);
    s.a = state[0];
    ictus_read2(&s.b, &s.c, state + 1);
    ICTUS_IN_LINE
    for (int round = 0; round < STEPS / 4; round++) {
        ictus_lanes loaded[4];
        const ictus_lanes *v = next_four(&slope_q15, loaded);
        compare_two(&s, v[0]);
        compare_two(&s, v[1]);
        compare_two(&s, v[2]);
        compare_two(&s, v[3]);
    }
    state[0] = s.a;
    ictus_write2(state + 1, s.b, s.c);
    return s.pulses;
}

ICTUS_APART ictus_bits ictus_half_rate_pulses(const ictus_lanes *x, ictus_lanes *state,
                                              int32_t limit_q10) {
    ictus_lanes values[STEPS];
    halve(values, x, state);
    resonate(values, poles_q8[0], state + OUTPUTS);
    resonate(values, poles_q8[1], state + OUTPUTS + 4);
    return compare(values, state + SLOPES, limit_q10);
}
