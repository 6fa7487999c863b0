/* Written by `make presets`. */
#include "ictus/ictus.h"

static const ictus_channel ictus_preset_256_channels[] = {
    {0, 1},
};

static const int32_t ictus_preset_256_taps[] = {
    -117, -295, -494, -565, -192, 734,  2180, 3833, 5136, 5635,
    5136, 3833, 2180, 733,  -193, -566, -494, -295, -117, 1,
};

static const int32_t ictus_preset_256_bin_weights[] = {
    29499, 29495, 29482, 29460, 29431, 29394, 29351, 29303, 29250, 29194, 29137, 29080, 29024,
    28972, 28924, 28882, 28849, 28826, 28815, 28817, 28834, 28869, 28922, 28996, 29093, 29214,
    29361, 29537, 29743, 29981, 30254, 30564, 30914, 31306, 31744, 32229, 32767, 32767, 32767,
    32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767,
};

static const int32_t ictus_preset_256_slope_filter[] = {
    2646, 10360, 2780, 9227, 3066, 6801, 3543, 2760,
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
    256,                           /* rate_hz */
    2,                             /* electrode_count */
    -32768,                        /* clip_low */
    32767,                         /* clip_high */
    1,                             /* channel_count */
    1,                             /* detector_count */
    20,                            /* tap_count */
    ictus_preset_256_channels,     /* channels */
    ictus_preset_256_detectors,    /* detectors */
    ictus_preset_256_taps,         /* taps */
    ictus_preset_256_bin_weights,  /* bin_weights */
    ictus_preset_256_slope_filter, /* slope_filter */
};
