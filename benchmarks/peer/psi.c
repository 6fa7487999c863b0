/* `psi` on CMSIS-DSP: resample to 32 Hz, keep each channel's spectra, and take roots for each
 * channel and not for each pair. Constant factors cancel in Psi. */
#include "resample.h"

#define SEGMENTS 9
#define BINS 41
#define FIRST_BIN 4
#define GAIN_ROOM (BITS == 31 ? 16.0f : 4.0f)

static biquads highpasses[CHANNELS];
static sample iir_state[CHANNELS][4];
static sample streams[CHANNELS][FFT_SIZE];
static sample spectra[CHANNELS][SEGMENTS][2 * BINS], gains[CHANNELS][SEGMENTS][BINS];
static int shifts[CHANNELS][SEGMENTS];
static unsigned filled, steps;

/* Gives each bin unit energy, and finds the gain that restores it with a segment left out. */
static void normalise(int channel) {
    for (int bin = 0; bin < BINS; bin++) {
        float re[SEGMENTS], im[SEGMENTS], energies[SEGMENTS], total = 1e-9f, root;
        for (int k = 0; k < SEGMENTS; k++) {
            const float scale = BITS == 15 ? (float)(32768 >> shifts[channel][k]) : 1.0f;
            re[k] = spectra[channel][k][2 * bin] * scale;
            im[k] = spectra[channel][k][2 * bin + 1] * scale;
            total += energies[k] = re[k] * re[k] + im[k] * im[k];
        }
        arm_sqrt_f32(total, &root);
        const float scale = 0.999f * FULL_SCALE / root;
        for (int k = 0; k < SEGMENTS; k++) {
            float gain;
            spectra[channel][k][2 * bin] = (sample)(re[k] * scale);
            spectra[channel][k][2 * bin + 1] = (sample)(im[k] * scale);
            arm_sqrt_f32(total / (total - energies[k]), &gain);
            gain = BITS && gain > GAIN_ROOM ? GAIN_ROOM : gain;
            gains[channel][k][bin] = (sample)(gain * (0.999f * FULL_SCALE / GAIN_ROOM));
        }
    }
}

static float slope(const sample *coherence) {
    sample conjugate[2 * BINS];
    wide re, im;
    CMSIS(cmplx_conj)(coherence, conjugate, BINS - 1);
    CMSIS(cmplx_dot_prod)(conjugate, coherence + 2, BINS - 1, &re, &im);
    return (float)im;
}

static float psi_of(int channel, sample conjugates[SEGMENTS][2 * BINS], int other) {
    static sample products[SEGMENTS][2 * BINS];
    sample total[2 * BINS], rest[2 * BINS], gain[BINS];
    float left_out[SEGMENTS], deviation;
    for (int k = 0; k < SEGMENTS; k++) {
        CMSIS(cmplx_mult_cmplx)(spectra[channel][k], conjugates[k], products[k], BINS);
        if (k > 0) {
            CMSIS(add)(k == 1 ? products[0] : total, products[k], total, 2 * BINS);
        }
    }
    for (int k = 0; k < SEGMENTS; k++) {
        CMSIS(sub)(total, products[k], rest, 2 * BINS);
        CMSIS(mult)(gains[channel][k], gains[other][k], gain, BINS);
        CMSIS(cmplx_mult_real)(rest, gain, rest, BINS);
        left_out[k] = slope(rest);
    }
    arm_std_f32(left_out, SEGMENTS, &deviation);
    const float gain_squared = 0.999f * 0.999f / (GAIN_ROOM * GAIN_ROOM);
    return slope(total) * gain_squared * gain_squared / (3 * deviation + 1e-20f);
}

static void close_window(void) {
    static sample conjugates[SEGMENTS][2 * BINS];
    for (int other = 0; other < CHANNELS; other++) {
        normalise(other);
        CMSIS(cmplx_conj)(spectra[other][0], conjugates[0], SEGMENTS * BINS);
        for (int channel = 0; channel < other; channel++) {
            report(psi_of(channel, conjugates, other));
        }
    }
}

int bench_start(float **log) {
    log_end = log;
    FFT_INIT(&fft);
    for (int n = 0; n < CHANNELS; n++) {
        BIQUADS_INIT(&highpasses[n], 1, sections, iir_state[n]);
    }
    return start_resampler();
}

void bench_push(const int16_t *frames) {
    filled += resample(streams[0] + 64 + filled, FFT_SIZE, frames);
    if (filled < 64) {
        return;
    }
    filled = 0;
    const int k = (int)(steps++ % 10) - 1;
    for (int channel = 0; channel < CHANNELS; channel++) {
        sample *stream = streams[channel];
        BIQUADS(&highpasses[channel], stream + 64, stream + 64, 64);
        if (k >= 0) {
            sample spectrum[2 * FFT_SIZE];
            shifts[channel][k] = spectrum_of(spectrum, stream);
            CMSIS(copy)(spectrum + 2 * FIRST_BIN, spectra[channel][k], 2 * BINS);
        }
        CMSIS(copy)(stream + 64, stream, 64);
    }
    if (k == SEGMENTS - 1) {
        close_window();
    }
}
