"""How far the core may lie from the float reference."""

import numpy as np

from ictus.arrays import Floats

Errors = tuple[bool, dict[str, float]]  # within tolerance, and the figures
LEAST_RMS_COUNTS = 2


def _p99(errors: Floats) -> float:
    return float(np.quantile(errors, 0.99, method="inverted_cdf")) if errors.size else 0.0


def _figures(errors: Floats, unit: str) -> dict[str, float]:
    largest = float(errors.max(initial=0))
    return {
        "compared": errors.size,
        f"p99_error_{unit}": _p99(errors),
        f"max_error_{unit}": largest,
    }


def in_decibels(core: Floats, ideal: Floats) -> Errors:
    errors = np.abs(10 * np.log10(np.maximum(core, 1e-30) / ideal))
    return _p99(errors) <= 0.1 and bool(errors.max(initial=0) <= 0.5), _figures(errors, "db")


def in_rises(core: Floats, ideal: Floats) -> Errors:
    """Single segments, squared. Only values that have risen can matter."""
    risen = np.maximum(core, ideal) > 1
    errors = np.abs(10 * np.log10(np.maximum(core[risen], 1e-30) / ideal[risen]))
    return _p99(errors) <= 0.3, _figures(errors, "db")


def spikes_allowed(ideal: Floats) -> Floats:
    allowed: Floats = np.maximum(2, 0.03 * ideal)
    return allowed


def in_spikes(core: Floats, ideal: Floats) -> Errors:
    errors = np.abs(core - ideal)
    return _p99(errors / spikes_allowed(ideal)) <= 1, _figures(errors, "spikes")


def in_psi(core: Floats, ideal: Floats) -> Errors:
    small = np.abs(ideal) < 50
    errors = np.abs(core - ideal)[small]
    large_agree = bool((core * np.sign(ideal) > 40)[~small].all())
    return large_agree and _p99(errors / (0.1 + 0.02 * np.abs(ideal[small]))) <= 1, _figures(
        errors, "psi"
    )


def in_unevenness(core: Floats, ideal: Floats) -> Errors:
    """It is taken from the 64 Hz stream, whose passband has a ripple of some 5%."""
    errors = np.abs(core - ideal)
    return _p99(errors / (0.05 + 0.1 * ideal)) <= 1, {"p99_unevenness_error_octaves": _p99(errors)}
