/* Written by `make presets`. */
#include "ictus/ictus.h"

static const ictus_channel ictus_preset_256_channels[] = {
    {0, 1},
};

static const int32_t ictus_preset_256_taps[] = {
    3, 195, 649, 1449, 2658, 3902, 4871, 5282, 4871, 3903, 2658, 1449, 648, 195, 2, 0,
};

static const int32_t ictus_preset_256_bin_weights[] = {
    18663, 18671, 18694, 18733, 18788, 18859, 18947, 19050, 19170, 19308, 19463, 19636, 19827,
    20037, 20267, 20517, 20789, 21082, 21399, 21739, 22104, 22496, 22915, 23363, 23842, 24353,
    24898, 25480, 26099, 26759, 27463, 28212, 29011, 29862, 30769, 31736, 32767, 32767, 32767,
    32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767,
};

static const ictus_band_power_settings ictus_preset_256_ratio = {
    /* band */ {
        24, /* first */
        36, /* last */
    },
    /* divisor */
    {
        1, /* first */
        6, /* last */
    },
    3,           /* segments */
    0x00000000U, /* scale = 0.0 */
                 /* rule */
    {
        1797,        /* baseline_values */
        0x41C00000U, /* k = 24.0 */
        0x00000000U, /* floor = 0.0 */
        240,         /* block_s */
    },
};

static const ictus_detector ictus_preset_256_detectors[] = {
    {&ictus_band_power, &ictus_preset_256_ratio, NULL, 0, 1},
};

const ictus_config ictus_preset_256 = {
    256,                          /* rate_hz */
    2,                            /* electrode_count */
    -32768,                       /* clip_low */
    32767,                        /* clip_high */
    1,                            /* channel_count */
    1,                            /* detector_count */
    16,                           /* tap_count */
    ictus_preset_256_channels,    /* channels */
    ictus_preset_256_detectors,   /* detectors */
    ictus_preset_256_taps,        /* taps */
    ictus_preset_256_bin_weights, /* bin_weights */
    NULL,                         /* slope_filter */
};
