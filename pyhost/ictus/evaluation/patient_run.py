"""Runs one patient's files through one instance of the core, as a worn device would see them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ictus.config import Config, settings_of
from ictus.core.binding import LONGEST_GAP, Core
from ictus.detectors.base import RuleSettings
from ictus.errors import IctusError, listing, warn
from ictus.evaluation.patients import Opening, timeline
from ictus.evaluation.scores import Outcome, Score, score_of
from ictus.evaluation.scoring import PREDICTION, Scoring, Stretch
from ictus.io.recording import Event, Recording
from ictus.pipeline.collector import Collector
from ictus.pipeline.detection import run_job
from ictus.pipeline.job import Job, prepare, recorded_s
from ictus.pipeline.results import Detection

FALSE_RATES_PER_HOUR = (0.05, 0.1, 0.15, 0.25, 0.5, 1.0)
_THRESHOLDS = 200


@dataclass(frozen=True)
class Task:
    patient: str
    paths: tuple[Path, ...]
    config: Config
    scoring: Scoring
    opening: Opening


@dataclass
class PatientRun:
    patient: str
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    # For `lif-predict`: the threshold and score with the best sensitivity under each false rate.
    characteristic: list[tuple[float, int, Score]] = field(default_factory=list)
    offsets_s: dict[str, float] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def with_blocking(config: Config, scoring: Scoring, stretches: Sequence[Stretch]) -> Config:
    blocking = {
        f"{name}.block_s": block_s
        for name, settings in settings_of(config).items()
        if isinstance(settings, RuleSettings) and (block_s := scoring.blocking_s(name, stretches))
    }
    return config.updated(blocking)


def alarms_of(detection: Detection, name: str) -> list[Event]:
    return [Event(a.time_s, a.duration_s) for a in detection.alarms if a.detector == name]


class _Device:
    def __init__(self, config: Config, length_s: float) -> None:
        self._given, self._length_s = config, length_s
        self._last: tuple[Job, Core, float] | None = None  # and the time that it has reached

    def run(self, recording: Recording, stretch: Stretch) -> Detection:
        last, self._last = self._last, None
        try:
            job = prepare(
                recording, last[0].config if last else self._given, {}, length_s=self._length_s
            )
        except IctusError:
            self._last = last
            raise
        if last and np.array_equal(job.program.words(), last[0].program.words()):
            core = last[1]
            pause = round((stretch.offset_s + recording.start_s - last[2]) * job.program.rate_hz)
            core.feed(min(max(pause, 0), LONGEST_GAP))
        else:
            if last:
                warn(
                    f"{recording.name} has another rate or montage, so its baselines are learnt "
                    "anew."
                )
            core = Core(job.program.words())
        keep = "lif-predict" in job.config.detectors
        detection = run_job(job, core, Collector(job, keep_features=keep))
        self._last = job, core, stretch.offset_s + detection.stop_s
        return detection


def _characteristic(
    scoring: Scoring, stretches: list[Stretch], detections: list[Detection]
) -> list[tuple[float, int, Score]]:
    traces = [(f.time_s, f.values[:, 0]) for f in (d.features["lif-predict"] for d in detections)]
    f = np.concatenate([[0], *(values for _, values in traces)])
    ends = np.cumsum([len(values) for _, values in traces])[:-1]
    scores = {}
    for threshold in (
        np.unique(np.linspace(f.min(), f.max(), _THRESHOLDS).round()).astype(int).tolist()
    ):
        crossed = np.split((f[1:] > threshold) & (f[:-1] <= threshold), ends)
        alarms = [
            [Event(t, 0) for t in times[own].tolist()]
            for (times, _), own in zip(traces, crossed, strict=True)
        ]
        scores[threshold] = score_of(scoring.outcome("lif-predict", stretches, alarms))
    rows = []
    for most in FALSE_RATES_PER_HOUR:
        allowed = [t for t, score in scores.items() if score.false_alarms <= most * score.hours]
        best = max(allowed, key=lambda t: (scores[t].detected, -scores[t].false_alarms))
        rows.append((most, best, scores[best]))
    return rows


def _run(task: Task, result: PatientRun) -> None:
    recordings = task.opening.open_all(task.paths, result.failures)
    placed = timeline(recordings)
    device = _Device(
        with_blocking(task.config, task.scoring, placed), sum(map(recorded_s, recordings))
    )
    stretches, detections = [], []
    for recording, stretch in zip(recordings, placed, strict=True):
        try:
            detection = device.run(recording, stretch)
        except IctusError as error:
            result.failures[recording.name] = str(error)
            continue
        detections.append(
            replace(
                detection,
                features={n: f for n, f in detection.features.items() if n == "lif-predict"},
            )
        )
        stretches.append(stretch)
    if not stretches:
        return
    result.offsets_s = {stretch.name: stretch.offset_s for stretch in stretches}
    if bare := [r.name for r in recordings if not r.events and not r.events_file]:
        warn(
            f"{task.patient}: these have no labels, and count as free of seizures: "
            f"{listing(bare, 3)}."
        )
    for name in task.config.detectors:
        alarms = [alarms_of(detection, name) for detection in detections]
        result.outcomes[name] = task.scoring.outcome(name, stretches, alarms)
        if not any(detection.armed_s[name] for detection in detections):
            warn(
                f"{task.patient}: no alarm was possible for {name}. Its input is faulty, or too "
                "short for a baseline."
            )
        if task.scoring.rule_for(name) == PREDICTION:
            result.characteristic = _characteristic(task.scoring, stretches, detections)


def run_patient(task: Task) -> PatientRun:
    """This may run in another process, so warnings travel in the result."""
    result = PatientRun(task.patient)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _run(task, result)
    result.warnings = list(dict.fromkeys(str(each.message) for each in caught))
    return result
