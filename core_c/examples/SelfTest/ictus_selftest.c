/* ictus_golden.h holds a hash of the desktop's events after each second, and after the flush. */
#include "ictus_selftest.h"

#include "ictus_config.h"
#include "ictus_golden.h"

#define SECONDS (sizeof ictus_golden / sizeof ictus_golden[0] - 1)

static uint32_t mix(uint32_t state, uint32_t word) {
    state = (state ^ word) * UINT32_C(0x9E3779B1);
    return state ^ (state >> 15);
}

static int32_t noise(uint32_t step, uint32_t electrode) {
    return (int32_t)(mix(mix(electrode + 1, step), 0) >> 25) - 64;
}

/* Noise at three speeds. The second half adds a square wave of 5 Hz, up to nearly full scale. */
static int16_t sample_at(uint32_t frame, uint32_t electrode) {
    int32_t sample = noise(frame, electrode) + 2 * noise(frame >> 3, electrode) +
                     4 * noise(frame >> 6, electrode);
    if (frame >= (uint32_t)(SECONDS / 2) * ICTUS_PATIENT_RATE_HZ) {
        const int32_t size = INT32_C(32000) >> (electrode % 4);
        sample += (10 * (frame + 3 * electrode) / ICTUS_PATIENT_RATE_HZ) % 2 ? size : -size;
    }
    return (int16_t)(sample >> ICTUS_GOLDEN_SHIFT);
}

static void add_event(void *user, const ictus_event *event) {
    uint32_t *hash = user;
    const uint32_t names = event->kind | (uint32_t)event->detector << 8 |
                           (uint32_t)event->channel << 16 | (uint32_t)event->detail << 24;
    *hash = mix(mix(mix(mix(*hash, event->sample), event->value), event->threshold), names);
}

int ictus_selftest(void) {
    static ictus core;
    static int32_t memory[ICTUS_PATIENT_WORDS];
    static uint32_t hash;
    hash = 1;
    if (ictus_init(&core, &ictus_patient, memory, sizeof memory, add_event, &hash) != ICTUS_OK) {
        return -1;
    }
    for (uint32_t second = 0, frame = 0; second < SECONDS; second++) {
        for (; frame < (second + 1) * ICTUS_PATIENT_RATE_HZ; frame++) {
            int16_t samples[ICTUS_PATIENT_ELECTRODES];
            for (unsigned n = 0; n < ICTUS_PATIENT_ELECTRODES; n++) {
                samples[n] = sample_at(frame, n);
            }
            ictus_push(&core, samples, 1);
        }
        if (hash != ictus_golden[second]) {
            return (int)second + 1;
        }
    }
    ictus_flush(&core);
    return hash == ictus_golden[SECONDS] ? 0 : (int)SECONDS + 1;
}

#ifdef ICTUS_SELFTEST_MAIN
#include <stdio.h>

int main(void) {
    const int result = ictus_selftest();
    printf(result ? "The self-test FAILED at second %d.\n" : "The self-test passed.\n", result);
    return result != 0;
}
#endif
