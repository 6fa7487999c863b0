"""Writes CSV and TSV in which users' text stays text."""

import csv
from collections.abc import Iterable, Sequence

from ictus.files import PathLike, replacing


def as_text(name: str) -> str:
    """Keep a name on one line, and keep a spreadsheet from running it as a formula."""
    plain = "".join(letter if letter.isprintable() else " " for letter in name)
    return f"'{plain}" if plain.lstrip().startswith(("=", "+", "-", "@")) else plain


def write_table(
    path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]], delimiter: str = ","
) -> None:
    with replacing(path) as stream:
        writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
