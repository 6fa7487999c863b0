"""Removes electrode offsets without looking ahead, as live input demands."""

import numpy as np

from ictus.arrays import Floats


class LiveOffset:
    """Starts at the first frame, and then corrects each second by the one before it.

    Any split into blocks gives the same values, so a recording replays as it ran live. `dead_zone`
    is half of the ADC's range: a level inside it is left alone, and one beyond it is followed with
    the time constant `settle_s`.
    """

    def __init__(self, first: Floats, rate_hz: int, dead_zone: float, settle_s: float) -> None:
        self._counts = np.rint(np.where(np.isfinite(first), first, 0))
        self._slope = np.zeros(len(first))  # counts a sample
        self._second = np.empty((rate_hz, len(first)))
        self._filled = 0
        self._dead_zone, self._settle_s = dead_zone, settle_s

    def remove(self, block: Floats) -> None:
        while len(block):
            part = block[: len(self._second) - self._filled]
            start, self._filled = self._filled, self._filled + len(part)
            self._second[start : self._filled] = part
            part -= self._counts + np.arange(start, self._filled)[:, None] * self._slope
            if self._filled == len(self._second):
                self._correct()
            block = block[len(part) :]

    def _correct(self) -> None:
        second, rate_hz, self._filled = self._second, len(self._second), 0
        self._counts = self._counts + rate_hz * self._slope
        low, high = second.min(axis=0), second.max(axis=0)
        live = np.isfinite(low) & np.isfinite(high) & (low < high)  # faults must stay faults
        level = np.where(live, second - self._counts, 0).mean(axis=0)
        # Beyond a rail the input counts as clipped anyway, so a jump harms nothing.
        jump = np.where(np.abs(level) > 2 * self._dead_zone, np.rint(level), 0)
        self._counts, level = self._counts + jump, level - jump
        excess = level - np.clip(level, -self._dead_zone, self._dead_zone)
        self._slope = excess / (self._settle_s * rate_hz)
