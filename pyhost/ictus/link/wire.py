"""The bytes of the protocol, as docs/protocol.md gives them."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

from cobs import cobs

from ictus.core.program import Program
from ictus.detectors import DETECTORS

PROTOCOL_VERSION = 1
MOST_DATA_BYTES = 256
COMMAND_OVERHEAD_BYTES = 17  # its header, CRC, stuffing and closing zero, at most
EVENT_BYTES = 16
_LONGEST_FRAME = 1024

HELLO = struct.Struct("<BBI")  # type, version, session
POLL = struct.Struct("<BBH")  # type, ticket, events received
COMMAND = struct.Struct("<BBHHI")  # the same, then the command's number and its index
WELCOME = struct.Struct("<BBI3BHIII")
REPORT = struct.Struct("<BBBHHHI")


class Type(IntEnum):
    HELLO = 1
    POLL = 2
    CONFIGURE = 3
    START = 4
    SAMPLES = 5
    GAP = 6
    FLUSH = 7
    WELCOME = 0x81
    REPORT = 0x82
    NO_SESSION = 0x83


@dataclass(frozen=True)
class DeviceInfo:
    board: str
    firmware: str
    receive_bytes: int
    free_bytes: int
    baud: int  # 0 if its line sets no limit
    clock_hz: int  # 0 if it counts no cycles


def parse_welcome(message: bytes) -> DeviceInfo:
    fields = WELCOME.unpack_from(message)
    name = message[WELCOME.size :].decode("ascii", "replace")
    return DeviceInfo(name, ".".join(map(str, fields[3:6])), *fields[6:])


def framed(message: bytes) -> bytes:
    return bytes(cobs.encode(message + zlib.crc32(message).to_bytes(4, "little"))) + b"\0"


class Unframer:
    """Finds the undamaged messages in a stream of bytes."""

    def __init__(self) -> None:
        self._rest = b""
        self.damaged = 0

    def feed(self, data: bytes) -> list[bytes]:
        *frames, rest = (self._rest + data).split(b"\0")
        self._rest = rest[-_LONGEST_FRAME:]
        messages = []
        for frame in filter(None, frames):
            try:
                raw = cobs.decode(frame)
            except cobs.DecodeError:
                raw = b""
            if len(raw) > 4 and zlib.crc32(raw[:-4]) == int.from_bytes(raw[-4:], "little"):
                messages.append(raw[:-4])
            else:
                self.damaged += 1
        return messages


def event_queue_bytes(program: Program) -> int:
    """Return the least that a device needs for events in transit."""
    features = (len(d.channels) if DETECTORS[d.name].per_channel else 1 for d in program.detectors)
    alarms = (3 if d.protected else 1 for d in program.detectors)  # with an onset and an end
    events = len(program.channels) + 2 + sum(features) + sum(alarms)
    return EVENT_BYTES * events
