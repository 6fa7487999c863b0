"""Detrended fluctuation analysis."""

from collections.abc import Sequence

import numpy as np

from ictus.arrays import Floats


def dfa_exponents(x: Floats, windows: Sequence[int]) -> Floats:
    """Return each row's slope of log median fluctuation against log window length."""
    profile = np.cumsum(x - x.mean(axis=1, keepdims=True), axis=1)
    medians = []
    for window in windows:
        parts = profile[:, : profile.shape[1] // window * window].reshape(len(x), -1, window)
        ramp = np.arange(window) - (window - 1) / 2
        explained = (parts @ ramp) ** 2 / (ramp @ ramp) / window
        medians.append(np.median(np.sqrt(np.maximum(parts.var(axis=2) - explained, 1e-30)), axis=1))
    slopes: Floats = np.polyfit(np.log(windows), np.log(medians), 1)[0]
    return slopes
