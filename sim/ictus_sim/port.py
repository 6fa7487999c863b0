"""Simulated devices behind pyserial's interface, by URL."""

import math
import time
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import serial

from ictus.detectors.fields import number
from ictus.errors import IctusError, unknown
from ictus_sim.cable import Cable
from ictus_sim.devices import ARENA_BYTES, Device, EmulatedBoard, NativeBoard
from ictus_sim.qemu import QemuBoard

_CABLE = {
    "baud": (0, 1e9),
    "latency_ms": (0, 1000),
    "faults": (0, 0.5),
    "seed": (0, 1e6),
    "packet_bytes": (0, 1e6),
}
_BOARD = {"arena_bytes": (0, 2 * ARENA_BYTES), "receive_bytes": (288, 32767)}


def open_device(url: str) -> Device:
    """Open sim://, emu://CPU or qemu://BOARD, with options such as ?faults=0.001&seed=2."""
    parts = urlsplit(url)
    options = dict(parse_qsl(parts.query, keep_blank_values=True))
    compiler = options.pop("compiler", "auto")
    ranges = _CABLE if parts.scheme == "qemu" else _CABLE | _BOARD
    values: dict[str, float] = {}
    for key, text in options.items():
        if key not in ranges:
            raise unknown(f"{parts.scheme}:// option", key, [*ranges, "compiler"])
        try:
            values[key] = number(*ranges[key])(text)
        except ValueError as error:
            raise IctusError(f"In {url}, {key} must be {error}.") from None
    sizes = {key: int(values.pop(key)) for key in _BOARD if key in values}
    device: Device
    if parts.scheme == "sim" and not parts.netloc:
        device = NativeBoard(**sizes)
    elif parts.scheme == "emu":
        device = EmulatedBoard(parts.netloc, compiler, **sizes)
    elif parts.scheme == "qemu":
        device = QemuBoard(parts.netloc, compiler)
    else:
        raise IctusError(f"{url} is no simulator. Give sim://, emu://CPU or qemu://BOARD.")
    return Cable(device, **values) if values else device


class SimulatedPort(serial.SerialBase):
    device: Device

    def open(self) -> None:
        self.device = open_device(str(self.port))
        self._arrived = bytearray()
        self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self.device.close()

    def _fetch(self, timeout_s: float) -> None:
        if not self.is_open:
            raise serial.PortNotOpenError
        self._arrived += self.device.read(timeout_s)

    @property
    def in_waiting(self) -> int:
        self._fetch(0)
        return len(self._arrived)

    def read(self, size: int = 1) -> bytes:
        deadline = time.monotonic() + (math.inf if self.timeout is None else self.timeout)
        while len(self._arrived) < size:
            self._fetch(min(max(deadline - time.monotonic(), 0), 0.1))
            if time.monotonic() >= deadline:
                break
        data = bytes(self._arrived[:size])
        del self._arrived[:size]
        return data

    def write(self, data: Any) -> int:
        if not self.is_open:
            raise serial.PortNotOpenError
        self.device.write(bytes(data))
        return len(data)

    def reset_input_buffer(self) -> None:
        self._fetch(0)
        self._arrived.clear()

    def _ignore(self) -> None:
        """There is no line to set up, and nothing waits to be sent."""

    reset_output_buffer = _reconfigure_port = _ignore
    _update_dtr_state = _update_rts_state = _update_break_state = _ignore
