/* Ready configurations for electrode 0 less electrode 1, at 0.25 uV a count. Written by
 * `make presets`. */
#ifndef ICTUS_PRESETS_H
#define ICTUS_PRESETS_H

#include "ictus/config.h"
#include "ictus/memory.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The default detector, which learns for 2 min and bridges short losses. */
extern const ictus_config ictus_preset_consensus_250;
extern const ictus_config ictus_preset_consensus_256;
extern const ictus_config ictus_preset_consensus_500;
extern const ictus_config ictus_preset_consensus_512;
extern const ictus_config ictus_preset_consensus_1000;

/* For those rates only: the length of its int32_t array for ictus_init. */
#define ICTUS_PRESET_CONSENSUS_WORDS(rate)                                                         \
    (ICTUS_INPUT_WORDS(rate, 1, ICTUS_CONSENSUS_TAPS_(rate), 0) +                                  \
     ICTUS_FOLLOWING_CONSENSUS_WORDS(1) + ICTUS_PROTECTION_WORDS(1))
#define ICTUS_CONSENSUS_TAPS_(rate)                                                                \
    ((rate) == 250    ? 36                                                                         \
     : (rate) == 256  ? 36                                                                         \
     : (rate) == 500  ? 36 + ICTUS_AFTER_HALVINGS(1)                                               \
     : (rate) == 512  ? 36 + ICTUS_AFTER_HALVINGS(1)                                               \
     : (rate) == 1000 ? 36 + ICTUS_AFTER_HALVINGS(2)                                               \
                      : 0)

/* `ratio` with the paper's settings and a baseline of 30 min. Each has the filters for every method
 * and for bands up to 18 Hz, so a copy with other `channels` and `detectors` runs those. */
extern const ictus_config ictus_preset_250;
extern const ictus_config ictus_preset_256;
extern const ictus_config ictus_preset_500;
extern const ictus_config ictus_preset_512;
extern const ictus_config ictus_preset_1000;

/* For those rates only: its tap_count, and the length of its int32_t array for ictus_init. */
#define ICTUS_PRESET_TAPS(rate)                                                                    \
    ((rate) == 250    ? 24                                                                         \
     : (rate) == 256  ? 16                                                                         \
     : (rate) == 500  ? 48                                                                         \
     : (rate) == 512  ? 32                                                                         \
     : (rate) == 1000 ? 96                                                                         \
                      : 0)
#define ICTUS_PRESET_WORDS(rate)                                                                   \
    (ICTUS_INPUT_WORDS(rate, 1, ICTUS_PRESET_TAPS(rate), 0) + ICTUS_BAND_POWER_WORDS(1, 3))

#ifdef __cplusplus
}
#endif
#endif
