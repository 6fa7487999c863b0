"""Cuts the core's input into unbroken runs, and models input.c's watch on their quality."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.arrays import Bools, Floats, Frames, Ints
from ictus.core.binding import Piece
from ictus.core.events import ALL, CLIPPED, FLAT, MISSING, Events, Kind, make_events
from ictus.core.program import NO_ELECTRODE, Program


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


def _watch(frames: Frames, program: Program) -> tuple[Ints, Bools]:
    """Return each second's faults, and whether clipping was seen by the end of each tick."""
    rate_hz, (low, high) = program.rate_hz, program.rails
    seconds = frames[: len(frames) // rate_hz * rate_hz].reshape(-1, rate_hz, frames.shape[1])
    ends = tick_ends(rate_hz)
    looks = [
        seconds[:, np.arange(end - 1, start - 1, -(rate_hz // 32))]
        for start, end in zip([0, *ends], ends, strict=False)
    ]
    railed = np.stack([((look <= low) | (look >= high)).any(axis=1) for look in looks], axis=1)
    parts = np.array([(p, p if m == NO_ELECTRODE else m) for p, m in program.channels])
    clipped = np.logical_or.accumulate(railed[:, :, parts].any(axis=3), axis=1)
    faults = clipped[:, -1] * CLIPPED
    for channel in range(len(parts)):
        x = derive(frames[: len(seconds) * rate_hz], program, range(channel, channel + 1), np.int32)
        faults[:, channel] |= (np.ptp(x.reshape(-1, rate_hz), axis=1) == 0) * FLAT
    return faults, clipped


def _quality(sample: Ints | int, channel: Ints | int, faults: Ints | int) -> Events:
    return make_events(
        sample=sample, kind=Kind.QUALITY, detector=ALL, channel=channel, detail=faults
    )


def split_runs(
    program: Program, pieces: Iterable[Piece], unrounded: Iterator[Floats] | None = None
) -> tuple[list[Run], Events]:
    """Return the runs and the quality events. `unrounded` has a block for each piece of frames."""
    runs, events = [], [make_events(sample=[])]
    now, before = 0, np.zeros((1, len(program.channels)), np.int64)
    for is_gap, group in groupby(pieces, lambda piece: isinstance(piece, int)):
        if is_gap:
            for gap in map(int, group):
                events += [_quality(now, ALL, MISSING), _quality(now + gap, ALL, 0)]
                now += gap
            continue
        blocks = [np.asarray(block) for block in group]
        frames = np.concatenate(blocks)
        faults, clipped = _watch(frames, program)
        history = np.concatenate([before, faults])
        second, channel = np.nonzero(faults != history[:-1])
        events.append(_quality(now + second * program.rate_hz, channel, faults[second, channel]))
        analogue = np.concatenate([next(unrounded) for _ in blocks]) if unrounded else None
        runs.append(Run(now, frames, analogue, faults, clipped | (history[:-1, None] != 0)))
        now, before = now + len(frames), history[-1:]
    return runs, np.concatenate(events)
