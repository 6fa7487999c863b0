/* Feeds the core from an ADC interrupt, with no host. `ictus export` writes ictus_config.h.
 *
 * Call detector_start once, detector_on_frame from the interrupt, and detector_poll from the main
 * loop. You supply detector_on_alarm. The queue rides out a stall of 3/8 s. Frames that are lost in
 * a longer one go to ictus_gap, which bridges them or restarts exactly as it does on the desk. */
#include "adc_callback.h"

#include "ictus_config.h"

/* The core costs least in blocks of an eighth of a second. */
#define BLOCK_FRAMES ((ICTUS_PATIENT_RATE_HZ + 7) / 8)
#define BLOCKS 4U

static ictus core;
static int32_t memory[ICTUS_PATIENT_WORDS];
static struct {
    int16_t frames[BLOCK_FRAMES][ICTUS_PATIENT_ELECTRODES];
    uint32_t lost_before;
    volatile uint8_t is_full;
} blocks[BLOCKS];

static void on_event(void *user, const ictus_event *event) {
    (void)user;
    if (event->kind == ICTUS_ALARM) {
        detector_on_alarm(event);
    }
}

ictus_status detector_start(void) {
    return ictus_init(&core, &ictus_patient, memory, sizeof memory, on_event, NULL);
}

void detector_on_frame(const int16_t *samples) {
    static unsigned filling, frames;
    static uint32_t lost;
    if (blocks[filling].is_full) { /* the main loop is late */
        lost++;
        return;
    }
    for (unsigned n = 0; n < ICTUS_PATIENT_ELECTRODES; n++) {
        blocks[filling].frames[frames][n] = samples[n];
    }
    if (++frames == BLOCK_FRAMES) {
        blocks[filling].lost_before = lost;
        blocks[filling].is_full = 1;
        filling = (filling + 1U) % BLOCKS;
        lost = frames = 0;
    }
}

void detector_poll(void) {
    static unsigned next;
    for (; blocks[next].is_full; next = (next + 1U) % BLOCKS) {
        ictus_gap(&core, *(volatile uint32_t *)&blocks[next].lost_before);
        ictus_push(&core, blocks[next].frames[0], BLOCK_FRAMES);
        blocks[next].is_full = 0;
    }
}
