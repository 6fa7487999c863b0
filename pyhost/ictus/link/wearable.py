"""The host's side of the wearable's link: it asks for items of an area until it has them."""

import contextlib
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from ictus.firmware.boards import DEFAULT_BAUD
from ictus.firmware.wearable import Wearing
from ictus.link import wire
from ictus.link.greeting import greet
from ictus.link.line import Line, LinkError
from ictus.link.ports import open_port

_READ = struct.Struct("<BBBBIH")  # type, ticket, area, bytes in a piece, position, count
_DATA = struct.Struct("<BBBBII")  # type, ticket, area, whether it is the last, run, position
_STATUS = struct.Struct("<4I4H5I")
_LONG_PIECE, _SHORT_PIECE = 232, 44  # the short one's frame has under 64 bytes
_FAILURES_BEFORE_SHORT = 3
_ASK_AGAIN_S = 0.25
_MOST_ITEMS = 2**16 - 1


class Area(IntEnum):
    STATUS = 0
    ABOUT = 1
    FIRST_STATE = 2
    FRAMES = 3
    EVENTS = 4
    JOURNAL = 5


@dataclass(frozen=True)
class DeviceStatus:
    frames: int  # since it started, modulo 2^32
    held_frames: int
    events: int
    held_events: int
    outputs: int  # 1 for watching, 2 for an alarm
    open_faults: int
    about_bytes: int
    state_bytes: int
    sector_bytes: int
    sector_count: int
    newest_sector: int
    sequence: int
    used_bytes: int  # of the newest sector


class RestartedError(LinkError):
    """The device has started anew since the last answer."""


class WearableLink:
    def __init__(self, line: Line, timeout_s: float, find_dtr: bool) -> None:
        self.device = greet(line, timeout_s, find_dtr, wire.WEARABLE_VERSION)
        self.run: int | None = None  # the second of running time at which the device started
        self.timeout_s = timeout_s
        self._line, self._ticket, self._piece_bytes = line, 0, _LONG_PIECE

    def status(self) -> DeviceStatus:
        if len(data := self.read(Area.STATUS, 0, 1, _STATUS.size)) < _STATUS.size:
            raise LinkError("the device gave no status; its firmware is faulty")
        return DeviceStatus(*_STATUS.unpack_from(data))

    def read(self, area: Area, position: int, count: int, item_bytes: int = 1) -> bytes:
        """Return `count` items, or those before the first that the device does not have."""
        data, failures, heard_at = bytearray(), 0, time.monotonic()
        while (done := len(data) // item_bytes) < count:
            if failures >= _FAILURES_BEFORE_SHORT:
                self._piece_bytes = _SHORT_PIECE
            asked, failures = min(count - done, _MOST_ITEMS), failures + 1
            for piece, is_last in self._pieces(area, position + done, asked, item_bytes):
                data += piece
                failures, heard_at = 0, time.monotonic()
                if is_last and not piece:
                    return bytes(data)
            if time.monotonic() - heard_at > self.timeout_s:
                raise LinkError(f"the device has not answered for {self.timeout_s:g} s")
        return bytes(data)

    def _pieces(
        self, area: Area, position: int, count: int, item_bytes: int
    ) -> Iterator[tuple[bytes, bool]]:
        """Ask once, and yield the answer's pieces until one is lost."""
        self._ticket = (self._ticket + 1) % 256
        fields = self._ticket, area, self._piece_bytes, position % 2**32, count
        self._line.write(b"\0" + wire.framed(_READ.pack(wire.Type.READ, *fields)))
        line_s = 2 * 10 * wire.LONGEST_FRAME / (self.device.baud or 1e9)
        deadline = time.monotonic() + _ASK_AGAIN_S + line_s
        while True:
            messages = self._line.messages()
            for message in messages:
                if len(message) < _DATA.size or message[:3] != bytes([wire.Type.DATA, *fields[:2]]):
                    continue
                *_, is_last, run, at = _DATA.unpack_from(message)
                if self.run not in (None, run):
                    self.run = run
                    raise RestartedError("the device has restarted")
                self.run, piece = run, message[_DATA.size :]
                if at != position % 2**32 or (len(piece) % item_bytes and area != Area.STATUS):
                    return
                yield piece, bool(is_last)
                if is_last:
                    return
                position += len(piece) // item_bytes
                deadline = time.monotonic() + _ASK_AGAIN_S + line_s
            if time.monotonic() > deadline:
                return


@contextlib.contextmanager
def connected(
    url: str, baud: int | None, dtr: bool | None, timeout_s: float, wearing: Wearing
) -> Iterator[WearableLink]:
    """A simulator runs the `Wearing`, and a real port ignores it."""
    with open_port(url, baud or DEFAULT_BAUD, dtr, timeout_s, wearing) as port:
        try:
            link = WearableLink(Line(port), timeout_s, dtr is None)
        except LinkError as error:
            raise LinkError(f"On {url}, {error}.") from None
        yield link
