"""The alarm rule of protected detectors: evidence.c."""

from dataclasses import dataclass

import numpy as np

from ictus.arrays import Bools, Values
from ictus.core.events import Kind
from ictus.reference.bittrue.octaves import OCTAVE
from ictus.reference.following import octaves
from ictus.reference.rules import Series, Verdicts, states

_BLIND_LOSS = OCTAVE // 4


@dataclass(frozen=True)
class Weighing:
    rate_hz: int
    persist_s: int
    block_s: int = 0
    step_s: int = 1
    agreeing: int = 1


def _changes(margins: Values, usable: Bools, how: Weighing) -> Values:
    """Return what each window adds to the evidence, or takes from it."""
    needed = np.minimum((usable.sum(axis=1, keepdims=True) + 1) // 2, how.agreeing)
    agreed = np.take_along_axis(np.sort(margins, axis=1), -np.maximum(needed, 1), axis=1)[:, 0]
    seen = np.where(
        agreed > 0, np.minimum(agreed + OCTAVE // 4, OCTAVE), np.maximum(agreed, -2 * OCTAVE)
    )
    changes: Values = np.where(usable.any(axis=1), seen, -_BLIND_LOSS) * how.step_s
    return changes


def _episodes(
    series: Series, changes: Values, how: Weighing
) -> tuple[Bools, list[int], list[tuple[int, int]]]:
    """Return where there was enough evidence, each alarm's window, and its onset and end."""
    elapsed_s = np.diff(series.ends, prepend=0) % 2**32 // how.rate_hz
    gap_losses = (np.maximum(elapsed_s - how.step_s, 0) * _BLIND_LOSS).tolist()
    ends, restarts, steps = series.ends.tolist(), series.restarts.tolist(), changes.tolist()
    confirmed, enough = np.zeros(len(ends), bool), how.persist_s * OCTAVE
    alarms: list[int] = []
    spans: list[tuple[int, int]] = []
    resume = 0
    for first in np.flatnonzero(changes > 0).tolist():
        if first < resume:
            continue
        evidence, has_enough, announced, sounding = 0, False, False, False
        for window in range(first, len(ends)):
            resume = window
            if window > first and (evidence := evidence - gap_losses[window]) <= 0:
                break
            resume = window + 1
            if (evidence := min(evidence + steps[window], 2 * enough)) <= 0:
                break
            confirmed[window] = has_enough = has_enough or evidence >= enough
            sounding = sounding and not restarts[window]
            if steps[window] <= 0 or not has_enough:
                continue
            blocked = alarms and ends[window] - ends[alarms[-1]] < how.block_s * how.rate_hz
            if sounding:
                spans[-1] = spans[-1][0], ends[window]
            elif not announced and not blocked:
                announced = sounding = True
                alarms.append(window)
                spans.append((ends[first] - how.step_s * how.rate_hz, ends[window]))
    return confirmed, alarms, spans


def weigh(series: Series, limits: Values, how: Weighing) -> Verdicts:
    """`limits` counts only where the series is ready."""
    ready = np.broadcast_to(series.ready, series.values.shape)
    limits, usable = np.where(ready, limits, 0), ready & ~series.faulty
    margins = np.where(usable, octaves(series.values) - octaves(limits), -(2**31))
    confirmed, alarms, spans = _episodes(series, _changes(margins, usable, how), how)
    kinds = states(series.faulty, ready, margins > 0)
    kinds[(kinds == Kind.ABOVE) & ~confirmed[:, None]] = Kind.WARNING
    strongest = [(window, int(margins[window].argmax())) for window in alarms]
    return Verdicts(series.values, limits, kinds, strongest, spans)
