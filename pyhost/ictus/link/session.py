"""One conversation with a device: each command runs once, and each event arrives once."""

import contextlib
import secrets
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

from ictus.core.binding import status_text
from ictus.errors import IctusError
from ictus.link import wire
from ictus.link.wire import Type

_HELLO_EVERY_S = 0.2
_MOST_IN_FLIGHT = 64  # well under the 256 tickets
_LEAST_IN_FLIGHT = 3
_LEAST_PATIENCE_S = 0.03


class LinkError(IctusError):
    """The device or its port failed."""


class ResetError(LinkError):
    pass


@dataclass(slots=True)
class _Command:
    type: int
    index: int
    data: bytes
    frames: int  # by how much it advances the sample count
    ticket: int = -1  # of its last sending


class Session:
    def __init__(self, port: Any, timeout_s: float, find_dtr: bool) -> None:
        self._port, self._timeout_s = port, timeout_s
        self._unframer = wire.Unframer()
        self._open: deque[_Command] = deque()  # not yet acknowledged
        self._first_open = self._sent = 0  # its first's number, and how many of it are under way
        self._in_flight: deque[tuple[int, int, float]] = deque()  # ticket, bytes and time
        self._flight_bytes = self._tickets = self._produced = self._last_cycles = 0
        self._window = float(_MOST_IN_FLIGHT)  # a loss wastes all behind it, so this shrinks
        self._poll_ticket, self._must_poll = -1, False
        self._round_trip_s, self._timeouts = 0.1, 0
        self.events = bytearray()
        self.frames_done = self.cycles = self.retries = 0
        self.device = self._greet(find_dtr)
        self._heard_at = self._moved_at = time.monotonic()

    @property
    def data_bytes(self) -> int:
        """The size of a command at which four are under way: one that waits, and a full line."""
        quarter = self.device.receive_bytes // 4 - wire.COMMAND_OVERHEAD_BYTES
        return min(quarter, wire.MOST_DATA_BYTES) // 4 * 4

    def submit(self, type: Type, index: int, data: bytes = b"", frames: int = 0) -> None:
        """Queue a command, waiting while the device's buffer is full."""
        if not self._open:
            self._heard_at = self._moved_at = time.monotonic()
        self._open.append(_Command(type, index % 2**32, data, frames))
        self._transmit()
        while self._sent < len(self._open):
            self.pump()

    def drain(self) -> None:
        while self._is_waiting:
            self.pump()

    def pump(self) -> None:
        """Take in what has arrived, waiting a few milliseconds at most, and send what is due."""
        for message in self._messages():
            if message[0] == Type.NO_SESSION:
                raise ResetError("the board was reset")
            if message[0] == Type.REPORT and len(message) % wire.EVENT_BYTES == wire.REPORT.size:
                self._on_report(message)
        now = time.monotonic()
        if self._is_waiting:
            if now - self._moved_at > self._timeout_s:
                silent = now - self._heard_at > self._timeout_s / 2 or self._timeouts > 1
                cause = (
                    "stopped answering" if silent else "makes no progress, as the line is too noisy"
                )
                raise LinkError(f"the board {cause} (for {self._timeout_s:g} s)")
            patience_s = (_LEAST_PATIENCE_S + 3 * self._round_trip_s) * 1.5**self._timeouts
            if now - self._heard_at > min(patience_s, self._timeout_s / 4):
                self._in_flight.clear()
                self._flight_bytes = self._sent = 0
                self._heard_at, self._timeouts, self._must_poll = now, self._timeouts + 1, True
        self._transmit()

    @property
    def _received(self) -> int:
        return len(self.events) // wire.EVENT_BYTES

    @property
    def _is_waiting(self) -> bool:
        return bool(self._open) or self._received < self._produced

    def _messages(self) -> list[bytes]:
        try:
            data = self._port.read(self._port.in_waiting or 1)
        except OSError as error:
            raise LinkError(f"the port was lost, as if unplugged ({error})") from None
        return self._unframer.feed(data)

    def _write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise LinkError(f"the port was lost, as if unplugged ({error})") from None

    def _greet(self, find_dtr: bool) -> wire.DeviceInfo:
        """Repeat HELLO through resets and boot noise. Some boards answer only with DTR off."""
        session = secrets.randbits(32)
        hello = b"\0" + wire.framed(wire.HELLO.pack(Type.HELLO, wire.PROTOCOL_VERSION, session))
        for attempt in range(1 + find_dtr):
            if attempt:
                with contextlib.suppress(OSError):  # not every port has these lines
                    self._port.dtr = self._port.rts = False
            deadline, due = time.monotonic() + self._timeout_s, 0.0
            while (now := time.monotonic()) < deadline:
                if now >= due:
                    self._write(hello)
                    due = now + _HELLO_EVERY_S
                for message in self._messages():
                    if message[0] == Type.WELCOME and message[2:6] == session.to_bytes(4, "little"):
                        return self._accept(message)
        heard = (
            "only noise came, which suggests another --baud"
            if self._unframer.damaged
            else "nothing came"
        )
        raise LinkError(f"no Ictus firmware answers: {heard}. Check the cable, and flash the board")

    def _accept(self, welcome: bytes) -> wire.DeviceInfo:
        if welcome[1] != wire.PROTOCOL_VERSION or len(welcome) < wire.WELCOME.size:
            raise LinkError(
                f"the board speaks protocol {welcome[1]}, and this Ictus {wire.PROTOCOL_VERSION}. "
                "Flash it again, or upgrade Ictus"
            )
        device = wire.parse_welcome(welcome)
        if device.receive_bytes < wire.MOST_DATA_BYTES + wire.COMMAND_OVERHEAD_BYTES:
            raise LinkError(
                f"the board buffers {device.receive_bytes} bytes. Build it with 288 or more"
            )
        return device

    def _transmit(self) -> None:
        frames = []
        received = self._received % 2**16
        if self._must_poll and self._has_room(wire.COMMAND_OVERHEAD_BYTES):
            self._must_poll, self._poll_ticket = False, self._tickets
            # The zero ends whatever broken frame the device may hold.
            frames.append(
                self._launch(
                    b"\0" + wire.framed(wire.POLL.pack(Type.POLL, self._tickets % 256, received))
                )
            )
            self.retries += 1
        while self._sent < len(self._open) and not self._must_poll:
            command = self._open[self._sent]
            if not self._has_room(len(command.data) + wire.COMMAND_OVERHEAD_BYTES):
                break
            self.retries += command.ticket >= 0
            command.ticket, number = self._tickets, (self._first_open + self._sent) % 2**16
            header = wire.COMMAND.pack(
                command.type, command.ticket % 256, received, number, command.index
            )
            frames.append(self._launch(wire.framed(header + command.data)))
            self._sent += 1
        if frames:
            self._write(b"".join(frames))

    def _has_room(self, size: int) -> bool:
        fits = self._flight_bytes + size <= self.device.receive_bytes
        return fits and len(self._in_flight) < self._window

    def _launch(self, frame: bytes) -> bytes:
        self._in_flight.append((self._tickets, len(frame), time.monotonic()))
        self._flight_bytes += len(frame)
        self._tickets += 1
        return frame

    def _on_report(self, message: bytes) -> None:
        _, echo, status, next_command, first, produced, cycles = wire.REPORT.unpack_from(message)
        if status:
            raise LinkError(f"the board refused a command: {status_text(status)}")
        self._heard_at, self._timeouts = time.monotonic(), 0
        # The line keeps order, so all that was sent up to this ticket has left the buffer.
        ticket = self._tickets - 1 - (self._tickets - 1 - echo) % 256
        while self._in_flight and self._in_flight[0][0] <= ticket:
            sent_ticket, size, sent_at = self._in_flight.popleft()
            self._flight_bytes -= size
            if sent_ticket == ticket:
                self._round_trip_s += (self._heard_at - sent_at - self._round_trip_s) / 8

        if (done := (next_command - self._first_open) % 2**16) <= len(self._open):
            self.frames_done += sum(self._open.popleft().frames for _ in range(done))
            self._first_open, self._sent = self._first_open + done, max(self._sent - done, 0)
            self.cycles, self._last_cycles = (
                self.cycles + (cycles - self._last_cycles) % 2**32,
                cycles,
            )
            self._moved_at = self._heard_at if done else self._moved_at
        if self._sent and self._open[0].ticket <= ticket:  # it was lost or refused
            self._sent, self._window = 0, max(self._window / 2, _LEAST_IN_FLIGHT)
        self._window = min(self._window + 0.1, _MOST_IN_FLIGHT)

        if (ahead := (produced - self._received) % 2**16) < 2**15:
            self._produced = max(self._produced, self._received + ahead)
        if (known := (self._received - first) % 2**16) >= 2**15:  # a report was lost
            self._must_poll |= self._poll_ticket <= ticket and (
                self._poll_ticket < ticket or produced == first
            )
        elif fresh := message[wire.REPORT.size + known * wire.EVENT_BYTES :]:
            self.events += fresh
            self._moved_at = self._heard_at
