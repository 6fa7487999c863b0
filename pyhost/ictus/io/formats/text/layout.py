"""What the first lines of a text recording say: its dialect, rate and columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from ictus.errors import IctusError, listing
from ictus.io.channels.names import eeg_flags, microvolts_in
from ictus.io.limits import check_channel_count
from ictus.io.text_cells import (
    Dialect,
    Line,
    is_comment,
    lines_of,
    name_and_unit,
    seconds_in,
    sniff,
    with_decimals,
)

_HEAD_LINES = 300
_HEAD_CHARACTERS = 2**19
_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|s?rate|sfreq|"
    r"fs)(?:[ _(\[]+hz[)\]]?)?[\s=:,;\"]+(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"t|(\w+[ _])?time(s|[ _]?stamps?)?|date[ _]?time|sec(ond)?s?|elapsed|ms", re.IGNORECASE
)
_BOOKKEEPING = re.compile(
    r"|n|#|id|row|(sample|packet|package|frame)s?([ _.]?(index|idx|num\w*|no\.?|id|count\w*))?|"
    r"index|idx|count(er)?"
    r"|unnamed.*|date|label|class|seizure|sz|annotation|notes?|comments?|battery.*|[ag][xyz]|"
    r"not used|other.*"
    r"|(digital|analog).*|ppg.*",
    re.IGNORECASE,
)
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d([.,]\d+)?(Z|[+-]\d\d:?\d\d)?")


@dataclass(frozen=True)
class Column:
    place: int
    label: str
    unit: str = ""
    is_eeg: bool = True


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int  # of samples
    width: int  # cells on a line; 0 if it may vary
    columns: tuple[Column, ...]
    rate_hz: float | None = None
    clock: Column | None = None
    counts_packets: bool = False  # its clock is OpenBCI's counter
    header: str = ""


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell))


def is_units(cells: list[str]) -> bool:
    bare = (cell.strip("()[]- ") for cell in cells)
    return all(not cell or microvolts_in(cell) or seconds_in(cell) for cell in bare)


def _is_data(dialect: Dialect, line: str) -> bool:
    cells = list(filter(None, dialect.split(line)))
    read = sum(dialect.number(cell) is not None or is_stamp(cell) for cell in cells)
    return 2 * read >= len(cells) and not is_units(cells) and not _RATE.search(line)


def _head(path: Path) -> list[Line]:
    lines, size = [], 0
    for line in islice(lines_of(path), _HEAD_LINES):
        lines.append(line)
        if (size := size + len(line[1])) > _HEAD_CHARACTERS:
            break
    if any("\0" in text for _, text in lines):
        raise IctusError(
            f"{path} is not text, nor a format that Ictus knows. For raw integers, give --dtype."
        )
    return lines


def _openbci(preamble: str, dialect: Dialect, rows: list[Line]) -> Layout:
    """Every layout has a counter, then the EEG. What follows differs, and is not needed."""
    if len(rows) > 1 and not any(map(dialect.number, dialect.split(rows[0][1]))):
        rows = rows[1:]  # one version writes a row of zeros in place of its header
    stated = re.search(r"number of channels\W+(\d+)", preamble, re.IGNORECASE)
    width = len(dialect.split(rows[0][1]))
    count = int(stated[1]) if stated else next((n for n in (16, 8, 4) if n + 3 < width), width - 1)
    check_channel_count("The OpenBCI header", count)
    places = {
        name.lower(): n
        for line in preamble.split("\n")
        for n, name in enumerate(dialect.split(line))
    }
    columns = tuple(
        Column(places.get(f"exg channel {n}", n + 1), f"EXG Channel {n}") for n in range(count)
    )
    counter = Column(places.get("sample index", 0), "counter")
    return Layout(dialect, rows[0][0], 0, columns, clock=counter, counts_packets=True)


def _named(cells: list[str], units: list[str]) -> tuple[list[Column], Column | None]:
    columns, clock = [], None
    for place, (cell, row_unit) in enumerate(zip(cells, units, strict=True)):
        name, unit = name_and_unit(cell)
        if _TIME.fullmatch(name):
            clock = clock or Column(
                place, name, row_unit or unit or ("ms" * (name.lower() == "ms"))
            )
        elif microvolts_in(unit) is None:
            is_other = bool(_BOOKKEEPING.fullmatch(cell) or unit.lower() in ("g", "%", "bpm"))
            columns.append(Column(place, cell, row_unit, not is_other))
        else:
            columns.append(Column(place, name, row_unit or unit))
    flags = eeg_flags([each.label for each in columns], [each.unit for each in columns])
    return [
        replace(c, is_eeg=c.is_eeg and flag) for c, flag in zip(columns, flags, strict=True)
    ], clock


def _unnamed(dialect: Dialect, rows: list[Line], width: int) -> list[Column]:
    """Counters and clocks are no EEG. BrainFlow has both, and other sensors that look like EEG."""
    cells = [row[:width] for _, text in rows if len(row := dialect.split(text)) >= width]
    steps = np.diff(
        np.array([[dialect.number(cell) for cell in row] for row in cells], float), axis=0
    )
    rising = ((steps >= 0).sum(axis=0) >= 0.98 * len(steps)) & (
        (steps > 0).sum(axis=0) > max(len(steps) / 4, 8)
    )
    stamps = np.array([is_stamp(cell) for cell in cells[0]])
    is_eeg = ~(rising | stamps) & (rising.sum() < 2 or not rising[0] or width < 8) | (width == 1)
    return [Column(place, f"ch{place + 1}", "", bool(is_eeg[place])) for place in range(width)]


def _chosen(path: Path, columns: Sequence[Column], wanted: Sequence[str | int]) -> list[Column]:
    by_key = {column.label.lower(): column for column in columns}
    by_key |= {str(column.place + 1): column for column in columns}
    keys: list[str] = []
    for key in (str(each).strip().lower() for each in wanted):
        span = key not in by_key and re.fullmatch(r"(\d{1,4})-(\d{1,4})", key)
        keys += [str(n) for n in range(int(span[1]), int(span[2]) + 1)] if span else [key]
    if missing := [key for key in keys if key not in by_key]:
        known = listing(f"{column.place + 1} {column.label}" for column in columns)
        raise IctusError(f'{path} has no column "{missing[0]}". It has: {known}. Change --columns.')
    return [replace(by_key[key], is_eeg=True) for key in keys]


def _one_column_or_two(path: Path, before: list[Line], rows: list[Line], named: int | None) -> bool:
    """Say whether lines such as "12,5" are one number each."""
    if not all(re.fullmatch(r"\s*[+-]?\d+(,\d+)?\s*", text) for _, text in rows):
        return False
    if before or named or any("," not in text for _, text in rows):
        return "," not in before[-1][1] if before else named != 2
    raise IctusError(
        f'{path}, line {rows[0][0]}: "{rows[0][1].strip()}" may be one number with a decimal '
        "comma, "
        "or two. Name the one or two channels with --labels, or add a header."
    )


def _parted(dialect: Dialect, body: list[Line]) -> tuple[list[Line], list[Line]]:
    """Return the lines before the samples, and the samples."""
    widths = [len(dialect.split(text)) for _, text in body]
    usual = max(widths[-40:], key=widths[-40:].count, default=0)
    for start, (_, text) in enumerate(body):
        if widths[start] >= usual - 1 and _is_data(dialect, text):
            cells = list(filter(None, dialect.split(text)))
            # pandas numbers the columns of a table that has no names.
            is_header = len(cells) > 2 and cells == list(map(str, range(len(cells))))
            return body[: start + is_header], body[start + is_header :]
    return body, []


def read_layout(path: Path, wanted: Sequence[str | int] | None, label_count: int | None) -> Layout:
    head = _head(path)
    body = [line for line in head if not is_comment(line[1]) and line[1].strip(",;\t| ")]
    dialect = sniff(path, body)
    before, rows = _parted(dialect, body)
    if not rows:
        raise IctusError(
            f"{path} has no samples, only a header or other text. Record or export it again."
        )
    if dialect.delimiter == "," and _one_column_or_two(path, before, rows, label_count):
        dialect = with_decimals(path, Dialect(";"), rows)
    above = [text for number, text in head if number < rows[0][0]]
    preamble = "\n".join(above)
    stated = _RATE.search(preamble)
    rate_hz = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1) if stated else None

    if re.search(r"%\s*OpenBCI", preamble, re.IGNORECASE):
        layout = _openbci(preamble, dialect, rows)
        columns = list(layout.columns)
    else:
        layout, columns = _table(dialect, above, rows)
    if wanted:
        columns = _chosen(path, columns, wanted)
    elif layout.header or label_count not in (None, len(columns)):
        columns = [column for column in columns if column.is_eeg] or columns
    check_channel_count(str(path), len(columns))
    return replace(layout, columns=tuple(columns), rate_hz=rate_hz)


def _has_numbers(dialect: Dialect, rows: list[Line], place: int) -> bool:
    """A column of nothing but words holds remarks. An empty one may yet begin."""
    cells = (cell for _, text in rows[:20] for cell in dialect.split(text)[place : place + 1])
    words = [dialect.number(cell) is None for cell in cells if cell]
    return not words or not all(words)


def _table(dialect: Dialect, above: list[str], rows: list[Line]) -> tuple[Layout, list[Column]]:
    counts = [len(dialect.split(text.rstrip(dialect.delimiter + " "))) for _, text in rows]
    width = max(counts)
    check_channel_count("The table", width)
    width = width if 2 * counts.count(width) > len(counts) else max(counts, key=counts.count)
    names = [text for text in above if text.strip(",;\t| ") and not _RATE.search(text)]
    units: list[str] = []
    for text in reversed(names[-2:]):
        cells = dialect.split(text.lstrip("#% "))
        cells = cells[
            : max(width, len(dialect.split(text.lstrip("#% ").rstrip(dialect.delimiter + " "))))
        ]
        if len(names) > 1 and not units and is_units(cells):
            units = [cell.strip("()[]- ") for cell in cells]
        elif len(cells) >= width and (width > 1 or (len(cells) == 1 and not is_comment(text))):
            columns, clock = _named(cells, (units + [""] * len(cells))[: len(cells)])
            columns = [
                replace(c, is_eeg=c.is_eeg and _has_numbers(dialect, rows, c.place))
                for c in columns
            ]
            return Layout(dialect, rows[0][0], len(cells), (), clock=clock, header=text), columns
        else:
            break
    return Layout(dialect, rows[0][0], width, ()), _unnamed(dialect, rows, width)
