"""Lines, cells and numbers of text tables, however they were saved or typed."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from ictus.errors import IctusError
from ictus.io.decoding import open_text
from ictus.io.limits import MAX_LINE_CHARACTERS

Line = tuple[int, str]  # its number, from 1
MISSING = {"", "nan", "na", "n/a", "null", "none", "#n/a", "-"}
_DELIMITERS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def lines_of(
    path: Path, opener: Callable[[Path], AbstractContextManager[TextIO]] = open_text
) -> Iterator[Line]:
    """Yield the lines that hold anything."""
    with opener(path) as stream:
        number = 0
        while line := stream.readline(MAX_LINE_CHARACTERS + 1):
            number += 1
            if len(line) > MAX_LINE_CHARACTERS:
                raise IctusError(
                    f"{path}: line {number} is over {MAX_LINE_CHARACTERS} characters. "
                    "Ictus reads text with one sample of each channel on a line."
                )
            if line.strip(" \t\n\x1a\ufeff\u00a0"):
                yield number, line.rstrip("\n")


def is_comment(line: str) -> bool:
    text = line.lstrip(' "')
    return text.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.match(text)


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # a space stands for any run of white space
    decimal_comma: bool = False

    def split(self, line: str) -> list[str]:
        if '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = [line]
        else:
            cells = line.split(None if self.delimiter == " " else self.delimiter)
        return [cell.strip().strip("\ufeff\u200b") for cell in cells]

    def number(self, cell: str) -> float | None:
        """Return NaN for a missing value, and None for what is no number."""
        text = cell.lstrip("'").replace("\u2212", "-")
        if self.decimal_comma:
            text = text.replace(",", ".")
        if _NUMBER.fullmatch(text):
            return value if math.isfinite(value := float(text)) else None
        return math.nan if text.lower() in MISSING else None

    def count_numbers(self, line: str) -> int:
        values = map(self.number, self.split(line))
        return sum(value is not None and not math.isnan(value) for value in values)


def sniff(path: Path, lines: Sequence[Line]) -> Dialect:
    """Choose the delimiter from the last of some lines, where the numbers are."""
    rows = [text for _, text in lines[-40:]]
    with_numbers = [text for text in rows if re.search(r"\d", text)] or rows

    def score(delimiter: str) -> int:
        dialect = Dialect(delimiter, decimal_comma=True)
        found = [text for text in with_numbers if len(dialect.split(text)) > 1]
        return sum(dialect.count_numbers(text) > 0 for text in found)

    delimiter = max(_DELIMITERS, key=score)
    return with_decimals(path, Dialect(delimiter if score(delimiter) else ";"), lines)


def with_decimals(path: Path, dialect: Dialect, lines: Sequence[Line]) -> Dialect:
    """Find out whether commas inside cells are decimal."""
    commas = Dialect(dialect.delimiter, decimal_comma=True)
    cells = [(n, cell) for n, text in lines for cell in dialect.split(text) if commas.number(cell)]
    marked = [(number, cell) for number, cell in cells if "," in cell]
    if not marked:
        return dialect
    if len(marked) < len(cells) and all(_GROUPED.fullmatch(cell) for _, cell in marked):
        number, cell = marked[0]
        raise IctusError(
            f'{path}, line {number}: the comma in "{cell}" may be decimal or may mark thousands. '
            "Save the numbers with a decimal point and no grouping."
        )
    return commas


def name_and_unit(heading: str) -> tuple[str, str]:
    """Part "Fp1 (uV)" or "time_ms" into a name and a unit."""
    match = re.fullmatch(r"(.+?)\s*[(\[/]\s*([^()\[\]/]{1,12}?)\s*[)\]]", heading) or re.fullmatch(
        r"(.+?)[ _/]([nuµμm]?V|[muµμn]?s|sec|seconds|min)", heading, re.IGNORECASE
    )
    return (match[1], match[2]) if match else (heading, "")


def seconds_in(unit: str) -> float | None:
    name = re.sub(r"^(?:micro|µ|μ)", "u", unit.lower()).replace("milli", "m")
    name = re.sub(r"sec(ond)?s?$", "s", name)
    return {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "minutes": 60}.get(name)
