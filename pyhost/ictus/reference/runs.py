"""Cuts the core's input into unbroken runs, and models input.c's watch on their quality."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.arrays import Bools, Floats, Frames, Ints
from ictus.core.binding import Piece
from ictus.core.events import ALL, CLIPPED, FLAT, MISSING, Events, Kind, make_events
from ictus.core.program import NO_ELECTRODE, Program
from ictus.reference.rails import on_rails


def derive(frames: NDArray[Any], program: Program, channels: range, dtype: type) -> NDArray[Any]:
    """Return [channel, sample] derivations of [sample, electrode] frames."""
    x: NDArray[Any] = np.empty((len(channels), len(frames)), dtype)
    for row, channel in zip(x, channels, strict=True):
        plus, minus = program.channels[channel]
        row[:] = frames[:, plus]
        if minus != NO_ELECTRODE:
            row -= frames[:, minus]
    return x


def tick_ends(rate_hz: int) -> Ints:
    return (np.arange(1, 9) * rate_hz + 7) >> 3


@dataclass(frozen=True)
class Run:
    """Frames between two gaps."""

    start: int
    frames: Frames
    unrounded: Floats | None  # the same, before the ADC
    faults: Ints  # [second, channel]
    deaf: Bools  # [second, tick, channel]: the channel gives the neurons no pulses

    @property
    def seconds(self) -> int:
        return len(self.faults)

    def faulty(self, channels: range, ends_s: Ints, span_s: int) -> Bools:
        """Say for [window, channel] whether a fault lies in its span or the second before."""
        seen = np.pad(np.cumsum(self.faults[:, channels] != 0, axis=0), ((1, 0), (0, 0)))
        faulty: Bools = seen[ends_s] > seen[np.maximum(ends_s - span_s - 1, 0)]
        return faulty


def _watch(frames: Frames, live: Bools, program: Program) -> tuple[Ints, Bools]:
    """Return each second's faults, and whether clipping was seen by the end of each tick."""
    rate_hz, (low, high) = program.rate_hz, program.rails
    seconds, ends = len(frames) // rate_hz, tick_ends(rate_hz)
    ticks = [
        np.arange(end - 1, start - 1, -(rate_hz // 32))[::-1]
        for start, end in zip([0, *ends], ends, strict=False)
    ]
    times = np.arange(seconds)[:, None] * rate_hz + np.concatenate(ticks)
    looks = frames[times]
    parts = np.array([(p, p if m == NO_ELECTRODE else m) for p, m in program.channels])
    railed = (((looks <= low) | (looks >= high)) & live[times, None])[:, :, parts].any(axis=3)
    if guarded := sorted(
        {n for each in program.detectors if each.protected for n in each.channels}
    ):
        found = on_rails(looks, times, live[times], rate_hz)
        railed[:, :, guarded] |= found[:, :, parts[guarded]].any(axis=3)
    last_looks = np.cumsum([len(tick) for tick in ticks]) - 1
    clipped = np.logical_or.accumulate(railed, axis=1)[:, last_looks]
    faults = clipped[:, -1] * CLIPPED
    for channel in range(len(parts)):
        x = derive(frames[: seconds * rate_hz], program, range(channel, channel + 1), np.int32)
        faults[:, channel] |= (np.ptp(x.reshape(-1, rate_hz), axis=1) == 0) * FLAT
    return faults, clipped


def _quality(sample: Ints | int, channel: Ints | int, faults: Ints | int) -> Events:
    return make_events(
        sample=sample, kind=Kind.QUALITY, detector=ALL, channel=channel, detail=faults
    )


@dataclass
class _Gathered:
    """A run so far, with its short losses filled in as ictus_gap does it."""

    start: int
    length: int = 0
    bridged: int = 0  # frames of the running second
    blocks: list[tuple[Frames, Floats | None, bool]] = field(default_factory=list)

    def add(self, frames: Frames, unrounded: Floats | None, rate_hz: int, *, live: bool) -> None:
        self.blocks.append((frames, unrounded, live))
        self.length += len(frames)
        this_second = self.length % rate_hz
        self.bridged *= len(frames) <= this_second
        self.bridged += 0 if live else min(len(frames), this_second)

    def hold(self, count: int, rate_hz: int) -> None:
        frames, unrounded, _ = self.blocks[-1]
        held = None if unrounded is None else unrounded[-1:].repeat(count, axis=0)
        self.add(frames[-1:].repeat(count, axis=0), held, rate_hz, live=False)


def _gather(
    program: Program, pieces: Iterable[Piece], unrounded: Iterator[Floats] | None
) -> tuple[list[_Gathered], list[Events]]:
    parts, events = [_Gathered(0)], [make_events(sample=[])]
    for piece in pieces:
        part = parts[-1]
        now = part.start + part.length
        if not isinstance(piece, int):
            part.add(piece, next(unrounded) if unrounded else None, program.rate_hz, live=True)
        elif part.length and part.bridged + piece <= program.bridge_frames:
            events.append(
                make_events(sample=now, value=piece, kind=Kind.BRIDGED, detector=ALL, channel=ALL)
            )
            part.hold(piece, program.rate_hz)
        else:
            events += [_quality(now, ALL, MISSING), _quality(now + piece, ALL, 0)]
            parts.append(_Gathered(now + piece))
    return [part for part in parts if part.length], events


def split_runs(
    program: Program, pieces: Iterable[Piece], unrounded: Iterator[Floats] | None = None
) -> tuple[list[Run], Events]:
    """Return the runs and the input's events. `unrounded` has a block for each piece of frames."""
    runs, (parts, events) = [], _gather(program, pieces, unrounded)
    before = np.zeros((1, len(program.channels)), np.int64)
    for part in parts:
        blocks, analogue, lives = zip(*part.blocks, strict=True)
        frames = np.concatenate(blocks)
        faults, clipped = _watch(frames, np.repeat(lives, list(map(len, blocks))), program)
        history = np.concatenate([before, faults])
        second, channel = np.nonzero(faults != history[:-1])
        events.append(
            _quality(part.start + second * program.rate_hz, channel, faults[second, channel])
        )
        deaf = clipped | (history[:-1, None] != 0)
        runs.append(
            Run(part.start, frames, np.concatenate(analogue) if unrounded else None, faults, deaf)
        )
        before = history[-1:]
    return runs, np.concatenate(events)
