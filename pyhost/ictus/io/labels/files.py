"""Finds the seizure labels that go with a recording."""

import re
from pathlib import Path

from ictus.errors import IctusError
from ictus.io.decoding import check_small, open_binary
from ictus.io.labels.database_lists import is_list, read_list, read_wfdb
from ictus.io.labels.tables import read_label_table
from ictus.io.recording import Event, Recording
from ictus.io.text_cells import lines_of

_SUMMARY = re.compile(r"(.+)-summary\.txt|seizures-list-(.+)\.txt")


def label_candidates(path: Path) -> list[Path]:
    name = path.name.lower()
    stem = re.sub(r"\.\w+(\.gz)?$", "", name)
    bare = re.sub(r"_i?eeg$", "", stem)
    own = [f"{bare}_events.tsv", f"{stem}_events.tsv", f"{stem}_events.csv", f"{name}.seizures"]
    own += [f"{stem}.csv_bi", f"{stem}.tse_bi"]
    try:
        beside = {each.name.lower(): each for each in sorted(path.parent.iterdir())}
    except OSError:
        return []
    summaries = (each for each in beside if _SUMMARY.fullmatch(each))
    return [beside[each] for each in (*own, *summaries) if each in beside]


def _read(path: Path, recording: Recording) -> list[Event] | None:
    check_small(path)
    if path.suffix.lower() == ".seizures":
        with open_binary(path) as stream:
            return read_wfdb(path, stream.read(), max(c.rate_hz for c in recording.channels) or 1)
    lines = list(lines_of(path))
    return read_list(path, lines, recording) if is_list(lines) else read_label_table(path, lines)


def read_labels(path: Path, recording: Recording) -> list[Event]:
    if (events := _read(path, recording)) is None:
        raise IctusError(
            f"{path} does not list {Path(recording.name).name}. Give its own --events."
        )
    return events


def labels_beside(path: Path, recording: Recording) -> tuple[Path, list[Event]] | None:
    for candidate in label_candidates(path):
        summary = _SUMMARY.fullmatch(candidate.name.lower())
        if summary and not path.name.lower().startswith(summary[1] or summary[2]):
            continue
        try:
            # A patient's list may leave out the files that have no seizure.
            return candidate, _read(candidate, recording) or []
        except IctusError as error:
            raise IctusError(f"{error} To do without labels, give --events none.") from None
    return None
