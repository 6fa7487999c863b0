/* Written by `make presets`. */
#include "ictus/ictus.h"

static const ictus_channel ictus_preset_512_channels[] = {
    {0, 1},
};

static const int32_t ictus_preset_512_taps[] = {
    -22,  -10,  21,   76,   165,  295,  474,  692, 1001, 1317, 1646, 1964, 2246, 2469, 2615, 2691,
    2615, 2469, 2246, 1964, 1646, 1318, 1001, 692, 473,  295,  165,  76,   21,   -10,  -23,  0,
};

static const int32_t ictus_preset_512_bin_weights[] = {
    19200, 19208, 19230, 19268, 19322, 19390, 19475, 19575, 19692, 19825, 19975, 20142, 20327,
    20531, 20753, 20996, 21258, 21542, 21847, 22176, 22529, 22907, 23311, 23743, 24204, 24696,
    25221, 25780, 26376, 27010, 27686, 28405, 29171, 29986, 30855, 31781, 32767, 32767, 32767,
    32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767, 32767,
};

static const int32_t ictus_preset_512_slope_filter[] = {
    793, 6306, 817, 5507, 865, 3897, 938, 1483,
};

static const ictus_band_power_settings ictus_preset_512_ratio = {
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

static const ictus_detector ictus_preset_512_detectors[] = {
    {&ictus_band_power, &ictus_preset_512_ratio, NULL, 0, 1},
};

const ictus_config ictus_preset_512 = {
    512,                           /* rate_hz */
    2,                             /* electrode_count */
    -32768,                        /* clip_low */
    32767,                         /* clip_high */
    1,                             /* channel_count */
    1,                             /* detector_count */
    32,                            /* tap_count */
    ictus_preset_512_channels,     /* channels */
    ictus_preset_512_detectors,    /* detectors */
    ictus_preset_512_taps,         /* taps */
    ictus_preset_512_bin_weights,  /* bin_weights */
    ictus_preset_512_slope_filter, /* slope_filter */
};
