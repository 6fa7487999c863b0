"""What a wearable's journal tells: its alarms, faults, pulses and EEG."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ictus.arrays import Frames
from ictus.config import Config
from ictus.core.events import ALL, WIRE_EVENT, DeviceKind, Kind
from ictus.core.program import Program
from ictus.errors import warn
from ictus.files import PathLike
from ictus.io.edf_writer import EdfWriter
from ictus.io.labels.own_notes import ALARM, NOTICE
from ictus.link.causes import NOT_WATCHING, fault_text, is_loss, start_text, where_text
from ictus.link.journal import Record, RecordKind, configs_of, records_of
from ictus.pipeline.compiler import compile_config
from ictus.pipeline.results import (
    ALL_CHANNELS,
    Alarm,
    Fault,
    Pulse,
    pulse_of,
    pulse_text,
    write_szcore,
)

_LEAST_ALARM_S = 1.0
_LONGEST_FILLED_S = 3600  # a longer file leaves out the time between its clips


@dataclass(frozen=True)
class _Clips:
    """The EEG that one configuration stored."""

    config: Config
    runs: list[tuple[int, Frames]]  # each with the number of its first frame, in running time


@dataclass(frozen=True, eq=False)
class Log:
    """A journal's contents. Times are the device's running time, which stops while it is off."""

    start_s: float  # of the oldest record
    stop_s: float
    watched_s: float  # of that time, in which an alarm was possible
    alarms: tuple[Alarm, ...]
    faults: tuple[Fault, ...]
    pulses: tuple[Pulse, ...]
    starts: tuple[tuple[float, str], ...]  # when, and how
    overwritten_alarms: int  # from before `start_s`
    damaged_records: int  # a loss of power can leave one
    run_started: datetime | None = None  # the last of `starts`, by this computer's clock
    _clips: tuple[_Clips, ...] = field(default=(), repr=False)

    @property
    def eeg_s(self) -> float:
        """How much EEG there is."""
        return sum(
            len(x) / (each.config.rate_hz or 1) for each in self._clips for _, x in each.runs
        )

    def summary(self) -> dict[str, Any]:
        """Return what `ictus log --json` prints."""
        return {
            "start_s": self.start_s,
            "stop_s": self.stop_s,
            "watched_s": round(self.watched_s, 6),
            "eeg_s": round(self.eeg_s, 6),
            "alarms": [asdict(alarm) for alarm in self.alarms],
            "faults": [asdict(fault) for fault in self.faults],
            "pulses": [asdict(pulse) for pulse in self.pulses],
            "starts": [{"time_s": time_s, "text": text} for time_s, text in self.starts],
            "overwritten_alarms": self.overwritten_alarms,
            "damaged_records": self.damaged_records,
            "run_started": self.run_started and self.run_started.isoformat(timespec="seconds"),
        }

    def write_events(self, path: PathLike) -> None:
        """Write the alarms as an SzCORE events.tsv. It has no rows if no alarm was possible."""
        watched = (self.start_s, self.stop_s) if self.watched_s else None
        write_szcore(path, self.alarms, watched, self.stop_s, self.stop_s, self._time_zero())

    def write_clips(self, path: PathLike) -> list[Path]:
        """Write the EEG as EDF+, and return the files. Earlier configurations get numbered ones."""
        written = []
        for number, clips in enumerate(reversed(self._clips), 1):
            own = Path(path).with_stem(f"{Path(path).stem}-{number}") if number > 1 else Path(path)
            written.append(self._write(clips, own))
        if not written:
            warn(f"The journal holds no EEG, so {path} is not written.")
        return written

    def _time_zero(self) -> datetime | None:
        """Running time matches the clock only since the last start."""
        last_start_s = self.starts[-1][0] if self.starts else 0
        if not self.run_started or last_start_s > self.start_s:
            return None
        return self.run_started - timedelta(seconds=last_start_s)

    def _write(self, clips: _Clips, path: Path) -> Path:
        config, rate_hz = clips.config, clips.config.rate_hz or 1
        first_s, last_s = (clips.runs[n][0] / rate_hz for n in (0, -1))
        notes = [
            (a.time_s, f"{ALARM} {a.detector} on {a.channel}", a.duration_s) for a in self.alarms
        ]
        notes += [(p.time_s, f"{NOTICE} {pulse_text(p)}", 0.0) for p in self.pulses]
        waiting = sorted((note for note in notes if first_s <= note[0] <= last_s + 1), reverse=True)
        with EdfWriter(
            path,
            config.electrodes,
            rate_hz,
            config.lsb_uv,
            started=self._time_zero(),
            discontinuous=last_s > _LONGEST_FILLED_S,
        ) as writer:
            for first, frames in clips.runs:
                writer.gap(max(first - writer.position, 0))
                writer.write(frames[max(writer.position - first, 0) :])
                while waiting and waiting[-1][0] <= writer.position / rate_hz:
                    writer.annotate(*waiting.pop())
        return writer.path


class _Reader:
    """Pairs each beginning with its end. What is open when a run ends, ends with it."""

    def __init__(self, programs: dict[int, Program]) -> None:
        self._programs = programs
        self.alarms: list[Alarm] = []
        self.faults: list[Fault] = []
        self.pulses: list[Pulse] = []
        self.starts: list[tuple[float, str]] = []
        self.watched_s = 0.0
        self._onset_s: float | None = None
        self._sounding: dict[int, int] = {}  # by detector, the place in `alarms`
        self._open: dict[int, Fault] = {}
        self._began_s = self._reached_s = math.nan

    def add(self, record: Record) -> None:
        is_event = record.kind == RecordKind.EVENT and len(record.body) >= WIRE_EVENT.itemsize
        if math.isnan(self._began_s):
            self._began_s = record.time_s()
            for cause in (n for n in range(16) if record.open_faults >> n & 1):
                self._open[cause] = Fault(self._began_s, 0, "", fault_text(cause))
        if is_event:
            self._add_event(record)
        self._reached_s = record.time_s()

    def _add_event(self, record: Record) -> None:
        age, value, threshold, kind, detector, channel, detail = np.frombuffer(
            record.body, WIRE_EVENT, 1
        )[0].item()
        word, count = np.frombuffer(record.body, "<u4", 2, 4).tolist()
        time_s, program = record.time_s(age), self._programs.get(record.setup)
        if kind == DeviceKind.STARTED:
            self.end_run(self._reached_s)
            self._began_s = time_s
            self._open[NOT_WATCHING] = Fault(time_s, 0, "", fault_text(NOT_WATCHING))
            self.starts.append((time_s, start_text(detail, word, count)))
        elif kind == Kind.ONSET:
            self._onset_s = time_s
        elif kind == Kind.ALARM:
            self._end_alarm(detector, time_s)
            self._sounding[detector] = len(self.alarms)
            names = _names(program, detector, channel)
            self.alarms.append(Alarm(time_s, *names, 0, value, threshold, self._onset_s))
            self._onset_s = None
        elif kind in (Kind.END, DeviceKind.ALARM_OVER):
            self._end_alarm(detector, time_s)
        elif kind == DeviceKind.GATED:
            self.pulses.append(pulse_of(time_s, detail))
        elif kind in (DeviceKind.FAULT_BEGAN, DeviceKind.FAULT_ENDED):
            fault = self._open.get(detail) or Fault(time_s, 0, "", fault_text(detail))
            self._open[detail] = replace(fault, channel=where_text(detail, word, program))
            if kind == DeviceKind.FAULT_ENDED:
                self._end_fault(detail, time_s, count / record.rate_hz)

    def _end_alarm(self, detector: int, time_s: float) -> None:
        if (place := self._sounding.pop(detector, None)) is not None:
            alarm = self.alarms[place]
            duration_s = round(max(time_s - alarm.time_s, _LEAST_ALARM_S), 6)
            self.alarms[place] = replace(alarm, duration_s=duration_s)

    def _end_fault(self, cause: int, time_s: float, affected_s: float = math.inf) -> None:
        fault = self._open.pop(cause)
        duration_s, text = round(max(time_s - fault.onset_s, 0), 6), fault.cause
        if cause == NOT_WATCHING:
            self.watched_s -= min(affected_s, duration_s)
        if affected_s < duration_s - 1e-6:
            text += f", for {affected_s:g} s of this time" if is_loss(cause) else ", on and off"
        self.faults.append(replace(fault, duration_s=duration_s, cause=text))

    def end_run(self, time_s: float) -> None:
        if math.isnan(time_s):
            self._open.clear()
            return
        self.watched_s += time_s - self._began_s
        self._onset_s = None
        for detector in list(self._sounding):
            self._end_alarm(detector, time_s)
        for cause in list(self._open):
            self._end_fault(cause, time_s)


def _names(program: Program | None, detector: int, channel: int) -> tuple[str, str]:
    detectors = [each.name for each in program.detectors] if program else []
    channels = {ALL: ALL_CHANNELS} | dict(enumerate(program.channel_names if program else ()))
    name = detectors[detector] if detector < len(detectors) else f"#{detector + 1}"
    return name, channels.get(channel, f"#{channel + 1}")


def _clips(records: list[Record], configs: dict[int, Config]) -> Iterator[_Clips]:
    eeg = [record for record in records if record.kind == RecordKind.EEG]
    if any(record.setup not in configs for record in eeg):
        warn("Some old EEG is left out, as the configuration that made it has been overwritten.")
    for setup, config in configs.items():
        runs = []
        for record in (record for record in eeg if record.setup == setup):
            first = record.second * record.rate_hz + record.frame
            frames = np.frombuffer(record.body[4:], "<i2").reshape(-1, len(config.electrodes))
            runs.append((first - int.from_bytes(record.body[:4], "little"), frames))
        if runs:
            yield _Clips(config, runs)


def log_of(image: bytes, stop_s: float = 0, run_started: datetime | None = None) -> Log:
    """`stop_s` is the running time now, if the device is still on."""
    records, damaged = records_of(image)
    configs = configs_of(records)
    reader = _Reader({setup: compile_config(config) for setup, config in configs.items()})
    for record in records:
        reader.add(record)
    start_s = records[0].time_s() if records else stop_s
    stop_s = max(stop_s, records[-1].time_s()) if records else stop_s
    reader.end_run(stop_s if records else math.nan)
    return Log(
        start_s=start_s,
        stop_s=stop_s,
        watched_s=max(round(reader.watched_s, 6), 0),
        alarms=tuple(reader.alarms),
        faults=tuple(sorted(fault for fault in reader.faults if fault.duration_s)),
        pulses=tuple(reader.pulses),
        starts=tuple(reader.starts),
        overwritten_alarms=(records[-1].alarms - len(reader.alarms)) % 2**16 if records else 0,
        damaged_records=damaged,
        run_started=run_started,
        _clips=tuple(_clips(records, configs)),
    )
