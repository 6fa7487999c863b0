"""A wearable as the monitor's source. The device decides; the host only listens."""

import math
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from ictus.core.events import ALL, Kind, make_events
from ictus.errors import IctusError, warn
from ictus.firmware.wearable import Wearable, Wearing, config_from_about
from ictus.link.line import LinkError
from ictus.link.wearable import Area, DeviceStatus, RestartedError, WearableLink, connected
from ictus.live.device_run import DeviceRun, missing_events
from ictus.live.source import Notice, Setup, Update, Verdict, device_job
from ictus.pipeline.job import Job

_GREETING_S = 5.0
_PATIENCE_S = 1.0  # longer than an erase
_SIMULATOR_PATIENCE_S = 60.0
_POLL_S = 0.05
_MOST_BEHIND_S = 2  # on a line that is too slow for every frame


class Device:
    """`wearing` is what a simulator runs and plays. `expected` must be what the device runs."""

    def __init__(
        self,
        url: str,
        *,
        wearing: Wearing,
        job: Job | None = None,
        expected: Wearable | None = None,
        verify: bool = False,
        baud: int | None = None,
    ) -> None:
        self._url, self._baud, self._verify = url, baud, verify
        self._wearing, self._job, self._expected = wearing, job, expected
        self._is_playing = wearing.signal is not None
        self._stack = ExitStack()
        self._run: DeviceRun | None = None
        self._position = self._verified = 0
        self._end = math.inf
        self._heard_at = time.monotonic()
        self._sounding: set[int] = set()  # detectors that owe an end
        self._verdict: Verdict | None = None
        self._unverified = ""  # why some results could not be

    def _connect(self, timeout_s: float) -> WearableLink:
        self._stack.close()
        opening = connected(self._url, self._baud, None, timeout_s, self._wearing)
        link = self._stack.enter_context(opening)
        link.timeout_s = _SIMULATOR_PATIENCE_S if self._is_playing else _PATIENCE_S
        return link

    def open(self) -> Setup:
        with ExitStack() as undo:
            undo.push(self._stack)
            self._link = link = self._connect(_GREETING_S)
            try:
                status = link.status()
                self._about = link.read(Area.ABOUT, 0, status.about_bytes)
                self._wearable = wearable = Wearable(config_from_about(self._about))
                self._refuse_another(wearable)
                wearable.warn_if_slow(link.device.baud)
                self._run = self._begin(link.status(), self._is_playing or self._verify)
            except LinkError as error:
                raise LinkError(f"On {self._url}, {error}.") from None
            undo.pop_all()
        config, program = wearable.config, wearable.program
        job = device_job(f"the device on {self._url}", config, program)
        if self._job:
            job = replace(job, baseline_note=self._job.baseline_note)
            self._end = round(self._job.signal.recording.stop_s * program.rate_hz)
        behind_s = (status.frames - self._run.frame) / program.rate_hz
        return Setup(
            job,
            program.electrodes,
            program.rate_hz,
            config.lsb_uv,
            program.rails,
            started=datetime.now() - timedelta(seconds=max(behind_s, 0)),
            silence_s=math.inf if self._is_playing else 1.5,
        )

    def _refuse_another(self, wearable: Wearable) -> None:
        if self._expected and not wearable.is_like(self._expected):
            raise IctusError(
                f"The device on {self._url} runs another configuration than --config. Leave "
                "--config out, since the device tells its own, or build and flash it again."
            )

    def _begin(self, status: DeviceStatus, wants_start: bool) -> DeviceRun:
        link, program = self._link, self._wearable.program
        has_start = status.held_frames == status.frames and status.held_events == status.events
        if self._verify and not has_start:
            self._unverified = "the device had been running for too long"
            warn("--verify needs the device's first samples, which are gone. Reset it to begin.")
        elif self._verify:
            self._unverified = ""
        from_start = has_start and wants_start
        run = DeviceRun(
            link, status, program, self._position, from_start=from_start, verify=self._verify
        )
        if 0 < link.device.baud < self._wearable.least_baud:
            run.most_behind = _MOST_BEHIND_S * program.rate_hz
        return run

    def read(self, most: int) -> Sequence[Update]:
        self._end = min(self._end, self._position + most)
        try:
            return [self._counted(update) for update in self._updates()]
        except RestartedError:
            return [self._counted(self._end_run())]
        except LinkError:
            if self._is_playing:
                raise
            time.sleep(_POLL_S)
            with suppress(IctusError):
                self._reconnect()
            return []

    def _reconnect(self) -> None:
        link = self._connect(_PATIENCE_S / 2)
        link.run, self._link = self._link.run, link
        if self._run:
            self._run.link = link

    def _updates(self) -> list[Update]:
        if self._run is None:
            return self._after_restart()
        run = self._run
        if not (self._is_playing or run.is_behind):
            time.sleep(max(self._heard_at + _POLL_S - time.monotonic(), 0))
        updates = run.read(self._end)
        self._heard_at = time.monotonic()
        if run.lost and run.verdict:
            self._unverified = f"the link lost some {run.lost}"
        # The last windows of a recording come once its silence is too long to bridge.
        while self._is_playing and 0 <= run.origin + run.frame - self._end < self._rate_hz:
            updates += run.read(self._end)
        return [*updates, Update(is_last=run.origin + run.frame >= self._end)]

    @property
    def _rate_hz(self) -> int:
        return self._wearable.program.rate_hz

    def _after_restart(self) -> list[Update]:
        status, start = self._link.status(), self._position
        if self._link.read(Area.ABOUT, 0, status.about_bytes) != self._about:
            raise IctusError("The device has restarted with another configuration.")
        away = round((time.monotonic() - self._heard_at) * self._rate_hz)
        run = self._begin(status, wants_start=True)
        gap = int(min(max(away - (status.frames - run.frame), 1), self._end - start))
        run.origin += gap
        self._run = run
        told = [Notice("The device has restarted.")] * bool(run.frame)
        return [Update(gap=gap, events=missing_events(start, start + gap), notices=told)]

    def _end_run(self) -> Update:
        """Say what the core had no time to: that its alarms are over, and that a gap is open."""
        run, self._run = self._run, None
        ends = make_events(
            sample=self._position, kind=Kind.END, detector=sorted(self._sounding), channel=ALL
        )
        if not run:
            return Update(events=ends)
        self._verified += run.verdict.events if run.verdict else 0
        since = run.origin + run.unheard_since
        gap = missing_events(since, self._position)[: 2 * (since < self._position)]
        return Update(events=np.concatenate([ends, gap]))

    def _counted(self, update: Update) -> Update:
        self._position += update.gap + (0 if update.samples is None else len(update.samples))
        for kind, detector in update.events[["kind", "detector"]].tolist():
            if kind in (Kind.ONSET, Kind.END):
                (self._sounding.add if kind == Kind.ONSET else self._sounding.discard)(detector)
        if update.verdict and not (self._verdict and self._verdict.difference):
            self._verdict = replace(update.verdict, events=self._verified + update.verdict.events)
        return replace(update, verdict=self._verdict)

    def close(self) -> Sequence[Update]:
        with self._stack:
            last = self._counted(self._end_run())
        failure = f"Not all results could be verified, as {self._unverified}." * bool(
            self._unverified
        )
        return [replace(last, failure=failure)]
