"""The alarms that other thresholds would give, from features that the core computed once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ictus.config import Config
from ictus.core.events import Kind
from ictus.io.recording import Event
from ictus.pipeline.collector import alarm_samples
from ictus.pipeline.compiler import compile_config
from ictus.pipeline.results import Detection
from ictus.reference.methods import METHODS
from ictus.reference.rules import Series


def replay(
    detection: Detection, config: Config, columns: Sequence[int] | None = None
) -> list[Event]:
    """Decide anew for the one detector of `config`, whose baselines must be stored.

    `columns` are the places of its channels among those of the detection, if it has fewer.
    """
    program = compile_config(config)
    (detector,), rate_hz = program.detectors, detection.config.rate_hz or 0
    method = METHODS[detector.method](replace(program, rate_hz=rate_hz), detector)
    features = detection.features[detector.name]
    if not len(features.time_s):
        return []
    ends, step = (
        np.rint(features.time_s * rate_hz).astype(np.int64),
        rate_hz * detector.settings.get("hop_s", 1),
    )
    # A gap or the end cuts short the wait for a decision.
    stops_s = [*(f.onset_s for f in detection.faults if f.cause == "missing"), detection.stop_s]
    stops = np.rint(np.array(stops_s) * rate_hz).astype(np.int64)
    run = np.searchsorted(stops, ends)
    kept = slice(None) if columns is None else list(columns)
    series = Series(
        ends=ends,
        decided=np.minimum(ends + method.delay, stops[run]),
        restarts=np.diff(run, prepend=-1) != 0,
        values=features.values[:, kept],
        faulty=features.states[:, kept] == Kind.FAULT,
        ready=features.states[:, kept] != Kind.LEARNING,
    )
    verdicts = method.judge(series)
    hot = set(ends[(verdicts.kinds == Kind.ABOVE).any(axis=1)].tolist())
    raised = (int(series.decided[window]) for window, _ in verdicts.alarms)
    return [Event(n / rate_hz, alarm_samples(hot, n, step, rate_hz) / rate_hz) for n in raised]
