"""The samples in a capture, as a recording."""

import json
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ictus.errors import IctusError
from ictus.io.decoding import open_binary
from ictus.io.formats.arrays import plain_recording
from ictus.io.formats.raw import StoredTable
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
    sample, row, starts, spans = about["first_sample"], 0, [], []
    for count in about["pieces"]:
        if count > 0:
            starts.append((sample, row))
            spans.append(Event(sample / rate_hz, count / rate_hz))
            row += count
        sample += abs(count)
    source = StoredTable(
        path, np.dtype("<i2"), width, [float(about["lsb_uv"])] * width, offset, starts=starts
    )
    recording = plain_recording(str(path), about["electrodes"], rate_hz, "uV", unite(spans), source)
    events = tuple(Event(*seizure) for seizure in about["seizures"])
    return replace(recording, events=events).cut(about["first_sample"] / rate_hz)


def read_captured(path: Path) -> Recording:
    with opened(path) as (archive, about):
        return recording_of(path, archive, about)
