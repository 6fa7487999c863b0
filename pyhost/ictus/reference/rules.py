"""Baselines, thresholds and alarms: rule.c, psi_rule.c and lif_predict.c.

In float32 these give the core's bits; in float64 they finish the float reference. Each takes a
`carry`, through which one call goes on where the last one stopped.
"""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ictus.arrays import Bools, Carry, Ints, Reals, Values
from ictus.core.events import Kind
from ictus.core.program import Fields

_LARGEST = 2.0**127


@dataclass(frozen=True)
class Series:
    """A detector's features over some windows in a row."""

    ends: Ints  # [window]: its stamp
    decided: Ints  # when the device would raise its alarm
    restarts: Bools  # the first window of a run
    values: Values  # [window, channel]
    faulty: Bools
    ready: Bools | bool = True  # where the feature itself has what it must first learn
    levels: Values | None = None  # [window, channel]: baselines that follow
    vectors: Values | None = None  # [window, channel, feature]: what a score was made of


@dataclass(frozen=True)
class Verdicts:
    values: Values  # [window, channel]
    thresholds: Values
    kinds: Ints
    alarms: list[tuple[int, int]]  # window and channel
    onsets: list[int] = field(default_factory=list)  # of those alarms, if the rule knows them
    ends: list[int] = field(default_factory=list)  # of the alarms that ended, earlier ones too


def states(faulty: Bools, ready: Bools, above: Bools) -> Ints:
    return np.select([faulty, ~ready, above], [Kind.FAULT, Kind.LEARNING, Kind.ABOVE], Kind.NORMAL)


def product(a: Any, b: Any) -> Any:
    with np.errstate(over="ignore"):
        return np.minimum(a * b, _LARGEST)


def has_learnt(faulty: Bools, count: Any, carry: Carry) -> Bools:
    """Say for [window, channel] whether `count` sound values came before it."""
    seen = carry.get("sound", 0) + np.cumsum(~faulty, axis=0)
    carry["sound"] = seen[-1]
    enough: Bools = seen - ~faulty >= count
    return enough


def baselines(
    values: Values, faulty: Bools, count: int, stored: Reals | None, carry: Carry
) -> tuple[Values, Bools]:
    """Return each channel's baseline, and for [window, channel] whether it is known yet."""
    if stored is not None:
        return stored.astype(values.dtype), np.ones_like(faulty)
    ready = has_learnt(faulty, count, carry)
    terms = np.where(ready | faulty, 0, values)
    terms[0] += carry.get("sums", 0)
    carry["sums"] = np.cumsum(terms, axis=0)[-1]  # in order, as the core rounds
    return carry["sums"] / values.dtype.type(count), ready


def unblocked(
    series: Series, above: Bools, values: Values, limits: Values, block: int, carry: Carry
) -> list[tuple[int, int]]:
    """Return the alarms, each on the channel furthest over its threshold."""
    alarms: list[tuple[int, int]] = []
    for window in np.flatnonzero(above.any(axis=1)).tolist():
        if series.ends[window] < carry.get("blocked_until", 0):
            continue
        carry["blocked_until"] = series.ends[window] + block
        value, limit = values[window], limits[window]
        best, *others = np.flatnonzero(above[window]).tolist()
        for other in others:
            if product(value[other], limit[best]) > product(value[best], limit[other]):
                best = other
        alarms.append((window, best))
    return alarms


def limits_over(level: Values, rule: Fields) -> Values:
    limits: Values = np.maximum(product(level, rule["k"]), rule["floor"])
    return limits


def multiple_of_baseline(
    series: Series, rule: Fields, stored: Reals | None, rate_hz: int, carry: Carry
) -> Verdicts:
    values = series.values
    level, ready = baselines(values, series.faulty, rule["baseline_values"], stored, carry)
    limits = np.where(ready, limits_over(level, rule), 0)
    kinds = states(series.faulty, ready, values > limits)
    alarms = unblocked(
        series, kinds == Kind.ABOVE, values, limits, rule["block_s"] * rate_hz, carry
    )
    return Verdicts(values, limits, kinds, alarms)


def rhythmic_rise(series: Series, rule: Fields, stored: Reals | None, carry: Carry) -> Series:
    """From [window, channel, band] powers to the feature of `consensus`."""
    powers, faulty = (
        series.values.reshape(len(series.values), -1),
        np.repeat(series.faulty, 3, axis=1),
    )
    level, ready = baselines(powers, faulty, rule["baseline_values"], stored, carry)
    rises = powers / np.maximum(np.where(ready, level, powers), rule["floor"])
    rhythm, rival = (
        rises[:, 0::3],
        np.maximum(rises[:, 1::3], rises[:, 2::3] * (1 / rises.dtype.type(3))),
    )
    values = rhythm * np.divide(rhythm, rival, out=np.ones_like(rival), where=rival > rhythm)
    return replace(series, values=values, ready=ready[:, 0::3])


def lasting_agreement(series: Series, settings: Fields, rate_hz: int, carry: Carry) -> Verdicts:
    rule, values = settings["rule"], series.values
    limits = np.where(series.ready, np.full_like(values, rule["k"]), 0)
    kinds = states(series.faulty, np.broadcast_to(series.ready, values.shape), values > limits)
    agreed = (kinds == Kind.ABOVE).sum(axis=1) >= min(settings["agreeing"], values.shape[1])
    places = np.arange(len(agreed))
    breaks = np.select(
        [~agreed, series.restarts], [places, places - 1], -1 - carry.get("streak", 0)
    )
    streaks = places - np.maximum.accumulate(breaks)
    carry["streak"] = streaks[-1]
    kinds[(kinds == Kind.ABOVE) & (streaks < settings["persist_s"])[:, None]] = Kind.WARNING
    alarms = unblocked(
        series, kinds == Kind.ABOVE, values, limits, rule["block_s"] * rate_hz, carry
    )
    return Verdicts(values, limits, kinds, alarms)


def trend(series: Series, window_s: int, carry: Carry) -> Series:
    """From spike rates to F."""
    good = ~series.faulty[:, 0]
    ready = has_learnt(series.faulty, window_s, carry)
    rates = np.append(carry.get("rates", []), np.minimum(series.values[good, 0], 0xFFFF))
    steps = np.zeros(len(good))
    steps[good & ready[:, 0]] = np.sign(rates[window_s:] - rates[:-window_s])
    f = carry.get("f", 0) + np.cumsum(steps)
    carry["rates"], carry["f"] = rates[-window_s:], f[-1]
    return replace(series, values=f[:, None], ready=ready)


def upward_crossings(series: Series, limit: int, carry: Carry) -> Verdicts:
    above, ready = series.values > limit, np.broadcast_to(series.ready, series.values.shape)
    was_above, carry["above"] = carry.get("above", limit < 0), above[-1, 0]
    crossings = np.flatnonzero(np.diff(above[:, 0], prepend=was_above) & above[:, 0])
    kinds = states(series.faulty, ready, above)
    return Verdicts(
        series.values, np.where(ready, limit, 0), kinds, [(n, 0) for n in crossings.tolist()]
    )


def _spread(history: deque[Any], real: type[np.floating]) -> tuple[Any, Any]:
    """Return the mean and the sample standard deviation; the core keeps Lambda in Q6."""
    if real is np.float64:
        return np.mean(history), np.std(history, ddof=1)
    q6 = np.minimum(np.array(history) * 64, 2**26).astype(np.uint64)
    mean = q6.sum().astype(real) / real(len(q6))
    squares = (np.abs(q6.astype(np.int64) - int(mean)).astype(np.uint64) ** 2).sum()
    return mean / 64, np.sqrt(squares.astype(real) / real(len(q6) - 1)) / 64


def moving_threshold(
    series: Series, settings: Fields, stored: Reals | None, carry: Carry
) -> tuple[Verdicts, Bools]:
    """Also return where the threshold is known."""
    real = series.values.dtype.type
    history: deque[Any] = carry.setdefault("history", deque(maxlen=settings["history"]))
    limits, ready = np.zeros_like(series.values), np.zeros_like(series.faulty)
    alarms, streak = [], carry.get("streak", 0)
    for window, value in enumerate(series.values[:, 0]):
        streak = 0 if series.restarts[window] else streak
        level = _spread(history, real) if len(history) >= settings["baseline_values"] else stored
        if level is not None:
            limits[window] = max(level[0] + settings["c"] * level[1], settings["floor"])
            ready[window] = True
        if series.faulty[window, 0]:
            continue
        above = level is not None and value > limits[window, 0]
        if above and streak == 0:
            alarms.append((window, 0))
        if not above or streak >= settings["relearn_values"]:
            history.append(value)
        streak = streak + 1 if above else 0
    carry["streak"] = streak
    kinds = states(series.faulty, ready, series.values > limits)
    return Verdicts(series.values, limits, kinds, alarms), ready
