"""An open port, with what comes from it sorted into messages, printed text and noise."""

import contextlib
import math
import re
import time
from collections.abc import Callable
from typing import Any

from ictus.errors import IctusError
from ictus.link import wire

_MOST_HELD_BYTES = 4096
_BETWEEN_PACKETS_S = 0.002  # so that the system does not join them
_SHORTEST_LONE_TEXT = 4  # noise often has a few letters
_NEVER_PRINTED = re.compile(rb"[\x00-\x06\x0e-\x1a\x1c-\x1f]")  # and in every frame
_LINE_IN_NOISE = re.compile(rb"[ -~\t]{8,}\r?\n")


class LinkError(IctusError):
    """The device or its port failed."""


def _is_text(data: bytes) -> bool:
    """Text is UTF-8, or else mostly ASCII."""
    undecoded = data.decode(errors="replace").count("\ufffd")
    return undecoded <= len(data) // 8 and not _NEVER_PRINTED.search(data)


class Line:
    def __init__(self, port: Any, on_text: Callable[[str], None] | None = None) -> None:
        self._port, self._on_text = port, on_text
        self._unframer = wire.Unframer(self._sort)
        self.text_bytes = self.noise_bytes = 0
        self.last_text, self.noise_at = "", -math.inf

    def messages(self) -> list[bytes]:
        """Return the undamaged messages that have come, waiting a few milliseconds at most."""
        try:
            data = self._port.read(self._port.in_waiting or 1)
        except OSError as error:
            raise LinkError(f"the port was lost, as if unplugged ({error})") from None
        messages = self._unframer.feed(data)
        self._release_text()
        return messages

    def write(self, data: bytes, packet_bytes: int | None = None) -> None:
        size = packet_bytes or len(data)
        try:
            self._port.write(data[:size])
            for start in range(size, len(data), size):
                time.sleep(_BETWEEN_PACKETS_S)
                self._port.write(data[start : start + size])
        except OSError as error:
            raise LinkError(f"the port was lost, as if unplugged ({error})") from None

    def release_modem_lines(self) -> None:
        for name in ("rts", "dtr"):  # in this order, as RTS alone resets an ESP32
            with contextlib.suppress(OSError):  # not every port has them
                setattr(self._port, name, False)

    def finish_text(self) -> None:
        """Stop waiting for the end of a line of text."""
        self._release(len(self._unframer.held))

    def _release_text(self) -> None:
        """No zero follows text, so it cannot wait for one."""
        held = self._unframer.held
        end = held.rfind(b"\n")  # this stays, as it could be a frame's first byte
        if end >= _SHORTEST_LONE_TEXT and _is_text(held[:end]):
            self._release(end)
        elif len(held) > _MOST_HELD_BYTES:
            self._release(len(held) - wire.LONGEST_FRAME)

    def _release(self, count: int) -> None:
        held = self._unframer.held
        self._unframer.held = held[count:]
        self._sort(held[:count], may_be_short=True)

    def _sort(self, data: bytes, may_be_short: bool) -> None:
        if not data.strip():
            return
        is_text = (may_be_short or len(data) >= _SHORTEST_LONE_TEXT) and _is_text(data)
        text = data if is_text else b"".join(_LINE_IN_NOISE.findall(data))
        self.text_bytes += len(text)
        if len(text) < len(data):
            self.noise_bytes += len(data) - len(text)
            self.noise_at = time.monotonic()
        for line in filter(str.strip, text.decode(errors="replace").splitlines()):
            self.last_text = line
            if self._on_text:
                self._on_text(line)
