/* Checks of the C API that Python cannot reach. Each failure prints its line. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "../../core_c/src/dsp/real.h"
#include "ictus/decode.h"
#include "ictus/feature_vector.h"

static int failures;
#define CHECK(condition)                                                                           \
    ((condition) ? 0 : (failures++, fprintf(stderr, "line %d: %s\n", __LINE__, #condition)))

static ictus core;
static int32_t memory[20000];
static int features, alarms;
static ictus_event last;

static void listen(void *user, const ictus_event *event) {
    (void)user;
    alarms += event->kind == ICTUS_ALARM;
    if (event->kind <= ICTUS_FAULT) {
        features++;
        last = *event;
    }
}

static float as_float(ictus_real real) {
    float value;
    memcpy(&value, &real, sizeof value);
    return value;
}

static uint64_t random_bits(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return state ^ (state >> 29);
}

static void reals_round_as_the_fpu_does(void) {
    for (int n = 0; n < 300000; n++) {
        const uint64_t whole = (random_bits() << (n % 41)) >> (n % 64);
        const ictus_real a =
            0x30000000 + (uint32_t)(random_bits() % 0x20000000 >> n % 16 << n % 16);
        const ictus_real b =
            0x30000000 + (uint32_t)(random_bits() % 0x20000000 >> n % 19 << n % 19);
        const float x = as_float(a), y = as_float(b);
        CHECK(as_float(ictus_real_from(whole)) == (float)whole);
        CHECK(as_float(ictus_real_add(a, b)) == x + y);
        CHECK(as_float(ictus_real_mul(a, b)) == x * y);
        CHECK(as_float(ictus_real_div(a, b)) == x / y);
        CHECK(as_float(ictus_real_sqrt(a)) == sqrtf(x));
    }
    CHECK(ictus_real_mul(ICTUS_REAL_LARGEST, ICTUS_REAL_LARGEST) == ICTUS_REAL_LARGEST);
    CHECK(ictus_real_mul(ICTUS_REAL_POW2(-100), ICTUS_REAL_POW2(-100)) == 0);
    CHECK(ictus_real_div(ICTUS_REAL_POW2(0), 0) == ICTUS_REAL_LARGEST);
    CHECK(ictus_real_to_fixed(0xC0200000, 4) == -40); /* -2.5 */
    CHECK(ictus_real_to_fixed(ICTUS_REAL_LARGEST, 0) == INT32_MAX);
}

static ictus_status start(const ictus_config *config) {
    return ictus_init(&core, config, memory, sizeof memory, listen, NULL);
}

#define REFUSES(change, error)                                                                     \
    do {                                                                                           \
        ictus_config config = ictus_preset_256;                                                    \
        ictus_channel channel = config.channels[0];                                                \
        ictus_detector detector = config.detectors[0];                                             \
        ictus_band_power_settings settings =                                                       \
            *(const ictus_band_power_settings *)detector.settings;                                 \
        config.channels = &channel;                                                                \
        config.detectors = &detector;                                                              \
        detector.settings = &settings;                                                             \
        change;                                                                                    \
        CHECK(start(&config) == ICTUS_ERROR_##error);                                              \
    } while (0)

static void init_names_what_is_wrong(void) {
    const int32_t large[64] = {30000, 30000, 40000};
    const ictus_real negative = 0xBF800000;
    const ictus_lif_settings lif = {{1000, 5000, 100000, 128}, {10, 0, 0, 0}};
    REFUSES(config.rate_hz = 99, RATE);
    REFUSES(config.rate_hz = 2049, RATE);
    REFUSES(config.electrode_count = 129, ELECTRODES);
    REFUSES(config.clip_low = config.clip_high, ELECTRODES);
    REFUSES(config.channel_count = 0, CHANNELS);
    REFUSES(channel.minus = 2, CHANNELS);
    REFUSES(detector.first_channel = 1, CHANNELS);
    REFUSES(config.detector_count = 9, DETECTORS);
    REFUSES(detector.method = NULL, NULL);
    REFUSES(config.taps = large, FILTER);
    const int32_t just_too_loud[16] = {16384, -16384};
    REFUSES(config.taps = just_too_loud, FILTER);
    REFUSES(config.tap_count = 18, FILTER);
    const int32_t quiet[256] = {1}, loud_pairs[4] = {0x4000C000};
    REFUSES((config.taps = loud_pairs, config.tap_count = 8 + ICTUS_AFTER_HALVINGS(1)), FILTER);
    REFUSES((config.taps = quiet, config.tap_count = 20 + ICTUS_AFTER_HALVINGS(1)), FILTER);
    REFUSES((config.taps = quiet, config.tap_count = 4 + ICTUS_AFTER_HALVINGS(2)), FILTER);
    REFUSES((config.taps = quiet, config.tap_count = 8 + ICTUS_AFTER_HALVINGS(15)), FILTER);
    REFUSES(
        (config.taps = quiet, config.tap_count = 8 + ICTUS_AFTER_HALVINGS(1), config.rate_hz = 251),
        FILTER);
    REFUSES(config.bin_weights = large, FILTER);
    /* Without taps, so that only the slope filter can be at fault. */
    REFUSES((detector.method = &ictus_lif, detector.settings = &lif, config.rate_hz = 250,
             config.tap_count = 0, config.slope_filter = NULL),
            FILTER);
    REFUSES((detector.method = &ictus_lif, detector.settings = &lif, config.slope_filter = large),
            FILTER);
    const int32_t ringing[8] = {3000, 10, 3000, 10, 3000, 10, 3000, 10};
    REFUSES((detector.method = &ictus_lif, detector.settings = &lif, config.slope_filter = ringing),
            FILTER);
    REFUSES(settings.band.last = ICTUS_BINS, SETTINGS);
    REFUSES(settings.segments = 0, SETTINGS);
    const uint32_t zeros[16] = {0};
    REFUSES((detector.method = &ictus_lif, detector.settings = zeros), SETTINGS);
    REFUSES((detector.method = &ictus_lif_predict, detector.settings = zeros), SETTINGS);
    REFUSES((detector.method = &ictus_psi, detector.settings = zeros), SETTINGS);
    REFUSES((detector.method = &ictus_consensus, detector.settings = zeros), SETTINGS);
    REFUSES((detector.method = &ictus_line_length, detector.settings = zeros), SETTINGS);
    REFUSES((detector.method = &ictus_protected_consensus, detector.settings = zeros), SETTINGS);
    REFUSES((detector.method = &ictus_bridge, detector.settings = zeros), SETTINGS); /* alone */
    ictus_protected_band_power_settings guarded = {{{24, 36}, {1, 6}, 3, 0, {9, 0, 0, 0}}, {0, 0}};
    REFUSES((detector.method = &ictus_protected_band_power, detector.settings = &guarded),
            SETTINGS);
    guarded.protection.persist_s = 3;
    guarded.plain.rule.baseline_values = 200000;
    REFUSES((detector.method = &ictus_protected_band_power, detector.settings = &guarded),
            SETTINGS);
    const ictus_bridge_settings too_long = {129};
    const ictus_detector bridged[2] = {ictus_preset_256.detectors[0],
                                       {&ictus_bridge, &too_long, NULL, 0, 1}};
    REFUSES((config.detectors = bridged, config.detector_count = 2), SETTINGS);
    REFUSES(settings.rule.k = negative, SETTINGS);
    REFUSES(detector.baselines = &negative, SETTINGS);
    CHECK(start(NULL) == ICTUS_ERROR_NULL);
    CHECK(ictus_init(NULL, &ictus_preset_256, memory, 0, listen, NULL) == ICTUS_ERROR_NULL);
    CHECK(ictus_decode(NULL, NULL, 0) == ICTUS_ERROR_NULL);
    CHECK(ictus_init(&core, &ictus_preset_256, memory, 4 * ICTUS_PRESET_WORDS(256) - 1, listen,
                     NULL) == ICTUS_ERROR_MEMORY);

    const int16_t frames[2 * 2000] = {0};
    features = 0;
    ictus_push(&core, frames, 2000);
    ictus_gap(&core, 5);
    ictus_flush(&core);
    CHECK(features == 0);
    CHECK(strstr(ictus_status_text(ICTUS_ERROR_RATE), "2048") != NULL);
    CHECK(strstr(ictus_status_text((ictus_status)15), "unknown") != NULL);
}

/* Tones of 2 Hz and 15 Hz: the ratio of their powers is known on paper. */
static void preset_finds_a_rise_in_beta(const ictus_config *preset, uint32_t words) {
    uint32_t bytes = 0;
    CHECK(ictus_memory_bytes(preset, &bytes) == ICTUS_OK && bytes == 4 * words);
    CHECK(ictus_init(&core, preset, memory, bytes, listen, NULL) == ICTUS_OK);
    features = alarms = 0;
    for (long n = 0; n < 1830L * preset->rate_hz; n++) {
        const double angle = 6.283185307179586 * (double)n / preset->rate_hz;
        const double beta = n < 1810L * preset->rate_hz ? 100 : 2000;
        const int16_t frame[2] = {(int16_t)lrint(beta * sin(15 * angle)),
                                  (int16_t)lrint(1000 * sin(2 * angle))};
        ictus_push(&core, frame, 1);
    }
    ictus_flush(&core);
    CHECK(features == 1827 && alarms == 1);
    CHECK(fabs(as_float(last.value) / 4 - 1) < 0.01 &&
          fabs(as_float(last.threshold) / 0.24 - 1) < 0.01);
}

static void preset_alarms_at_a_lasting_rhythm(const ictus_config *preset, uint32_t words) {
    uint32_t bytes = 0;
    CHECK(ictus_memory_bytes(preset, &bytes) == ICTUS_OK && bytes == 4 * words);
    CHECK(ictus_init(&core, preset, memory, bytes, listen, NULL) == ICTUS_OK);
    alarms = 0;
    for (long n = 0; n < 200L * preset->rate_hz; n++) {
        const long onset = 160L * preset->rate_hz;
        const double rhythm = 900 * sin(6.283185307179586 * 7 * (double)n / preset->rate_hz);
        const int16_t frame[2] = {(int16_t)(random_bits() % 200),
                                  (int16_t)(n < onset ? 0 : lrint(rhythm))};
        ictus_push(&core, frame, 1);
        CHECK(n > onset || alarms == 0);
    }
    CHECK(alarms == 1);
}

static void adc24_removes_a_large_offset_and_saturates(void) {
    ictus_adc24 adc = {0, 0, 0};
    int16_t sample = 0;
    for (int n = 0; n < 500; n++) {
        const int32_t wave = n % 2 ? 8000 : 0;
        sample = ictus_adc24_sample(&adc, (uint32_t)(-3000000 + wave), 3, 20);
        CHECK(sample >= wave / 8 - 1 && sample <= wave / 8);
    }
    CHECK(ictus_adc24_sample(&adc, 0x7FFFFF, 0, 20) == INT16_MAX);
    CHECK(ictus_adc24_sample(&adc, 0x800000, 0, 99) == INT16_MIN);
    for (int n = 0; n < 100000; n++) {
        sample = ictus_adc24_sample(&adc, 5000000, 0, 12);
    }
    CHECK(sample == 0);
}

static void adc24_passes_a_rail_on_for_as_long_as_it_lasts(void) {
    ictus_adc24 from_boot = {0, 0, 0}, later = {0, 0, 0};
    int railed = 0;
    CHECK(ictus_adc24_sample(&later, 1000000, 8, 12) == 0);
    for (int n = 0; n < 100000; n++) {
        railed += ictus_adc24_sample(&from_boot, 0x800000, 8, 12) == INT16_MIN;
        railed += ictus_adc24_sample(&later, 0xC07FFFFF, 8, 12) == INT16_MAX;
    }
    CHECK(railed == 200000);
    CHECK(ictus_adc24_sample(&from_boot, 1234567, 8, 12) == 0);
    CHECK(ictus_adc24_sample(&later, 1000000 + 2560, 8, 12) == 10);
}

static void saving_needs_a_core_and_room(void) {
    uint8_t block[64];
    CHECK(start(&ictus_preset_256) == ICTUS_OK && ictus_saved_bytes(&core) == 20);
    CHECK(ictus_save(&core, block, 19) == ICTUS_ERROR_MEMORY);
    CHECK(ictus_save(&core, NULL, 20) == ICTUS_ERROR_NULL);
    CHECK(ictus_save(&core, block, sizeof block) == ICTUS_OK);
    CHECK(ictus_restore(&core, block, sizeof block) == ICTUS_OK);
    CHECK(start(NULL) != ICTUS_OK && ictus_restore(&core, block, 20) == ICTUS_ERROR_NULL);
}

static void feature_vectors_come_only_from_the_channels_of_learnt(void) {
    static const ictus_channel channels[] = {{0, 1}, {1, 0}, {0, -1}};
    const ictus_learnt_settings settings = {ICTUS_REAL_POW2(0),
                                            {1, 1, 0, {{0}}},
                                            1,
                                            {ICTUS_TERM(0, ICTUS_FEATURE_THETA, 4096)},
                                            2,
                                            {5, ICTUS_REAL_POW2(2), ICTUS_REAL_POW2(0), 0}};
    ictus_config config = ictus_preset_consensus_256;
    const ictus_detector detectors[] = {config.detectors[0],
                                        {&ictus_learnt, &settings, NULL, 1, 1}};
    int16_t vector[ICTUS_FEATURES];
    config.channels = channels;
    config.channel_count = 3;
    config.detectors = detectors;
    config.detector_count = 2;
    CHECK(start(&config) == ICTUS_OK);
    CHECK(ictus_feature_vector(&core, 1, 1, vector) == ICTUS_LEARNING);
    for (int n = 0; n < 12 * 256; n++) {
        const int16_t frame[2] = {
            (int16_t)((int)(random_bits() % 61) + (n > 2560 ? 900 * sin(n * 0.17) : 0)), 0};
        ictus_push(&core, frame, 1);
    }
    CHECK(ictus_feature_vector(&core, 1, 1, vector) == ICTUS_NORMAL);
    CHECK(vector[ICTUS_FEATURE_THETA] > 1024);
    CHECK(ictus_feature_vector(&core, 1, 0, vector) == ICTUS_FAULT);
    CHECK(vector[ICTUS_FEATURE_THETA] == 0);
    CHECK(ictus_feature_vector(&core, 1, 2, vector) == ICTUS_FAULT);
    CHECK(ictus_feature_vector(&core, 0, 0, vector) == ICTUS_FAULT);
    CHECK(ictus_feature_vector(&core, 2, 1, vector) == ICTUS_FAULT);
    CHECK(ictus_feature_vector(NULL, 1, 1, vector) == ICTUS_FAULT);
    CHECK(ictus_feature_vector(&core, 1, 1, NULL) == ICTUS_FAULT);
}

int main(void) {
    feature_vectors_come_only_from_the_channels_of_learnt();
    saving_needs_a_core_and_room();
    reals_round_as_the_fpu_does();
    init_names_what_is_wrong();
    preset_finds_a_rise_in_beta(&ictus_preset_250, ICTUS_PRESET_WORDS(250));
    preset_finds_a_rise_in_beta(&ictus_preset_256, ICTUS_PRESET_WORDS(256));
    preset_finds_a_rise_in_beta(&ictus_preset_500, ICTUS_PRESET_WORDS(500));
    preset_finds_a_rise_in_beta(&ictus_preset_512, ICTUS_PRESET_WORDS(512));
    preset_finds_a_rise_in_beta(&ictus_preset_1000, ICTUS_PRESET_WORDS(1000));
    preset_alarms_at_a_lasting_rhythm(&ictus_preset_consensus_250,
                                      ICTUS_PRESET_CONSENSUS_WORDS(250));
    preset_alarms_at_a_lasting_rhythm(&ictus_preset_consensus_256,
                                      ICTUS_PRESET_CONSENSUS_WORDS(256));
    preset_alarms_at_a_lasting_rhythm(&ictus_preset_consensus_500,
                                      ICTUS_PRESET_CONSENSUS_WORDS(500));
    preset_alarms_at_a_lasting_rhythm(&ictus_preset_consensus_512,
                                      ICTUS_PRESET_CONSENSUS_WORDS(512));
    preset_alarms_at_a_lasting_rhythm(&ictus_preset_consensus_1000,
                                      ICTUS_PRESET_CONSENSUS_WORDS(1000));
    adc24_removes_a_large_offset_and_saturates();
    adc24_passes_a_rail_on_for_as_long_as_it_lasts();
    printf("%d failures\n", failures);
    return failures != 0;
}
