"""Whether `lif` could halve the rate before its filter: the share of seconds out of tolerance.

All of it is in float64, on the signals of slope_filters.py, with a T1 of 0.45 mV/s. The core's own
halving comes first. Then come the core's four sections at half the rate, fitted so that the whole
chain has the reference's gain, and straight lines between the slopes that they give.
"""

import warnings

import numpy as np
from scipy import optimize, signal

import ictus
import slope_filters
from ictus.arrays import Bools, Complexes, Floats
from ictus.reference import floating, tolerances

T1_MV_PER_S = 0.45
HALVING = np.array([1, 3, 3, 1]) / 8
STRAIGHT_LINES = np.array([1, 2, 1]) / 2
EXCERPT_S = 100


def sections(parameters: Floats) -> Floats:
    """Each pair is a section's denominator. Its zeros lie at Nyquist, and its gain at DC is 1."""
    poles = np.c_[np.ones(4), parameters.reshape(4, 2)]
    return np.hstack([poles.sum(axis=1, keepdims=True) * [0.25, 0.5, 0.25], poles])


def fitted_sections(rate_hz: int) -> Floats:
    hz = np.linspace(0.5, 60, 240)

    def slope(sos: Floats, own_hz: int) -> Complexes:
        step = (1 - np.exp(-2j * np.pi * hz / own_hz)) * own_hz
        response: Complexes = signal.sosfreqz(sos, hz, fs=own_hz)[1] * step
        return response

    wanted = np.abs(slope(signal.butter(8, 20, fs=rate_hz, output="sos"), rate_hz))
    around = signal.freqz(np.convolve(HALVING, STRAIGHT_LINES / 2), 1, hz, fs=rate_hz)[1]
    scale = wanted + wanted.max() / 20  # the error is relative, except deep in the stop band
    fit = optimize.least_squares(
        lambda tried: (np.abs(around * slope(sections(tried), rate_hz // 2)) - wanted) / scale,
        signal.butter(8, 20, fs=rate_hz // 2, output="sos")[:, 4:].ravel(),
    )
    return sections(fit.x)


def misses(x: Floats, rate_hz: int, sos: Floats) -> Bools:
    """Return a verdict for each second, with one neuron on the first channel and on all."""
    smooth = signal.sosfilt(sos, signal.lfilter(HALVING, 1, x)[:, ::2])
    slopes_mv_per_s = np.diff(smooth, prepend=0) * rate_hz / 2 / 1000
    filled = signal.upfirdn(STRAIGHT_LINES, slopes_mv_per_s, 2)[:, : x.shape[1]]
    both = np.abs(filled) > T1_MV_PER_S, floating.pulses(x, rate_hz, T1_MV_PER_S)
    missed = []
    for count in (1, len(x)):
        got, ideal = (floating.spike_rate(each[:count], rate_hz, 50, 0.1) for each in both)
        missed.append(np.abs(got - ideal) > tolerances.spikes_allowed(ideal.astype(float)))
    return np.concatenate(missed)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ictus.IctusWarning)
    excerpts = [x[:, : EXCERPT_S * slope_filters.RATE_HZ] for x in slope_filters.signals()]
    for rate_hz in (250, 500, 1000):
        sos, cells = fitted_sections(rate_hz), []
        cases = [signal.resample_poly(x, rate_hz, slope_filters.RATE_HZ, axis=1) for x in excerpts]
        for microvolts in (0, 1000):
            mains = microvolts * np.sin(2 * np.pi * 50 * np.arange(EXCERPT_S * rate_hz) / rate_hz)
            found = np.concatenate([misses(x + mains[: x.shape[1]], rate_hz, sos) for x in cases])
            cells.append(f"{found.mean():.2%} with {microvolts} µV at 50 Hz")
        print(f"{rate_hz} Hz, {len(found)} seconds:", ", ".join(cells))
