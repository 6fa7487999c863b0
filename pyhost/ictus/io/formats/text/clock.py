"""The rate and the gaps that a column of times or of packet numbers shows."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ictus.arrays import Floats, Values
from ictus.errors import IctusError
from ictus.io.text_cells import seconds_in

_LOWEST_RATE_HZ = 20  # under this, a column without a unit is hardly in seconds


class Clock:
    """Takes a column block by block, and keeps only its jumps."""

    def __init__(self, path: Path, unit: str, counts_packets: bool) -> None:
        self._path, self._counts_packets = path, counts_packets
        self._scale, self._has_unit = seconds_in(unit) or 1.0, seconds_in(unit) is not None
        self._last: tuple[int, float] | None = None
        self._step = self._jitter = self._even_s = 0.0
        self._rows = self._even_rows = 0
        self._jumps: list[tuple[int, float]] = []  # the row after each, and its extra length
        self._complaint = ""

    def add(self, times: Floats, line_numbers: Sequence[int]) -> None:
        known = np.flatnonzero(np.isfinite(times))
        rows, values = known + self._rows, times[known]
        if self._last:
            rows, values = np.append(self._last[0], rows), np.append(self._last[1], values)
        if len(rows) > 1:
            spans, steps = np.diff(rows), np.diff(values)
            if self._counts_packets:
                self._add_packets(rows[1:], (steps - spans) % 256, values)
            else:
                self._add_times(rows[1:], spans, steps, values[0], line_numbers)
        self._rows += len(times)
        self._last = (int(rows[-1]), float(values[-1])) if len(rows) else None

    def _add_packets(self, rows: Values, lost: Floats, values: Floats) -> None:
        if not self._jitter:  # boards that count otherwise than 0 to 255 show no gaps
            self._jitter, self._step = 1.0, float(np.mean(lost == 0) > 0.95 and values.max() == 255)
        found = np.flatnonzero((lost > 0) & (lost < 128) & bool(self._step))
        self._jumps += zip(rows[found].tolist(), lost[found].tolist(), strict=True)

    def _add_times(
        self, rows: Values, spans: Floats, steps: Floats, first: float, numbers: Sequence[int]
    ) -> None:
        if not self._step:
            if not self._has_unit and first > 1e11:  # since 1970, in a part of a second
                self._scale = 1e-3 if first < 1e14 else 1e-6 if first < 1e17 else 1e-9
            each = steps / spans
            usual = each[np.abs(each) <= 10 * np.quantile(np.abs(each), 0.99, method="lower")]
            regular = np.mean(np.abs(usual - np.median(usual)) < 0.45 * np.median(usual)) > 0.95
            self._step = float(np.median(usual) if regular else usual.mean())
            self._jitter = 0.0 if regular else float(np.abs(usual - self._step).max())
        extra = steps - spans * self._step
        limit = max(0.6 * self._step, 2 * self._jitter)
        if (extra < -2 * limit).any() and not self._complaint:
            line = numbers[int(rows[np.argmax(extra < -2 * limit)]) - self._rows]
            self._complaint = f"{self._path}, line {line}: the time runs backwards. Sort the rows."
        even = extra <= limit
        self._even_s += float(steps[even].sum())
        self._even_rows += int(spans[even].sum())
        self._jumps += zip(rows[~even].tolist(), extra[~even].tolist(), strict=True)

    def _measured_hz(self) -> float:
        usable = self._even_s > 0 and not self._counts_packets
        return self._even_rows / (self._even_s * self._scale) if usable else 0.0

    def rate_hz(self) -> float | None:
        """Return the rate: a whole one if the column's rounding and jitter cannot tell it apart."""
        if self._complaint:
            raise IctusError(self._complaint)
        rate_hz = self._measured_hz()
        if rate_hz < (1e-9 if self._has_unit else _LOWEST_RATE_HZ):
            return None
        doubt = (len(self._jumps) + 1) * max(2 * self._jitter, self._step / 3) / self._even_s
        is_whole = abs(round(rate_hz) / rate_hz - 1) <= max(doubt, 2e-3 if self._jitter else 1e-5)
        return float(round(rate_hz)) if is_whole else round(rate_hz, 4)

    def gaps(self, rate_hz: float) -> list[tuple[int, int]]:
        """Return the row after each gap, and the samples that are missing before it."""
        if self._counts_packets:
            return [(row, int(lost)) for row, lost in self._jumps]
        if not self._measured_hz() or abs(np.log10(self._measured_hz() / rate_hz) % 3 - 1.5) < 1.47:
            return []  # it is not these samples' clock, in seconds or thousandths
        if self._complaint:
            raise IctusError(self._complaint)
        step = self._even_s / self._even_rows
        return [(row, round(extra / step)) for row, extra in self._jumps]
