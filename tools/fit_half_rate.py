"""Fits taps and poles for core_c/src/dsp/half_rate.c to the slope of SciPy's Butterworth filter.

It prints its own fit beside the core's. The core's integers are released, so they stay.
"""

from itertools import combinations, product

import numpy as np
from scipy import optimize, signal

from ictus.arrays import Floats, Ints
from ictus.reference.bittrue.half_rate import POLES_Q8, TAPS_Q15

RATE_HZ = 256
HZ = np.arange(0.5, RATE_HZ / 2, 0.5)
_DELAY = np.exp(-2j * np.pi * HZ / RATE_HZ)
_EXACT = signal.butter(8, 20, fs=RATE_HZ, output="sos")
_IDEAL = signal.sosfreqz(_EXACT, HZ, fs=RATE_HZ)[1] * (1 - _DELAY)
_BETWEEN = (8 * (_DELAY + 1 / _DELAY) - (_DELAY**3 + _DELAY**-3)) / 14
_DIFFERENCE = (1 - _DELAY**4) * _DELAY**2 / 2**15
_TAP_DELAYS = _DELAY[:, None] ** np.arange(6)
# EEG is largest in slow waves, and mains can be larger still.
_WEIGHT = np.maximum(20 / HZ, 1) + 30 * np.isin(HZ, (50, 60))


def _tap_responses(poles_q8: Floats | Ints) -> Floats:
    """Return each tap's response at the computed samples, then at the interpolated ones."""
    shared = _DIFFERENCE
    for row in poles_q8.reshape(2, 4) / 256:
        shared = shared / np.polyval([*-row[::-1], 1], _DELAY**2)
    computed = shared[:, None] * _TAP_DELAYS
    return np.vstack([computed, computed * _BETWEEN[:, None]])


def _weighted(response: Floats) -> Floats:
    scaled = (response.T * np.tile(_WEIGHT, 2)).T
    return np.concatenate([scaled.real, scaled.imag])


def errors(taps_q15: Floats | Ints, poles_q8: Floats | Ints) -> Floats:
    return _weighted(_tap_responses(poles_q8) @ taps_q15 - np.tile(_IDEAL, 2))


def _best_taps(poles_q8: Floats | Ints) -> Floats:
    responses, ideal = _weighted(_tap_responses(poles_q8)), _weighted(np.tile(_IDEAL, 2))
    return np.asarray(np.linalg.lstsq(responses, ideal)[0], float)


def _cost(values: Ints) -> float:
    return float(np.linalg.norm(errors(values[:6], values[6:])))


def _descend(values: Ints) -> Ints:
    """Move two integers by one at a time, while that helps."""
    unit = np.vstack([np.eye(len(values), dtype=np.int64), np.zeros(len(values), np.int64)])
    signs = list(product((1, -1), repeat=2))
    moves = [a * one + b * other for one, other in combinations(unit, 2) for a, b in signs]
    while _cost(best := min((values + move for move in moves), key=_cost)) < _cost(values):
        values = best
    return values


def fit() -> tuple[Ints, Ints]:
    """Start from the exact poles at half the rate, in each way to make two sets of four."""
    pairs = [np.poly(np.roots(section[3:]) ** 2).real for section in _EXACT]
    fits = []
    for a, b, c, d in ((0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2)):
        start = (
            -256 * np.r_[np.convolve(pairs[a], pairs[b])[1:], np.convolve(pairs[c], pairs[d])[1:]]
        )
        poles = np.rint(optimize.least_squares(lambda p: errors(_best_taps(p), p), start).x)
        fits.append(_descend(np.r_[np.rint(_best_taps(poles)), poles].astype(np.int64)))
    values = min(fits, key=_cost)
    return values[:6], values[6:].reshape(2, 4)


if __name__ == "__main__":
    for title, (taps, poles) in {"This fit": fit(), "The core": (TAPS_Q15, POLES_Q8)}.items():
        error = np.linalg.norm(errors(taps, poles))
        print(f"{title}: taps {taps.tolist()}, poles {poles.tolist()}, weighted error {error:.4f}")
