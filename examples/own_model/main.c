/* Runs a model of your own on the core's feature vectors. train.py writes the two headers.
 * It reads int16 frames from standard input, and prints each second's sample count and class. */
#include <stdio.h>

#include "ictus/feature_vector.h"
#include "ictus_config.h"
#include "own_model.h"

#define CHANNELS (sizeof ictus_patient_channels / sizeof ictus_patient_channels[0])

static ictus core;
static int32_t memory[ICTUS_PATIENT_WORDS];

static void on_event(void *user, const ictus_event *event) {
    int16_t features[CHANNELS * ICTUS_FEATURES];
    (void)user;
    if (event->kind > ICTUS_FAULT) { /* not the end of a window */
        return;
    }
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        int16_t *own = features + channel * ICTUS_FEATURES;
        if (ictus_feature_vector(&core, event->detector, channel, own) != ICTUS_NORMAL) {
            printf("%lu unknown\n", (unsigned long)event->sample);
            return;
        }
    }
    const int32_t is_seizure = own_model_predict(features, CHANNELS * ICTUS_FEATURES);
    printf("%lu %s\n", (unsigned long)event->sample, is_seizure ? "seizure" : "normal");
}

int main(void) {
    int16_t frame[ICTUS_PATIENT_ELECTRODES];
    if (ictus_init(&core, &ictus_patient, memory, sizeof memory, on_event, NULL) != ICTUS_OK) {
        return 1;
    }
    while (fread(frame, sizeof frame, 1, stdin) == 1) {
        ictus_push(&core, frame, 1);
    }
    ictus_flush(&core);
    return 0;
}
