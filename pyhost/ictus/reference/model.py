"""Whole streams through either reference, with the core's events as the result."""

from collections.abc import Iterable

import numpy as np

from ictus.arrays import Bools, Floats, Values
from ictus.core.binding import Piece
from ictus.core.events import ALL, Events, Kind, make_events
from ictus.core.program import Program
from ictus.detectors.base import Settings
from ictus.reference.methods import Psi, method_of
from ictus.reference.rules import Series
from ictus.reference.runs import Run, split_runs
from ictus.reference.tolerances import LEAST_RMS_COUNTS

_FINEST_LSB_UV = 0.25  # a coarser ADC must not excuse itself from the comparison


class Model:
    """One detector of a program, on one stream."""

    def __init__(self, program: Program, index: int, runs: list[Run]) -> None:
        self._index, self._detector = index, program.detectors[index]
        self.method = method_of(program, self._detector)
        self._runs = [run for run in runs if len(self.method.ends_s(run))]

    @property
    def has_windows(self) -> bool:
        return bool(self._runs)

    def exact(self) -> Values:
        """Return the bit-true measures."""
        method = self.method
        return np.concatenate(
            [method.exact(r, method.signal(r.frames, np.int64)) for r in self._runs]
        )

    def ideal(self, settings: Settings, lsb_uv: float) -> tuple[Floats, Bools]:
        """Return the float reference's measures, and where the tolerance applies."""
        least_uv = LEAST_RMS_COUNTS * min(lsb_uv, _FINEST_LSB_UV)
        parts = []
        for run in self._runs:
            x = self.method.signal(run.frames if run.unrounded is None else run.unrounded, float)
            parts.append(self.method.ideal(run, x * lsb_uv, settings, least_uv))
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def series(self, measures: Values) -> Series:
        method, runs = self.method, self._runs
        faulty = np.concatenate([method.faulty(run) for run in runs])
        if not method.per_channel:
            faulty = 4 * faulty.sum(axis=1, keepdims=True) > faulty.shape[1]
        series = Series(
            ends=np.concatenate([r.start + method.ends_s(r) * method.rate_hz for r in runs]),
            decided=np.concatenate(
                [
                    r.start
                    + np.minimum(method.ends_s(r) * method.rate_hz + method.delay, len(r.frames))
                    for r in runs
                ]
            ),
            restarts=np.concatenate([np.arange(len(method.ends_s(run))) == 0 for run in runs]),
            values=method.feature(measures),
            faulty=faulty,
        )
        return method.reported(series)

    def events(self, measures: Values) -> Events:
        method, detector, series = self.method, self._detector, self.series(measures)
        verdicts = method.judge(method.followed(series))
        channels = np.array(detector.channels if method.per_channel else [ALL])
        features = make_events(
            sample=series.ends[:, None],
            value=verdicts.values,
            threshold=verdicts.thresholds,
            kind=verdicts.kinds,
            channel=channels,
        )
        windows, columns = np.array(verdicts.alarms, int).reshape(-1, 2).T
        alarms = features[windows * len(channels) + columns]
        alarms["sample"], alarms["kind"] = series.decided[windows], Kind.ALARM
        parts = [features, alarms]
        if verdicts.spans:
            onsets, ends = np.array(verdicts.spans).T
            parts.append(make_events(sample=onsets, kind=Kind.ONSET, channel=alarms["channel"]))
            parts.append(make_events(sample=ends, kind=Kind.END, channel=ALL))
        if isinstance(method, Psi) and detector.settings["report_pairs"]:
            first, second = np.array(method.pairs) + detector.channels.start
            ends = series.ends[:, None]
            parts.append(
                make_events(
                    sample=ends, value=measures, kind=Kind.PAIR, channel=first, detail=second
                )
            )
        events = np.concatenate(parts)
        events["detector"] = self._index
        return events


def in_order(events: Events) -> Events:
    """Sort events so that two implementations' lists can be compared."""
    family = np.maximum(events["kind"], Kind.FAULT)
    keys = (events["detail"], events["channel"], events["sample"], family, events["detector"])
    return events[np.lexsort(keys)]


def run_model(program: Program, pieces: Iterable[Piece]) -> Events:
    """Return, sorted, every event that the core must give."""
    runs, quality = split_runs(program, pieces)
    models = (Model(program, index, runs) for index in range(len(program.detectors)))
    return in_order(
        np.concatenate([quality, *(m.events(m.exact()) for m in models if m.has_windows)])
    )
