/* From any input rate to 64 Hz, and from there to 32 Hz. */
#include "resample.h"

/* A sum of products, with the samples and taps that come next. */
typedef struct {
    ictus_lanes sum;
    const ictus_lanes *x;
    const int32_t *taps;
} product;

ICTUS_INLINE void add_two_counts(product *p) {
    ictus_lanes x[2];
    int32_t taps[2];
    ictus_load_words(taps, &p->taps);
    ictus_load2(x, &p->x);
    p->sum += x[0] * taps[0];
    ICTUS_HOLD(p->sum);
    p->sum += x[1] * taps[1];
    ICTUS_HOLD(p->sum);
}

ICTUS_INLINE void add_two_q8(product *p, int32_t pair) {
    ictus_lanes x[2];
    ictus_load2(x, &p->x);
    p->sum = ictus_mac_high(ictus_mac_low(p->sum, x[0], pair), x[1], pair);
}

ICTUS_INLINE void add_four(product *p, int is_q8) {
    if (is_q8) {
        int32_t pairs[2];
        ictus_load_words(pairs, &p->taps);
        add_two_q8(p, pairs[0]);
        add_two_q8(p, pairs[1]);
    } else {
        add_two_counts(p);
        add_two_counts(p);
    }
}

ICTUS_INLINE ictus_lanes dot(const ictus_lanes *x, const int32_t *taps, size_t count, int is_q8) {
    product p = {ictus_spread(0), x, taps};
    if (ICTUS_UNROLLED) {
        if (count % 8) {
            add_four(&p, is_q8);
        }
        for (size_t rounds = count / 8; rounds > 0; rounds--) {
            add_four(&p, is_q8);
            add_four(&p, is_q8);
        }
    } else {
        do {
            add_four(&p, is_q8);
        } while (p.x != x + count);
    }
    return p.sum >> (is_q8 ? 0 : 8);
}

ICTUS_INLINE void resample(ictus_lanes *out, const ictus_lanes *x, const ictus_polyphase *filter,
                           size_t tap_count, int is_q8) {
    const int32_t *const phases = filter->taps;
    const size_t words = is_q8 ? tap_count / 2 : tap_count;
    const unsigned phase_shift = filter->phase_shift, step_q6 = filter->step_q6;
    const ictus_lanes *const end = out + 8;
    uint32_t position_q6 = filter->position_q6;
    do {
        const int32_t *taps = phases + (size_t)((position_q6 & 63) >> phase_shift) * words;
        const ictus_lanes *oldest = x + (position_q6 >> 6);
        *out++ = dot(oldest, taps, tap_count, is_q8);
        position_q6 += step_q6;
    } while (out != end);
}

static void resample_counts(void *out, const void *x, const ictus_polyphase *filter) {
    resample(out, x, filter, filter->tap_count, 0);
}

static void resample_q8(void *out, const void *x, const ictus_polyphase *filter) {
    resample(out, x, filter, filter->tap_count, 1);
}

/* The shortest filter serves every rate that halves to 125 or 128 Hz. */
static void resample_q8_by_eight(void *out, const void *x, const ictus_polyphase *filter) {
    resample(out, x, filter, 8, 1);
}

void ictus_choose_polyphase(ictus_polyphase *filter, int is_q8) {
    const int is_eight = ICTUS_UNROLLED && filter->tap_count == 8;
    filter->run = !is_q8 ? resample_counts : is_eight ? resample_q8_by_eight : resample_q8;
}

ICTUS_INLINE ictus_lanes halved(const ictus_lanes **x, ictus_lanes *begun, int is_q8) {
    ictus_lanes two[2];
    ictus_load2(two, x);
    const ictus_lanes both = two[0] + two[1];
    const ictus_lanes sum = *begun + both + 2 * two[0];
    *begun = both + 2 * two[1];
    return sum * (is_q8 ? 1 : 32) >> (is_q8 ? 3 : 0);
}

ICTUS_INLINE void halve(ictus_lanes *out, const ictus_lanes *x, size_t count, ictus_lanes *begun,
                        int is_q8) {
    ictus_lanes older = *begun;
    const ictus_lanes *const end = out + count;
    if (count % 2) {
        *out++ = halved(&x, &older, is_q8);
    }
    do {
        ictus_lanes two[2];
        two[0] = halved(&x, &older, is_q8);
        two[1] = halved(&x, &older, is_q8);
        ictus_store2(&out, two);
    } while (out != end);
    *begun = older;
}

void ictus_halve_counts(ictus_lanes *out, const ictus_lanes *x, size_t count, ictus_lanes *begun) {
    halve(out, x, count, begun, 0);
}

ICTUS_APART void ictus_halve_q8(ictus_lanes *out, const ictus_lanes *x, size_t count,
                                ictus_lanes *begun) {
    halve(out, x, count, begun, 1);
}

/* The odd taps of an equiripple half-band filter, flat to 11.25 Hz, in Q15. */
#define TAPS_1_3 ICTUS_PAIR_OF(10228, -2908)
#define TAPS_5_7 ICTUS_PAIR_OF(1247, -510)
#define TAP_9 168
/* The poles of the 2nd-order Butterworth high-pass, as a state-variable filter: its frequency,
 * and its damping less 1, in Q16. */
#define HIGHPASS ICTUS_PAIR_OF(12043, 20928)

/* Read with its even neighbour, which holds the M4's loads in the order below. */
ICTUS_INLINE ictus_lanes odd_sample(const ictus_lanes *x, int place) {
    ictus_lanes even, odd;
    if (place < 0) {
        ictus_read2(&odd, &even, x + place);
    } else {
        ictus_read2(&even, &odd, x + place - 1);
    }
    return odd;
}

/* The outputs centred on x[0] and x[2]. From one tap to the next, they pass each other a sample. */
ICTUS_INLINE void halve_twice(ictus_lanes sums[2], const ictus_lanes *x) {
    ictus_lanes x1, x3;
    ictus_read2(&sums[0], &x1, x);
    ictus_read2(&sums[1], &x3, x + 2);
    const ictus_lanes back1 = odd_sample(x, -1);
    sums[0] = ictus_mac_low(sums[0] >> 2, back1 + x1, TAPS_1_3);
    sums[1] = ictus_mac_low(sums[1] >> 2, x1 + x3, TAPS_1_3);
    const ictus_lanes back3 = odd_sample(x, -3), x5 = odd_sample(x, 5);
    sums[0] = ictus_mac_high(sums[0], back3 + x3, TAPS_1_3);
    sums[1] = ictus_mac_high(sums[1], back1 + x5, TAPS_1_3);
    const ictus_lanes back5 = odd_sample(x, -5), x7 = odd_sample(x, 7);
    sums[0] = ictus_mac_low(sums[0], back5 + x5, TAPS_5_7);
    sums[1] = ictus_mac_low(sums[1], back3 + x7, TAPS_5_7);
    const ictus_lanes back7 = odd_sample(x, -7), x9 = odd_sample(x, 9);
    sums[0] = ictus_mac_high(sums[0], back7 + x7, TAPS_5_7);
    sums[1] = ictus_mac_high(sums[1], back5 + x9, TAPS_5_7);
    sums[0] = ictus_mac_low(sums[0], odd_sample(x, -9) + x9, TAP_9);
    sums[1] = ictus_mac_low(sums[1], back7 + odd_sample(x, 11), TAP_9);
}

ICTUS_INLINE ictus_lanes highpassed(ictus_lanes x, ictus_lanes *low, ictus_lanes *band) {
    const ictus_lanes high = x - *low - ictus_mac_high(*band, *band, HIGHPASS);
    *band = ictus_mac_low(*band, high, HIGHPASS);
    *low = ictus_mac_low(*low, *band, HIGHPASS);
    return high;
}

ICTUS_APART void ictus_halve_and_highpass(ictus_lanes *out, const ictus_lanes *x,
                                          ictus_lanes state[2], int prime) {
    ictus_lanes low = state[0];
    ictus_lanes band = state[1];
    ICTUS_IN_LINE
    for (size_t n = 0; n < 8; n += 2) {
        ictus_lanes two[2];
        halve_twice(two, x + 2 * n);
        if (n == 0 && ICTUS_RARELY(prime)) {
            low = two[0];
        }
        const ictus_lanes first = highpassed(two[0], &low, &band);
        ictus_write2(out + n, first, highpassed(two[1], &low, &band));
    }
    state[0] = low;
    state[1] = band;
}
