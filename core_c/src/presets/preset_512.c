/* Written by `make presets`. */
#include "ratio.h"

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

const ictus_config ictus_preset_512 = {
    512,                           /* rate_hz */
    2,                             /* electrode_count */
    -32768,                        /* clip_low */
    32767,                         /* clip_high */
    1,                             /* channel_count */
    1,                             /* detector_count */
    32,                            /* tap_count */
    ictus_preset_channels,         /* channels */
    ictus_preset_detectors,        /* detectors */
    ictus_preset_512_taps,         /* taps */
    ictus_preset_512_bin_weights,  /* bin_weights */
    ictus_preset_512_slope_filter, /* slope_filter */
};
