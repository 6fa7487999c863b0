"""The rate and the gaps that time stamps show.

A clock is *regular* if it stamps each sample as it was taken. Others stamp whole blocks, or the
moment of arrival over a radio. There a long step proves nothing: samples were lost only if the
later ones never catch up.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ictus.arrays import Floats

Indices = NDArray[np.intp]
_CATCH_UP_SAMPLES = 2500
_PACE_SAMPLES = 512
_CORRECTION_SAMPLES = 128  # a clock's own corrections are smaller than this


@dataclass(frozen=True)
class Timing:
    """Times are in the unit of the stamps. Places count stamps, from 0."""

    period: float
    doubt: float  # of the period, as a share of it
    is_regular: bool
    jumps: dict[int, float]  # the place after each gap, and the samples lost there
    steps_back: dict[int, float]  # the place after each, and its size
    disorder: int | None  # the first place that only misplaced rows can explain


def _burst_starts(paces: Floats) -> Indices:
    forward = paces[paces > 0]
    usual = np.abs(paces) <= 10 * np.quantile(forward, 0.99, method="lower")
    return 1 + np.flatnonzero(paces > 0.5 * max(paces[usual].mean(), 0))


def _rough_period(samples: Floats, times: Floats, starts: Indices) -> float:
    """Take the median pace over a few seconds, so that gaps do not count."""
    first = starts[:: len(starts) // 4096 + 1]
    reach = min(_PACE_SAMPLES, (samples[-1] - samples[0]) / 4)
    later = np.searchsorted(samples[starts], samples[first] + reach)
    first, last = first[later < len(starts)], starts[later[later < len(starts)]]
    if not len(first):
        return float((times[-1] - times[0]) / (samples[-1] - samples[0]))
    return float(np.median((times[last] - times[first]) / (samples[last] - samples[first])))


def _lasting_delays(lateness: Floats, starts: Indices) -> tuple[Floats, float]:
    """Return what each step adds to the least lateness still to come, and that figure's noise."""
    from scipy.ndimage import minimum_filter1d

    size = _CATCH_UP_SAMPLES
    least = minimum_filter1d(lateness, size, mode="nearest", origin=-(size // 2))
    excess = lateness - least
    delays: Floats = np.diff(least)
    # The last samples have had no time to catch up.
    tail = delays[-(size // 10) :]
    tail[tail < 2 * excess.max()] = 0
    return delays, float(np.quantile(excess[starts - 1], 0.75))


def _fitted_period(samples: Floats, times: Floats, places: Indices, breaks: Indices) -> float:
    """Fit one slope to all the stretches between breaks."""
    stretch = np.searchsorted(breaks, places, side="right")
    counts = np.maximum(np.bincount(stretch), 1)
    x, y = (
        each - (np.bincount(stretch, each) / counts)[stretch]
        for each in (samples[places], times[places] - times[0])
    )
    return float(x @ y / (x @ x)) if x.any() else 0.0


def _disorder(extra: Floats, back: Indices, period: float) -> int | None:
    """A clock that is set back stays back. A misplaced row leaves a step forward to match."""
    far = back[extra[back] < -_CORRECTION_SAMPLES * period]
    ahead = extra[extra > _CORRECTION_SAMPLES * period]
    for place in far[:100].tolist():
        if len(far) > 100 or np.isclose(ahead, -extra[place], rtol=0.05).any():
            return int(place) + 1
    return None


def timing_of(samples: Floats, times: Floats) -> Timing | None:
    """Take rising sample numbers and their stamps. Return None if the stamps stand still."""
    spans, steps = np.diff(samples), np.diff(times)
    paces = steps / spans
    if not steps.any():
        return None
    goes_nowhere = times[-1] - times[0] < 10 * np.median(np.abs(steps))
    if not (steps > 0).any() or (goes_nowhere and np.mean(steps < 0) > 0.45):
        return Timing(float(np.abs(paces).mean()), 1, False, {}, {}, int(np.argmax(steps < 0)) + 1)
    period = float(np.median(paces))
    is_steady = np.mean(np.abs(paces - period) < 0.45 * period) > 0.95
    is_regular = bool(is_steady and (paces < 0.4 * period).sum() <= max(5, len(paces) / 500))
    if is_regular:
        starts, jitter = np.zeros(0, np.intp), 0.1 * period
    else:
        starts = _burst_starts(paces)
        period = _rough_period(samples, times, starts)
        jitter = 2 * float(np.quantile(np.abs(paces - period), 0.99, method="lower"))
    if not period > 0:
        return None
    extra = steps - spans * period
    back = np.flatnonzero(steps < -2 * jitter)
    if is_regular:
        # A clock that corrects itself does so in both directions.
        small = extra[back][extra[back] > -_CORRECTION_SAMPLES * period]
        limit = max(0.6 * period, -1.5 * small.min(initial=0))
        even = extra <= 0.6 * period
        even[back] = False
        length = float(steps[even].sum())
        fitted = length / max(float(spans[even].sum()), 1)
        delays = steps - spans * (fitted or period)  # rounded stamps bias the median
        doubt = max(((~even).sum() + 1) * period / 3 / max(length, period), 1e-5)
    else:
        lateness = extra.copy()
        lateness[back] = 0
        delays, noise = _lasting_delays(np.append(0, np.cumsum(lateness)), starts)
        limit = max(1.5 * period, 4 * noise)
        breaks = 1 + np.union1d(np.flatnonzero(delays > limit), back)
        fitted = _fitted_period(samples, times, starts, breaks)
        doubt = max((len(breaks) + 1) * limit / (period * float(spans.sum())), 2e-3)
    period = fitted if fitted > 0 else period
    return Timing(
        period,
        float(doubt),
        is_regular,
        {int(n) + 1: float(delays[n] / period) for n in np.flatnonzero(delays > limit)},
        {int(n) + 1: float(-extra[n]) for n in back},
        _disorder(extra, back, period),
    )
