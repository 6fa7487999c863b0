"""The seizure lists of the CHB-MIT and Siena databases."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ictus.errors import IctusError, warn
from ictus.io.recording import Event, Recording
from ictus.io.text_cells import Line

_DAY_S = 86400
_FIELD = re.compile(
    r"\W*(file name|(file|registration|seizure)?\s*\d*\s*(start|end) time)\s*:\s*(.*)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d\s?\d?)[.:](\d\d)[.:](\d\d)")
_SECONDS = re.compile(r"(\d{1,9}(?:[.,]\d+)?)\s*(?:s|sec\w*)?\W*", re.IGNORECASE)
_SKIP, _AUX, _ONSET, _OFFSET = 59, 63, 32, 33  # WFDB's annotation codes


@dataclass
class _Entry:
    clock: dict[str, float] = field(default_factory=dict)  # of the registration's start and end
    marks: list[tuple[int, str, str]] = field(default_factory=list)  # line, "start" or "end", time


def is_list(lines: list[Line]) -> bool:
    return any(re.match(r"\W*file name\s*:", text, re.IGNORECASE) for _, text in lines)


def _key(name: str) -> str:
    """Siena's lists have "PNO6-1" for PN06-1, and "PN01" and "PN11-" for a patient's first file."""
    stem = re.sub(r"\.[a-z]+\+?$", "", name.strip(' ",;').lower())
    return re.sub(r"^(pn\d\d)-?$", r"\1-1", stem.replace("pno", "pn0"))


def _clock_s(text: str) -> float | None:
    match = _CLOCK.search(text)
    return match and 3600 * int(match[1].replace(" ", "")) + 60 * int(match[2]) + int(match[3])


def _entries(lines: list[Line]) -> dict[str, _Entry]:
    entries: dict[str, _Entry] = {}
    entry = _Entry()
    for number, text in lines:
        if not (match := _FIELD.match(" ".join(text.split()))):
            continue
        owner, edge = (match[2] or "seizure").lower(), (match[3] or "").lower()
        if not edge:
            entry = entries.setdefault(_key(match[4]), _Entry())
        elif owner == "seizure":
            entry.marks.append((number, edge, match[4]))
        elif (clock_s := _clock_s(match[4])) is not None:
            entry.clock[edge] = clock_s
    return entries


def absent_from_folder(path: Path, lines: list[Line]) -> list[str]:
    """Return the recordings that a list names, and that do not lie beside it."""
    present = {_key(each.name) for each in path.parent.iterdir()}
    return [name for name in _entries(lines) if name not in present]


def _origin_s(path: Path, entry: _Entry, recording: Recording) -> float | None:
    """The list's start counts, unless its own end shows that the header's is the right one."""
    listed, started = entry.clock.get("start"), recording.started
    if started is None:
        return listed
    header_s = 3600 * started.hour + 60 * started.minute + started.second
    apart_s = (header_s + recording.duration_s - entry.clock.get("end", -1e9) + 2) % _DAY_S
    if listed is not None and listed != header_s and "end" in entry.clock and apart_s <= 4:
        warn(f"{path} gives another start than the header of {recording.name}, which is used.")
        return header_s
    return header_s if listed is None else listed


def read_list(path: Path, lines: list[Line], recording: Recording) -> list[Event] | None:
    """Return None if the list does not name the recording."""
    if (entry := _entries(lines).get(_key(Path(recording.name).name))) is None:
        return None

    def seconds(number: int, text: str) -> float:
        if match := _SECONDS.fullmatch(text):
            return float(match[1].replace(",", "."))
        if (clock_s := _clock_s(text)) is None or (
            origin_s := _origin_s(path, entry, recording)
        ) is None:
            raise IctusError(
                f'{path}, line {number}: "{text[:30]}" is neither seconds, nor a clock time with a '
                "registration start above it. Mend that line."
            )
        return (clock_s - origin_s) % _DAY_S

    events, marks = [], iter(entry.marks)
    for number, edge, text in marks:
        end = next(marks, (number, "", ""))
        if (edge, end[1]) != ("start", "end") or (onset_s := seconds(number, text)) > (
            end_s := seconds(end[0], end[2])
        ):
            raise IctusError(
                f"{path}, line {number}: a seizure needs a start, then a later end. Mend it."
            )
        events.append(Event(onset_s, end_s - onset_s))
    return events


def _wfdb_marks(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yield each annotation's code, sample number and text."""
    at = sample = 0
    while word := struct.unpack_from("<H", data, at)[0]:
        code, value, at = word >> 10, word & 1023, at + 2
        if code == _SKIP:
            high, low = struct.unpack_from("<hH", data, at)
            sample, at = sample + (high << 16) + low, at + 4
        elif code == _AUX:
            yield code, sample, data[at : at + value]
            at += value + value % 2
        elif code < _SKIP:
            sample += value
            yield code, sample, b""


def read_wfdb(path: Path, data: bytes, rate_hz: float) -> list[Event]:
    try:
        marks = list(_wfdb_marks(data))
    except struct.error:
        raise IctusError(
            f"{path} is cut off, or is no WFDB annotation file. Copy it again."
        ) from None
    notes = b" ".join(text for _, _, text in marks)
    if stated := re.search(rb"time resolution: ([1-9]\d{0,8}(\.\d+)?)", notes):
        rate_hz = float(stated[1])
    edges = [(code, sample / rate_hz) for code, sample, _ in marks if code in (_ONSET, _OFFSET)]
    times = [time_s for _, time_s in edges]
    if [code for code, _ in edges] != [_ONSET, _OFFSET] * (len(edges) // 2) or times != sorted(
        times
    ):
        raise IctusError(f"{path} has a seizure without its start or its end. Copy it again.")
    return [Event(start, end - start) for start, end in zip(times[::2], times[1::2], strict=True)]
