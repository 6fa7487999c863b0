/* Written by `make presets`. */
#include "ratio.h"

static const int32_t ictus_preset_256_taps[] = {
    3, 195, 649, 1449, 2658, 3902, 4871, 5282, 4871, 3903, 2658, 1449, 648, 195, 2, 0,
};

static const int32_t ictus_preset_256_bin_weights[] = {
    18663, 18671, 18694, 18733, 18788, 18859, 18947, 19050, 19170, 19308, 19463, 19636, 19827,
    20037, 20267, 20517, 20789, 21082, 21399, 21739, 22104, 22496, 22915, 23363, 23842, 24353,
    24898, 25480, 26099, 26759, 27463, 28212, 29011, 29862, 30769, 31736, 32767, 32767, 32767,
    32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767,
};

const ictus_config ictus_preset_256 = {
    256,                          /* rate_hz */
    2,                            /* electrode_count */
    -32768,                       /* clip_low */
    32767,                        /* clip_high */
    1,                            /* channel_count */
    1,                            /* detector_count */
    16,                           /* tap_count */
    ictus_preset_channels,        /* channels */
    ictus_preset_detectors,       /* detectors */
    ictus_preset_256_taps,        /* taps */
    ictus_preset_256_bin_weights, /* bin_weights */
    NULL,                         /* slope_filter */
};
