/* `ratio` on CMSIS-DSP: resample to 64 Hz, and transform each segment once. */
#include "resample.h"

static sample segment[FFT_SIZE];
static float beta[3], delta[3], ratios[4];
static unsigned filled, seconds;
volatile int alarm;
volatile float threshold;

static float band_power(sample *spectrum, int first, int last) {
    const int count = 2 * (last - first + 1);
    CMSIS(mult)(spectrum + 2 * first, weights + 2 * first, spectrum + 2 * first, count);
#if BITS == 0
    float power;
#else
    q63_t power;
#endif
    CMSIS(power)(spectrum + 2 * first, count, &power);
    return (float)power;
}

int bench_start(float **log) {
    log_end = log;
    FFT_INIT(&fft);
    return start_resampler();
}

void bench_push(const int16_t *frames) {
    filled += resample(segment + 64 + filled, 0, frames);
    if (filled < 64) {
        return;
    }
    filled = 0;
    sample spectrum[2 * FFT_SIZE];
    const unsigned second = ++seconds;
    const float scale = 1.0f / (float)(1 << 2 * spectrum_of(spectrum, segment));
    CMSIS(copy)(segment + 64, segment, 64);
    beta[second % 3] = band_power(spectrum, 24, 36) * scale;
    delta[second % 3] = band_power(spectrum, 1, 6) * scale;
    ratios[second % 4] = (beta[0] + beta[1] + beta[2]) / (delta[0] + delta[1] + delta[2] + 1e-9f);
    const float value = (ratios[0] + ratios[1] + ratios[2] + ratios[3]) / 4;
    alarm = value > threshold;
    report(value);
}
