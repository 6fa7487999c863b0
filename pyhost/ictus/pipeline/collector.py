"""Gathers the core's events, from wherever it runs, into a Detection."""

from dataclasses import dataclass, field

import numpy as np

from ictus.config import settings_of
from ictus.core.events import ALL, CLIPPED, EVENT, MISSING, Events, Kind
from ictus.detectors.base import Settings
from ictus.errors import listing, warn
from ictus.pipeline.job import Job
from ictus.pipeline.results import ALL_CHANNELS, Alarm, Detection, Fault, Features

_KEPT = np.dtype([("value", "f4"), ("threshold", "f4"), ("kind", "u1")])


def alarm_samples(hot: set[int], raised: int, step: int, rate_hz: int) -> int:
    """Return how long after an alarm the feature stays high, from the ends of its high windows."""
    end = next((n for n in range(raised, raised - rate_hz - 1, -1) if n in hot), raised)
    while end in hot:
        end += step
    return max(end - raised, rate_hz)


@dataclass
class _Track:
    """One detector's share of the events."""

    name: str
    settings: Settings
    channels: tuple[str, ...]
    step: int  # samples between windows
    unfinished: Events = field(default_factory=lambda: np.zeros(0, EVENT))
    ends: bytearray = field(default_factory=bytearray)
    kept: bytearray = field(default_factory=bytearray)
    hot: set[int] = field(default_factory=set)  # ends of windows that are over the threshold
    alarms: list[np.void] = field(default_factory=list)
    windows: int = 0
    armed: int = 0
    faulty: int = 0

    def add(self, events: Events, keep: bool) -> None:
        self.alarms += list(events[events["kind"] == Kind.ALARM])
        features = events[events["kind"] <= Kind.FAULT]
        if len(self.unfinished):
            features = np.concatenate([self.unfinished, features])
        whole = len(features) // len(self.channels) * len(self.channels)
        table, self.unfinished = features[:whole].reshape(-1, len(self.channels)), features[whole:]
        kinds, ends = table["kind"], table["sample"][:, 0]
        self.windows += len(table)
        self.armed += int(((kinds != Kind.LEARNING) & (kinds != Kind.FAULT)).any(axis=1).sum())
        self.faulty += int((kinds == Kind.FAULT).all(axis=1).sum())
        self.hot.update(ends[(kinds == Kind.ABOVE).any(axis=1)].tolist())
        if keep:
            self.ends += ends.tobytes()
            self.kept += table[list(_KEPT.names or ())].astype(_KEPT).tobytes()

    def features(self, first: int, rate_hz: int) -> Features:
        table = np.frombuffer(self.kept, _KEPT).reshape(-1, len(self.channels))
        unset = (table["kind"] == Kind.LEARNING) | (
            (table["kind"] == Kind.FAULT) & (table["threshold"] == 0)
        )
        table["threshold"][unset] = np.nan
        time_s = (np.frombuffer(self.ends, np.int64) + first) / rate_hz
        return Features(
            self.settings.unit,
            self.channels,
            time_s,
            table["value"],
            table["threshold"],
            table["kind"],
        )


class Collector:
    def __init__(self, job: Job, *, keep_features: bool = True) -> None:
        self._job, self._keep = job, keep_features
        self._rate_hz, self._first = job.program.rate_hz, job.signal.first
        self._quality: list[np.void] = []
        self._tracks = []
        for detector, settings in zip(
            job.program.detectors, settings_of(job.config).values(), strict=True
        ):
            names = tuple(job.program.channel_names[index] for index in detector.channels)
            step = self._rate_hz * detector.settings.get("hop_s", 1)
            self._tracks.append(
                _Track(
                    detector.name,
                    settings,
                    names if settings.per_channel else (ALL_CHANNELS,),
                    step,
                )
            )

    def add(self, events: Events) -> list[Alarm]:
        """Take in events, and return the alarms among them, as long as they are known to last."""
        self._quality += list(events[events["kind"] == Kind.QUALITY])
        for index, track in enumerate(self._tracks):
            track.add(events[events["detector"] == index], self._keep)
        return [self._alarm(event) for event in events[events["kind"] == Kind.ALARM]]

    def finish(self, stop: int, clipped_samples: int) -> Detection:
        """Close the run at sample number `stop` of the recording."""
        job, tracks = self._job, self._tracks
        return Detection(
            recording=job.signal.recording,
            config=job.config,
            baseline=job.baseline_note,
            alarms=tuple(sorted(self._alarm(event) for track in tracks for event in track.alarms)),
            faults=self._faults(stop - self._first),
            features={t.name: t.features(self._first, self._rate_hz) for t in tracks if self._keep},
            armed_s={track.name: track.armed * track.step / self._rate_hz for track in tracks},
            clipped_samples=clipped_samples,
            stop_s=stop / self._rate_hz,
        )

    def warn_of_blindness(self, detection: Detection) -> None:
        name = detection.recording.name
        for track in self._tracks:
            if track.armed:
                continue
            if 2 * track.faulty > track.windows:
                cause = "its input is flat or clipped. Check the channels, --lsb-uv and --unit"
            elif not track.windows:
                cause = "the recording is too short for one window. Give a longer one"
            else:
                cause = (
                    "the recording is too short for its baseline. It needs at least "
                    f"{track.settings.least_baseline_s} s to learn from; set --baseline, or give "
                    "a --config calibrated on another recording"
                )
            warn(f"{name}: no alarm was possible for {track.name}, as {cause}.")
        if detection.clipped_samples:
            limit_uv = self._job.program.rails[1] * self._job.config.lsb_uv
            warn(
                f"{name}: {detection.clipped_samples} samples clipped, in the file or at the "
                f"ADC's {limit_uv:.0f} uV. A larger --lsb-uv widens that range."
            )
        if faulty := dict.fromkeys(f.channel for f in detection.faults if f.cause != "missing"):
            warn(f"{name}: flat or clipped stretches raised no alarm on {listing(faulty, 8)}.")

    def _channel(self, index: int) -> str:
        return ALL_CHANNELS if index == ALL else self._job.program.channel_names[index]

    def _alarm(self, event: np.void) -> Alarm:
        track, raised = self._tracks[event["detector"]], int(event["sample"])
        return Alarm(
            time_s=(raised + self._first) / self._rate_hz,
            detector=track.name,
            channel=self._channel(event["channel"]),
            duration_s=alarm_samples(track.hot, raised, track.step, self._rate_hz) / self._rate_hz,
            value=float(event["value"]),
            threshold=float(event["threshold"]),
        )

    def _faults(self, stop: int) -> tuple[Fault, ...]:
        faults = []
        following: dict[int, int] = {}
        for event in reversed(self._quality):
            channel, start, bits = int(event["channel"]), int(event["sample"]), event["detail"]
            if bits:
                cause = "missing" if bits & MISSING else "clipped" if bits & CLIPPED else "flat"
                duration_s = (following.get(channel, stop) - start) / self._rate_hz
                faults.append(
                    Fault(
                        (start + self._first) / self._rate_hz,
                        duration_s,
                        self._channel(channel),
                        cause,
                    )
                )
            following[channel] = start
        return tuple(sorted(faults))
