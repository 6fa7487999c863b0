"""How far the core may lie from the float reference."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ictus.arrays import Floats

Errors = tuple[bool, dict[str, float]]  # within tolerance, and the figures
# The errors, what 99% of them must keep to, and whether what all must keep to was kept.
Deviations = tuple[Floats, Floats | float, bool]
LEAST_RMS_COUNTS = 2


@dataclass(frozen=True)
class Tolerance:
    unit: str
    deviations: Callable[[Floats, Floats], Deviations]  # from the core's values and the ideal ones

    def __call__(self, core: Floats, ideal: Floats) -> Errors:
        tally = Tally(self, core.size)
        tally.add(core, ideal)
        return tally.result()


class Tally:
    """Holds values to a tolerance as they come. Of their errors it keeps only the largest 1%."""

    def __init__(self, tolerance: Tolerance, most_values: float) -> None:
        self._tolerance, self._kept = tolerance, most_values / 100 + 2
        self._largest = [np.zeros(0)]
        self._count = self._outside = 0
        self._all_kept = True

    def add(self, core: Floats, ideal: Floats) -> None:
        errors, allowed, all_kept = self._tolerance.deviations(core, ideal)
        self._count += errors.size
        self._outside += int(np.count_nonzero(~(errors <= allowed)))
        self._all_kept &= all_kept
        self._largest.append(errors.ravel())
        if sum(map(len, self._largest)) > 2 * self._kept:
            self._largest = [np.sort(np.concatenate(self._largest))[-int(self._kept) :].copy()]

    def result(self) -> Errors:
        ranked, spared = np.sort(np.concatenate(self._largest)), math.floor(self._count / 100)
        figures = {
            "compared": self._count,
            f"p99_error_{self._tolerance.unit}": float(ranked[-1 - spared]) if self._count else 0.0,
            f"max_error_{self._tolerance.unit}": float(ranked.max(initial=0)),
        }
        return self._all_kept and self._outside <= spared, figures


def _decibels(core: Floats, ideal: Floats) -> Floats:
    errors: Floats = np.abs(10 * np.log10(np.maximum(core, 1e-30) / ideal))
    return errors


def _powers(core: Floats, ideal: Floats) -> Deviations:
    errors = _decibels(core, ideal)
    return errors, 0.1, bool(errors.max(initial=0) <= 0.5)


def _rises(core: Floats, ideal: Floats) -> Deviations:
    """Single segments, squared. Only values that have risen can matter."""
    risen = np.maximum(core, ideal) > 1
    return _decibels(core[risen], ideal[risen]), 0.3, True


def _features(core: Floats, ideal: Floats) -> Deviations:
    """Single segments against their baselines, as factors. Only rises are counted."""
    return _rises(core, ideal)[0], 0.5, True


def _unevenness(core: Floats, ideal: Floats) -> Deviations:
    """It is taken from the 64 Hz stream, whose passband has a ripple of some 5%."""
    return np.abs(core - ideal), 0.05 + 0.1 * ideal, True


def spikes_allowed(ideal: Floats) -> Floats:
    allowed: Floats = np.maximum(2, 0.03 * ideal)
    return allowed


def _spikes(core: Floats, ideal: Floats) -> Deviations:
    return np.abs(core - ideal), spikes_allowed(ideal), True


def _psi(core: Floats, ideal: Floats) -> Deviations:
    small = np.abs(ideal) < 50
    large_agree = bool((core * np.sign(ideal) > 40)[~small].all())
    return np.abs(core - ideal)[small], 0.1 + 0.02 * np.abs(ideal[small]), large_agree


in_decibels = Tolerance("db", _powers)
in_rises = Tolerance("db", _rises)
in_features = Tolerance("db", _features)
in_unevenness = Tolerance("octaves", _unevenness)
in_spikes = Tolerance("spikes", _spikes)
in_psi = Tolerance("psi", _psi)
