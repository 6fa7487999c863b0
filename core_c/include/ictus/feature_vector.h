/* What ictus_learnt measures on each channel once a second, for a model of your own.
 * `ictus.feature_vectors` gives the same bits in Python, to train that model on. */
#ifndef ICTUS_FEATURE_VECTOR_H
#define ICTUS_FEATURE_VECTOR_H

#include "ictus/ictus.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Each is in Q8 octaves, so 256 is a doubling. All but the last are the rise of a power over its
 * following baseline. The gamma bands cover the last second, and the others the last two. */
typedef enum {
    ICTUS_FEATURE_SLOW = 0,        /* 0.5 to 2 Hz */
    ICTUS_FEATURE_DELTA = 1,       /* 2.5 to 5 Hz */
    ICTUS_FEATURE_THETA = 2,       /* 5.5 to 8 Hz */
    ICTUS_FEATURE_ALPHA = 3,       /* 8.5 to 11.5 Hz */
    ICTUS_FEATURE_BETA = 4,        /* 12 to 18 Hz */
    ICTUS_FEATURE_HIGH_BETA = 5,   /* 18.5 to 25 Hz */
    ICTUS_FEATURE_GAMMA = 6,       /* about 27 to 40 Hz; 0 at rates under 110 Hz */
    ICTUS_FEATURE_HIGH_GAMMA = 7,  /* about 70 to 85 Hz; 0 at rates under 160 Hz */
    ICTUS_FEATURE_LINE_LENGTH = 8, /* of the signal under 25 Hz, squared */
    ICTUS_FEATURE_RATIO = 9,       /* 12 to 18 Hz over 0.5 to 3 Hz */
    ICTUS_FEATURE_UNEVENNESS = 10, /* above 0 if the waves come and go more than EEG's do */
    ICTUS_FEATURES = 11
} ictus_feature;

/* Copies the newest features of one channel. `detector` and `channel` count as in an event. Call it
 * from the listener, on that detector's event with a kind up to ICTUS_FAULT: one comes each second.
 *
 * It returns ICTUS_NORMAL if the features can be used. Otherwise they are 0, and it returns
 * ICTUS_LEARNING while there is no baseline, or ICTUS_FAULT for flat or clipped input. A detector
 * that is no ictus_learnt, or does not hear the channel, also gives ICTUS_FAULT. */
ictus_kind ictus_feature_vector(const ictus *core, unsigned detector, unsigned channel,
                                int16_t features_q8[ICTUS_FEATURES]);

#ifdef __cplusplus
}
#endif
#endif
