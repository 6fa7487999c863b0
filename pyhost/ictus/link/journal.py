"""Reads the bytes of a wearable's journal, as docs/journal.md gives them."""

import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from ictus.config import Config
from ictus.errors import IctusError
from ictus.firmware.wearable import config_from_about

VERSION = 1
_SECTOR = struct.Struct("<3sBIII")  # "ICJ", the version, a sequence number, its size, a CRC
_RECORD = struct.Struct("<BBHI")  # the kind, a zero, the length, a CRC
_STAMP = struct.Struct("<IIHHHH")
_GRAIN = 8


class RecordKind(IntEnum):
    SETUP = 1
    STATE = 2
    GATE = 3
    EVENT = 4
    EEG = 5


@dataclass(frozen=True)
class Record:
    kind: int
    setup: int  # the CRC of the configuration that wrote it
    second: int  # of the device's running time, when it was written
    frame: int  # within that second
    alarms: int  # since the journal was new, modulo 2^16
    open_faults: int  # a bit for each cause
    rate_hz: int
    body: bytes

    def time_s(self, frames_before: int = 0) -> float:
        return (self.second * self.rate_hz + self.frame - frames_before) / self.rate_hz


def _sectors(image: bytes) -> list[bytes]:
    """Return the journal's sectors, oldest first and without their heads."""
    found = []
    for tag in re.finditer(b"ICJ", image):
        head = image[tag.start() : tag.start() + _SECTOR.size].ljust(_SECTOR.size, b"\xff")
        _, version, sequence, size, crc = _SECTOR.unpack(head)
        if crc != zlib.crc32(head[:-4]) or size < 256 or tag.start() % size:
            continue
        if version != VERSION:
            raise IctusError(
                f"The journal has format {version}; this Ictus reads {VERSION}. Upgrade it."
            )
        found.append((sequence, size, image[tag.start() + _SECTOR.size : tag.start() + size]))
    newest = max((sequence for sequence, _, _ in found), default=0)
    # A sector that no longer erases is from an earlier turn of the ring.
    return [body for n, size, body in sorted(found) if newest - n <= (len(image) - 1) // size]


def _record(kind: int, data: bytes) -> Record:
    setup, second, frame, alarms, open_faults, rate_hz = _STAMP.unpack_from(data)
    return Record(kind, setup, second, frame, alarms, open_faults, rate_hz, data[_STAMP.size :])


def _records_in(sector: bytes) -> Iterator[Record | None]:
    """Yield None once for each damaged stretch, and look for whole records after it."""
    end, at, is_lost = len(sector.rstrip(b"\xff")), 0, False
    while at < end:
        head = sector[at : at + _RECORD.size].ljust(_RECORD.size, b"\xff")
        kind, zero, length, crc = _RECORD.unpack(head)
        data = b"" if zero else sector[at + _RECORD.size :][:length].ljust(length, b"\xff")
        is_whole = len(data) >= _STAMP.size and crc == zlib.crc32(head[:4] + data)
        record = _record(kind, data) if is_whole else None
        if record and record.rate_hz:
            yield record
        elif not is_lost:
            yield None
        at += _RECORD.size + (length + -length % _GRAIN) * is_whole
        is_lost = not is_whole


def records_of(image: bytes) -> tuple[list[Record], int]:
    """Return the whole records, oldest first, and the number of damaged ones."""
    found = [record for sector in _sectors(image) for record in _records_in(sector)]
    return [record for record in found if record], found.count(None)


def configs_of(records: list[Record]) -> dict[int, Config]:
    """Return the configurations by `Record.setup`, the one that ran last at the end."""
    abouts: dict[int, bytes] = {}
    for record in records:
        if record.kind == RecordKind.SETUP:
            abouts.pop(record.setup, None)
            abouts[record.setup] = record.body
    return {setup: config_from_about(about) for setup, about in abouts.items()}


def latest_config(image: bytes) -> Config | None:
    return next(reversed(configs_of(records_of(image)[0]).values()), None)
