/* Written by `make presets`. */
#include "ictus/ictus.h"

static const ictus_channel ictus_preset_channels[] = {
    {0, 1},
};

static const ictus_band_power_settings ictus_preset_ratio = {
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

static const ictus_detector ictus_preset_detectors[] = {
    {&ictus_band_power, &ictus_preset_ratio, NULL, 0, 1},
};
