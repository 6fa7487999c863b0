"""Follows one run of a wearable, from a start to the next, and turns it into updates."""

import math
import time
from collections.abc import Iterator

import numpy as np

from ictus.arrays import Frames
from ictus.core.binding import Core
from ictus.core.events import (
    ALL,
    EVENT,
    MISSING,
    WIRE_EVENT,
    DeviceKind,
    Events,
    Kind,
    make_events,
    unwrap,
)
from ictus.core.program import Program
from ictus.link.causes import NOT_WATCHING, fault_text, start_text, where_text
from ictus.link.monitor import Verifier, check_sense
from ictus.link.wearable import Area, DeviceStatus, WearableLink
from ictus.live.source import Notice, Update, Verdict
from ictus.pipeline.results import pulse_of, pulse_text

_HEARD, _BLANKED = 0, 16  # a frame's tag; any other is a loss
_LONGEST_READ_S = 0.3
_ALARM_OUTPUT = 2


def missing_events(start: int, stop: int) -> Events:
    """Return what the core would report of a gap."""
    return make_events(
        sample=[start, stop], kind=Kind.QUALITY, detector=ALL, channel=ALL, detail=[MISSING, 0]
    )


class _Twin:
    """The host's core, given the frames and gaps that the device's was."""

    def __init__(self, program: Program, state: bytes, origin: int) -> None:
        core = Core(program.words())
        core.restore(state)
        self.verifier = Verifier(core, program.rate_hz, origin)
        self._longest_bridge, self._missing = program.bridge_frames, 0

    def feed(self, samples: Frames, is_heard: bool) -> None:
        if is_heard:
            self.verifier.feed(self._missing)
            self.verifier.feed(samples)
        self._missing = 0 if is_heard else self._missing + len(samples)
        if self._missing > self._longest_bridge:
            self.verifier.feed(None)


class DeviceRun:
    """Counts frames and events from the device's start. `origin` is that in the stream's time."""

    def __init__(
        self,
        link: WearableLink,
        status: DeviceStatus,
        program: Program,
        position: int,
        *,
        from_start: bool,
        verify: bool,
    ) -> None:
        self.link, self._program = link, program
        self.frame, self._event = (0, 0) if from_start else (status.frames, status.events)
        self.origin, self._joined_at = position - self.frame, self.frame
        self.frames_now = self.frame
        self.most_behind = math.inf  # frames; older ones are passed over
        self.unheard_since = self.frame
        self._waiting = self._unverified = np.zeros(0, EVENT)
        self._twin = None
        self.lost = ""  # what the link was too slow for
        if verify and from_start:
            self._twin = _Twin(
                program, link.read(Area.FIRST_STATE, 0, status.state_bytes), position
            )
        self.verdict = Verdict(0) if self._twin else None
        self._notices = [] if from_start else list(self._standing(status))

    def _standing(self, status: DeviceStatus) -> Iterator[Notice]:
        if status.outputs & _ALARM_OUTPUT:
            yield Notice("The device's alarm is on. `ictus log` tells since when.")
        for cause in (n for n in range(16) if status.open_faults >> n & 1 and n != NOT_WATCHING):
            yield Notice(f"In the last 10 s: {fault_text(cause)}.")

    @property
    def is_behind(self) -> bool:
        return self.frame < self.frames_now

    def read(self, end: float) -> list[Update]:
        """Return the updates up to the stream's sample `end`. Later frames are only verified."""
        if not self.is_behind:
            self._look()
        updates, deadline = [], time.monotonic() + _LONGEST_READ_S
        while self.is_behind and time.monotonic() < deadline:
            updates += self._next_frames(end - self.origin)
        if self._twin and not self.is_behind:
            verifier = self._twin.verifier
            verifier.check(self._unverified, is_last=True)
            self._unverified = self._unverified[:0]
            self.verdict = Verdict(verifier.count, verifier.difference)
        return [*updates, self._results(end - self.origin)]

    def _look(self) -> None:
        status = self.link.status()
        count, now = (status.events - self._event) % 2**32, self.frames_now
        now += (status.frames - now) % 2**32
        data = self.link.read(Area.EVENTS, self._event, count, WIRE_EVENT.itemsize)
        events = unwrap(np.frombuffer(data, WIRE_EVENT), now)
        self._event, self.frames_now = self._event + count, now
        of_core = events[events["kind"] < DeviceKind.STARTED]
        check_sense(of_core, self._program)
        if len(events) < count:
            self._lose("results", "`ictus log` has any alarm among them")
        self._waiting = np.concatenate([self._waiting, events])
        self._unverified = np.concatenate([self._unverified, of_core]) if self._twin else of_core

    def _lose(self, what: str, more: str) -> None:
        if what != self.lost:
            self._notices.append(Notice(f"The link fell behind, and lost some {what}; {more}."))
        self.lost, self._twin = what, None

    def _next_frames(self, end: float) -> Iterator[Update]:
        width, behind = len(self._program.electrodes) + 1, self.frames_now - self.frame
        count = min(behind, 2 * self._program.rate_hz)
        is_wanted = behind <= self.most_behind
        data = self.link.read(Area.FRAMES, self.frame, count, 2 * width) if is_wanted else b""
        rows = np.frombuffer(data, "<i2").reshape(-1, width)
        if not len(rows):
            self._lose("samples", "the device saw them all")
            yield Update(gap=int(max(min(count, end - self.frame), 0)))
            self.frame += count
            self.unheard_since = self.frame
            return
        for run in np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1):
            tag, samples = int(run[0, 0]), np.ascontiguousarray(run[:, 1:], np.int16)
            if self._twin:
                self._twin.feed(samples, tag == _HEARD)
            shown = samples[: int(max(min(len(samples), end - self.frame), 0))]
            if tag == _HEARD and len(shown):
                self.unheard_since = self.frame + len(shown)
            self.frame += len(samples)
            if tag not in (_HEARD, _BLANKED):
                yield Update(gap=len(shown))
            elif len(shown):
                yield Update(samples=shown.astype(np.int64))

    def _results(self, end: float) -> Update:
        """Events wait for the samples that they are about."""
        is_early = self._waiting["sample"] > self.frame
        count = int(is_early.argmax()) if is_early.any() else len(is_early)
        events, self._waiting = self._waiting[:count].copy(), self._waiting[count:]
        is_feature = events["kind"] <= Kind.FAULT
        is_ours = np.where(is_feature, events["sample"] > self._joined_at, True)
        is_late = events["sample"] > end - (events["kind"] == DeviceKind.FAULT_BEGAN)
        events = events[is_ours & ~is_late]
        events["sample"] = np.maximum(events["sample"], self._joined_at) + self.origin
        notices, self._notices = [*self._notices, *self._told(events)], []
        is_kept = (events["kind"] < DeviceKind.STARTED) | (events["kind"] == DeviceKind.GATED)
        return Update(events=events[is_kept], notices=notices, verdict=self.verdict)

    def _told(self, events: Events) -> Iterator[Notice]:
        for event in events[events["kind"] >= DeviceKind.STARTED]:
            kind, detail = int(event["kind"]), int(event["detail"])
            word, second = (int(event[name].view(np.uint32)) for name in ("value", "threshold"))
            time_s = int(event["sample"]) / self._program.rate_hz
            if kind == DeviceKind.STARTED:
                yield Notice(start_text(detail, word, second), time_s)
            elif kind == DeviceKind.GATED:
                yield Notice(f"Response: {pulse_text(pulse_of(time_s, detail))}.", time_s)
            elif (
                kind in (DeviceKind.FAULT_BEGAN, DeviceKind.FAULT_ENDED) and detail != NOT_WATCHING
            ):
                title = "Fault" if kind == DeviceKind.FAULT_BEGAN else "Fault over"
                where = where_text(detail, word, self._program)
                yield Notice(f"{title}: {fault_text(detail)}{f' ({where})' * bool(where)}.", time_s)
