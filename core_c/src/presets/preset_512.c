/* Written by `make presets`. */
#include "ictus/ictus.h"

static const ictus_channel ictus_preset_512_channels[] = {
    {0, 1},
};

static const int32_t ictus_preset_512_taps[] = {
    -33,  -64,  -106, -155, -207, -254, -286, -287, -214, -90,  105,  374,  709, 1095,
    1509, 1913, 2263, 2553, 2736, 2799, 2736, 2552, 2264, 1913, 1509, 1095, 709, 374,
    105,  -90,  -214, -287, -286, -254, -207, -155, -106, -64,  -33,  0,
};

static const int32_t ictus_preset_512_bin_weights[] = {
    29611, 29606, 29591, 29567, 29533, 29492, 29443, 29388, 29328, 29265, 29199, 29134, 29069,
    29007, 28950, 28900, 28858, 28827, 28807, 28802, 28812, 28840, 28888, 28958, 29050, 29168,
    29314, 29488, 29694, 29934, 30210, 30523, 30878, 31277, 31723, 32218, 32767, 32767, 32767,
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
    40,                            /* tap_count */
    ictus_preset_512_channels,     /* channels */
    ictus_preset_512_detectors,    /* detectors */
    ictus_preset_512_taps,         /* taps */
    ictus_preset_512_bin_weights,  /* bin_weights */
    ictus_preset_512_slope_filter, /* slope_filter */
};
