"""CSV, TSV and other text recordings. They are parsed once, into a temporary file."""

import math
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import compress, dropwhile, islice
from pathlib import Path

import numpy as np

from ictus.arrays import Floats
from ictus.errors import IctusError, warn
from ictus.io.channels.names import microvolts_in
from ictus.io.formats.arrays import labels_for, need_rate, scale_of
from ictus.io.formats.raw import StoredTable
from ictus.io.formats.text.clock import Clock
from ictus.io.formats.text.layout import Layout, is_stamp, read_layout
from ictus.io.limits import MAX_DURATION_S
from ictus.io.recording import Channel, Event, Recording
from ictus.io.text_cells import Line, is_comment, lines_of

_BLOCK_CELLS = 2**19
_DAY_S = 86400


class _Parser:
    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout, self._dialect = path, layout, layout.dialect
        self._places = [each.place for each in (*layout.columns, layout.clock) if each]
        self._last_stamp = 0.0
        self.problems: dict[int, str] = {}  # by the column's place

    def blocks(self) -> Iterator[tuple[list[int], Floats]]:
        rows = self._rows()
        while block := list(islice(rows, _BLOCK_CELLS // max(self._layout.width, 32))):
            values = self._quickly([text for _, text in block])
            yield (
                [number for number, _ in block],
                self._carefully(block) if values is None else values,
            )

    def _rows(self) -> Iterator[Line]:
        layout, held, blank = self._layout, None, 0
        for line in dropwhile(lambda each: each[0] < layout.first_line, lines_of(self._path)):
            if line[1][0] not in "-0123456789":
                if not line[1].strip(',;\t| "'):
                    blank = blank or line[0]
                    continue
                if is_comment(line[1]) or line[1] == layout.header:
                    continue
            if blank > 0 and not layout.clock:
                warn(
                    f"{self._path}, line {blank}: rows of empty cells are skipped. Write nan for "
                    "a missing sample."
                )
                blank = -1
            if held:
                yield held
            held = line
        if held and len(self._dialect.split(held[1])) > max(self._places):
            yield held
        elif held:
            warn(f"{self._path} is cut off in line {held[0]}, which is left out.")

    def _quickly(self, lines: list[str]) -> Floats | None:
        """NumPy's parser takes a block without surprises."""
        delimiter = self._dialect.delimiter
        counts = {
            len(text.split()) if delimiter == " " else text.count(delimiter) + 1 for text in lines
        }
        if self._layout.width and counts != {self._layout.width}:
            return None
        if self._dialect.decimal_comma and delimiter != ",":
            lines = [text.replace(",", ".") for text in lines]
        try:
            values = np.loadtxt(
                lines,
                delimiter=delimiter.strip(" ") or None,
                usecols=self._places,
                ndmin=2,
                comments=None,
            )
        except ValueError:
            return None
        return None if np.isinf(values).any() else values

    def _carefully(self, block: list[Line]) -> Floats:
        values = np.empty((len(block), len(self._places)))
        for row, (number, text) in zip(values, block, strict=True):
            cells, width = self._dialect.split(text), self._layout.width
            if len(cells) <= max(self._places) or (width and any(cells[width:])):
                raise IctusError(
                    f"{self._path}, line {number}: it has {len(cells)} cells, and the table "
                    f"{width or max(self._places) + 1}. Mend or remove that line."
                )
            row[:] = [self._value(cells[place], place, number) for place in self._places]
        return values

    def _value(self, cell: str, place: int, number: int) -> float:
        if (value := self._dialect.number(cell)) is not None:
            return value
        if self._layout.clock and place == self._layout.clock.place and is_stamp(cell):
            try:
                return self._stamp(cell.replace(",", "."))
            except ValueError:
                pass
        self.problems.setdefault(place, f'has "{cell[:30]}" in line {number}, which is no number')
        return math.nan

    def _stamp(self, cell: str) -> float:
        if "-" in cell[:5]:
            moment = datetime.fromisoformat(cell)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        hours, minutes, seconds = map(float, cell.split(":"))
        time_s = 3600 * hours + 60 * minutes + seconds
        self._last_stamp = time_s + _DAY_S * max(round((self._last_stamp - time_s) / _DAY_S), 0)
        return self._last_stamp


def _spans(rows: int, gaps: list[tuple[int, int]]) -> list[tuple[int, int, int]]:
    """Return each unbroken stretch's first sample number, first row and length."""
    firsts = [0, *(row for row, _ in gaps)]
    lost = np.cumsum([0, *(count for _, count in gaps)], dtype=float).tolist()
    ends = [*firsts[1:], rows]
    return [(row + int(n), row, end - row) for row, n, end in zip(firsts, lost, ends, strict=True)]


def read_text_recording(
    path: Path,
    rate_hz: float | None,
    labels: Sequence[str] | None,
    unit: str | None,
    columns: Sequence[str | int] | None,
) -> Recording:
    layout = read_layout(path, columns, len(labels) if labels else None)
    names = labels_for(
        str(path), labels or [each.label for each in layout.columns], len(layout.columns)
    )
    if rate_hz and layout.rate_hz and rate_hz != layout.rate_hz:
        warn(f"{path} says {layout.rate_hz:g} Hz, and is read at the {rate_hz:g} Hz given.")
    rate_hz = layout.rate_hz if rate_hz is None else rate_hz
    if not layout.clock:
        need_rate(str(path), rate_hz)

    store = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the recording
    scales = [scale_of(unit or (c.unit if microvolts_in(c.unit) else None)) for c in layout.columns]
    table = StoredTable(store, np.dtype(float), len(names), scales)
    weakref.finalize(table, store.close)
    parser, rows, seen = _Parser(path, layout), 0, np.zeros(len(names), bool)
    clock = Clock(path, layout.clock.unit if layout.clock else "", layout.counts_packets)
    for numbers, values in parser.blocks():
        store.write(np.ascontiguousarray(values[:, : len(names)]).data)
        rows += len(values)
        if layout.clock:
            clock.add(values[:, -1], numbers)
        seen |= ~np.isnan(values[:, : len(names)]).all(axis=0)
    if rate_hz is None and layout.clock and layout.clock.place in parser.problems:
        cause = parser.problems[layout.clock.place]
        raise IctusError(
            f'{path}: the column "{layout.clock.label}" {cause}. Mend it, or give --rate.'
        )
    for column in compress(layout.columns, ~seen):
        parser.problems.setdefault(column.place, "has no values")
    if not rows:
        raise IctusError(f"{path} has no whole line of samples. Record or export it again.")

    rate_hz = need_rate(str(path), clock.rate_hz() if rate_hz is None else rate_hz)
    stretches = _spans(rows, clock.gaps(rate_hz))
    if stretches[-1][0] > MAX_DURATION_S * rate_hz:
        raise IctusError(f"{path}: its times jump by over ten years. Mend the time column.")
    table.starts = [(sample, row) for sample, row, _ in stretches]
    channels = tuple(
        Channel(
            name,
            rate_hz,
            unit or column.unit or "uV",
            column.is_eeg or bool(labels),
            parser.problems.get(column.place, ""),
        )
        for name, column in zip(names, layout.columns, strict=True)
    )
    spans = tuple(Event(sample / rate_hz, count / rate_hz) for sample, _, count in stretches)
    return Recording(str(path), channels, spans, table)
