"""Zero-phase band-pass filters and instantaneous phase."""

import numpy as np
from scipy import fft, signal

from ictus.arrays import Complexes, Floats, Values
from ictus.errors import IctusError

Band = tuple[float, float]
_HAMMING_WIDTH = 3.3  # a transition is this many Hz wide, over the filter's seconds


def filter_span_s(band_hz: Band) -> float:
    low, high = band_hz
    return _HAMMING_WIDTH / min(max(2, (high - low) / 4), low)


def check_band(name: str, band_hz: Band, rate_hz: float) -> None:
    if not 0.1 <= band_hz[0] < band_hz[1]:
        raise IctusError(
            f"A band needs two rising edges from 0.1 Hz, not {band_hz}. Change --band."
        )
    if band_hz[1] > 0.45 * rate_hz:
        raise IctusError(
            f"{name} has {rate_hz:g} Hz, too low a rate for a band up to {band_hz[1]:g} Hz, which "
            f"needs {band_hz[1] / 0.45:.0f} Hz. Give a lower --band."
        )


def band_passed(x: Floats, rate_hz: float, band_hz: Band) -> Floats:
    """Filter [channel, sample] values with a centred, symmetric FIR, mirroring the ends."""
    half = round(filter_span_s(band_hz) * rate_hz / 2)
    taps = signal.firwin(2 * half + 1, band_hz, pass_zero=False, fs=rate_hz)
    padded = np.pad(x - x.mean(axis=1, keepdims=True), ((0, 0), (half, half)), "reflect")
    filtered: Floats = signal.oaconvolve(padded, taps[None], "valid", axes=1)
    return filtered


def phasors(filtered: Floats) -> Complexes:
    """Return exp(j phase) of the analytic signal."""
    length = filtered.shape[1]
    analytic = signal.hilbert(filtered, fft.next_fast_len(length))[:, :length]
    unit: Complexes = np.exp(1j * np.angle(analytic))
    return unit


def sliding_means(values: Values, window: int) -> Values:
    """Return the mean of every `window` neighbours along the last axis, by running sums."""
    sums = np.cumsum(values, axis=-1)
    means = sums[..., window - 1 :].copy()
    means[..., 1:] -= sums[..., :-window]
    means *= 1 / window
    return means
