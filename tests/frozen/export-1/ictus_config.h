/* Written by `ictus export`. A research tool, not a medical device. Include it in one file. */
#ifndef ICTUS_PATIENT_H
#define ICTUS_PATIENT_H

#include "ictus/ictus.h"

#define ICTUS_PATIENT_RATE_HZ 128
#define ICTUS_PATIENT_ELECTRODES 3
/* The length of the int32_t array for ictus_init. */
#define ICTUS_PATIENT_WORDS \
    (ICTUS_INPUT_WORDS(128, 2, 16, 1) + \
     ICTUS_CONSENSUS_WORDS(2) + \
     ICTUS_BAND_POWER_WORDS(2, 3) + \
     ICTUS_BAND_POWER_WORDS(2, 3) + \
     ICTUS_BAND_POWER_WORDS(2, 3) + \
     ICTUS_LIF_WORDS(128, 2, 128) + \
     ICTUS_LIF_PREDICT_WORDS(128, 2, 128, 10) + \
     ICTUS_PSI_WORDS(2, 41, 8, 2, 8, 225) + \
     ICTUS_LINE_LENGTH_WORDS(2))

/* The size of the block for ictus_save. */
#define ICTUS_PATIENT_SAVED_BYTES 1072

/* The order of samples in a frame. One count must be 0.5 uV. */
#define ICTUS_PATIENT_ELECTRODE_NAMES \
    "F7", \
    "T3", \
    "T5"
/* What an event's `channel` and `detector` count. */
#define ICTUS_PATIENT_CHANNEL_NAMES \
    "F7-T3", \
    "T3-T5"
#define ICTUS_PATIENT_DETECTOR_NAMES \
    "consensus", \
    "ratio", \
    "ratio-mono", \
    "power", \
    "lif", \
    "lif-predict", \
    "psi", \
    "line-length"

static const ictus_channel ictus_patient_channels[] = {
    {0, 1}, {1, 2},
};

static const int32_t ictus_patient_taps[] = {
    195, 618, 440, -970, -1769, 1027, 6580, 9532, 6581, 1027, -1769, -970, 439, 618, 196, 0,
};

static const int32_t ictus_patient_bin_weights[] = {
    24414, 24428, 24473, 24545, 24644, 24767, 24910, 25069, 25240, 25417, 25594, 25764, 25922,
    26059, 26171, 26251, 26294, 26296, 26256, 26172, 26046, 25881, 25679, 25448, 25192, 24920,
    24639, 24356, 24080, 23817, 23575, 23360, 23179, 23037, 22940, 22893, 22900, 22968, 23102,
    23306, 23587, 23952, 24408, 24964, 25630, 26418, 27341, 28417, 29663, 31104, 32767,
};

static const int32_t ictus_patient_slope_filter[] = {
    8022, 14719, 8610, 13394, 9961, 10354, 12530, 4573,
};

static const ictus_consensus_settings ictus_patient_consensus = {
    /* bands */ {
        /* [0] */ {
            6, /* first */
            16, /* last */
        },
        /* [1] */ {
            1, /* first */
            4, /* last */
        },
        /* [2] */ {
            36, /* first */
            50, /* last */
        },
    },
    0x34AE10ACU, /* scale = 3.2422156e-07 */
    2, /* agreeing */
    10, /* persist_s */
    /* rule */ {
        1799, /* baseline_values */
        0x40C00000U, /* k = 6.0 */
        0x3E800000U, /* floor = 0.25 */
        120, /* block_s */
    },
};

static const ictus_real ictus_patient_consensus_baselines[] = {
    0x429F71E8U, 0x43990162U, 0x40CBA619U, 0x42861F78U, 0x4365B974U, 0x40CA66B1U,
};

static const ictus_band_power_settings ictus_patient_ratio = {
    /* band */ {
        24, /* first */
        36, /* last */
    },
    /* divisor */ {
        1, /* first */
        6, /* last */
    },
    3, /* segments */
    0x00000000U, /* scale = 0.0 */
    /* rule */ {
        1797, /* baseline_values */
        0x41480000U, /* k = 12.5 */
        0x00000000U, /* floor = 0.0 */
        240, /* block_s */
    },
};

static const ictus_real ictus_patient_ratio_baselines[] = {
    0x3D205E9AU, 0x3D4053BCU,
};

static const ictus_band_power_settings ictus_patient_ratio_mono = {
    /* band */ {
        18, /* first */
        30, /* last */
    },
    /* divisor */ {
        1, /* first */
        6, /* last */
    },
    3, /* segments */
    0x00000000U, /* scale = 0.0 */
    /* rule */ {
        1797, /* baseline_values */
        0x42280000U, /* k = 42.0 */
        0x00000000U, /* floor = 0.0 */
        240, /* block_s */
    },
};

static const ictus_real ictus_patient_ratio_mono_baselines[] = {
    0x3D80265EU, 0x3D92DE3CU,
};

static const ictus_band_power_settings ictus_patient_power = {
    /* band */ {
        18, /* first */
        30, /* last */
    },
    /* divisor */ {
        0, /* first */
        0, /* last */
    },
    3, /* segments */
    0x33E8163BU, /* scale = 1.08073856e-07 */
    /* rule */ {
        1797, /* baseline_values */
        0x42B80000U, /* k = 92.0 */
        0x00000000U, /* floor = 0.0 */
        240, /* block_s */
    },
};

static const ictus_real ictus_patient_power_baselines[] = {
    0x418C3713U, 0x4185B14BU,
};

static const ictus_lif_settings ictus_patient_lif = {
    /* neurons */ {
        20480, /* slope_q10 */
        9480, /* leak_q16 */
        104858, /* spike_q20 */
        128, /* group_size */
    },
    /* rule */ {
        1800, /* baseline_values */
        0x41200000U, /* k = 10.0 */
        0x41A00000U, /* floor = 20.0 */
        100, /* block_s */
    },
};

static const ictus_real ictus_patient_lif_baselines[] = {
    0x3F444444U,
};

static const ictus_lif_predict_settings ictus_patient_lif_predict = {
    /* neurons */ {
        10144, /* slope_q10 */
        9480, /* leak_q16 */
        104858, /* spike_q20 */
        128, /* group_size */
    },
    10, /* window_s */
    300, /* threshold */
};

static const ictus_psi_settings ictus_patient_psi = {
    4, /* first_bin */
    44, /* last_bin */
    8, /* window_s */
    2, /* step_s */
    8, /* hop_s */
    225, /* history */
    225, /* baseline_values */
    37, /* relearn_values */
    0x40900000U, /* c = 4.5 */
    0x41000000U, /* floor = 8.0 */
    0, /* report_pairs */
};

static const ictus_real ictus_patient_psi_baselines[] = {
    0x3F492492U, 0x40050B22U,
};

static const ictus_line_length_settings ictus_patient_line_length = {
    0x3F000000U, /* uv_per_count = 0.5 */
    /* rule */ {
        1797, /* baseline_values */
        0x40400000U, /* k = 3.0 */
        0x00000000U, /* floor = 0.0 */
        240, /* block_s */
    },
};

static const ictus_real ictus_patient_line_length_baselines[] = {
    0x453516E1U, 0x453581AFU,
};

static const ictus_detector ictus_patient_detectors[] = {
    {&ictus_consensus, &ictus_patient_consensus, ictus_patient_consensus_baselines, 0, 2},
    {&ictus_band_power, &ictus_patient_ratio, ictus_patient_ratio_baselines, 0, 2},
    {&ictus_band_power, &ictus_patient_ratio_mono, ictus_patient_ratio_mono_baselines, 0, 2},
    {&ictus_band_power, &ictus_patient_power, ictus_patient_power_baselines, 0, 2},
    {&ictus_lif, &ictus_patient_lif, ictus_patient_lif_baselines, 0, 2},
    {&ictus_lif_predict, &ictus_patient_lif_predict, NULL, 0, 2},
    {&ictus_psi, &ictus_patient_psi, ictus_patient_psi_baselines, 0, 2},
    {&ictus_line_length, &ictus_patient_line_length, ictus_patient_line_length_baselines, 0, 2},
};

static const ictus_config ictus_patient = {
    128, /* rate_hz */
    3, /* electrode_count */
    -32768, /* clip_low */
    32767, /* clip_high */
    2, /* channel_count */
    8, /* detector_count */
    16, /* tap_count */
    ictus_patient_channels, /* channels */
    ictus_patient_detectors, /* detectors */
    ictus_patient_taps, /* taps */
    ictus_patient_bin_weights, /* bin_weights */
    ictus_patient_slope_filter, /* slope_filter */
};

#endif
