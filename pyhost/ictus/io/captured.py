"""The samples in a capture, as a recording."""

import bisect
import json
import struct
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ictus.arrays import Floats
from ictus.errors import IctusError
from ictus.io.arrays import plain_recording
from ictus.io.decoding import open_binary
from ictus.io.recording import Event, Recording, unite

FORMAT = 1


@contextmanager
def opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    try:
        with open_binary(path) as stream, zipfile.ZipFile(stream) as archive:
            about = json.loads(archive.read("capture.json"))
            if about["format"] != FORMAT:
                raise IctusError(
                    f"{path} has format {about['format']}; this Ictus reads {FORMAT}. Upgrade it."
                )
            yield archive, about
    except (zipfile.BadZipFile, LookupError, ValueError, TypeError, EOFError) as error:
        raise IctusError(f"{path} is no capture, or is damaged ({error}). Copy it again.") from None


@dataclass(frozen=True)
class _Frames:
    path: Path
    width: int
    lsb_uv: float
    starts: list[tuple[int, int]]  # of each piece: its sample number, and its place in the file

    def read(self, indices: Sequence[int], start: int, stop: int) -> Floats:
        first, offset = self.starts[bisect.bisect(self.starts, start, key=lambda each: each[0]) - 1]
        offset += (start - first) * 2 * self.width
        counts = np.fromfile(self.path, "<i2", (stop - start) * self.width, offset=offset)
        values: Floats = counts.reshape(-1, self.width)[:, indices] * self.lsb_uv
        return values


def recording_of(path: Path, archive: zipfile.ZipFile, about: dict[str, Any]) -> Recording:
    member, width, rate_hz = (
        archive.getinfo("frames.bin"),
        len(about["electrodes"]),
        about["rate_hz"],
    )
    frames = sum(count for count in about["pieces"] if count > 0)
    if not 0 < 2 * width * frames <= member.file_size or member.compress_type:
        raise IctusError(f"{path} holds no samples, or was packed anew. Capture the run again.")
    with open_binary(path) as stream:  # the samples follow the member's own header
        stream.seek(member.header_offset + 26)
        offset = member.header_offset + 30 + sum(struct.unpack("<HH", stream.read(4)))
    sample, starts, spans = about["first_sample"], [], []
    for count in about["pieces"]:
        if count > 0:
            starts.append((sample, offset))
            spans.append(Event(sample / rate_hz, count / rate_hz))
            offset += 2 * width * count
        sample += abs(count)
    source = _Frames(path, width, float(about["lsb_uv"]), starts)
    recording = plain_recording(str(path), about["electrodes"], rate_hz, "uV", unite(spans), source)
    events = tuple(Event(*seizure) for seizure in about["seizures"])
    return replace(recording, events=events).cut(about["first_sample"] / rate_hz)


def read_captured(path: Path) -> Recording:
    with opened(path) as (archive, about):
        return recording_of(path, archive, about)
