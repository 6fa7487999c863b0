"""Samples that are pushed as they come, behind the interface of a recording."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ictus.arrays import Floats
from ictus.io.formats.arrays import plain_recording
from ictus.io.recording import Event, Recording

Span = tuple[float, float]

_KEPT_S = 4  # more than a resampler looks back


class Feed:
    """Holds the latest samples of one unbroken stretch, and says which can be read next.

    A `Signal` over it yields one block for each True that `append` or `end_stretch` returns.
    """

    def __init__(self, width: int, rate_hz: int) -> None:
        self.position = 0  # samples so far, the missing ones included
        self._rate_hz = self._wanted_hz = rate_hz
        self._margin = 0
        self._samples = np.zeros((0, width))
        self._start = self._given = (
            0  # the stretch's first sample; the next one, at the wanted rate
        )
        self._due: deque[tuple[Span, int, int]] = deque()

    def recording(self, name: str, labels: Sequence[str]) -> Recording:
        endless = plain_recording(name, labels, self._rate_hz, "uV", [Event(0, math.inf)], self)
        return replace(endless, _is_live=True)

    def resample_to(self, rate_hz: int, margin: int) -> None:
        """The resampler needs `margin` samples beyond each one that it makes."""
        self._wanted_hz, self._margin = rate_hz, margin

    def append(self, microvolts: Floats) -> bool:
        kept = min(self.position - self._start, _KEPT_S * self._rate_hz) if self._margin else 0
        self._samples = np.concatenate([self._samples[len(self._samples) - kept :], microvolts])
        self.position += len(microvolts)
        return self._offer((self.position - self._margin) * self._wanted_hz // self._rate_hz)

    def end_stretch(self) -> bool:
        return self._offer(self.wanted(self.position))

    def skip(self, samples: int) -> None:
        """Leave a gap, once the last stretch has been ended and read."""
        self._start = self.position = self.position + samples
        self._given = self.wanted(self.position)

    def due(self) -> Iterator[tuple[Span, int, int]]:
        """Yield each block's stretch in seconds, and its first and last samples plus one."""
        while True:
            yield self._due.popleft()

    def read(self, indices: Sequence[int], start: int, stop: int) -> Floats:
        first = self.position - len(self._samples)
        return self._samples[start - first : stop - first, list(indices)]

    def wanted(self, sample: int) -> int:
        """Return a sample's number at the rate that is wanted."""
        return round(sample / self._rate_hz * self._wanted_hz)

    def _offer(self, stop: int) -> bool:
        if stop <= self._given:
            return False
        span = (self._start / self._rate_hz, self.position / self._rate_hz)
        self._due.append((span, self._given, stop))
        self._given = stop
        return True
