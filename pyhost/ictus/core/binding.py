"""The C core on this computer. Its calls release the GIL."""

import platform
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from ictus.arrays import Floats, Frames
from ictus.core.events import EVENT, WIRE_EVENT, Events, unwrap
from ictus.core.program import Program
from ictus.errors import IctusError

# What a stream is made of: frames, or the number of frames that are missing.
Piece = Frames | int
LONGEST_GAP = 2**30  # longer ones go in parts, so that 32-bit counts can be unwrapped


@cache
def builds() -> dict[str, ModuleType]:
    """Return the builds of the core that this processor can run, fastest last."""
    portable = import_module("ictus.core._portable")
    found = {"portable": portable}
    if portable.lib.host_has_avx2():
        found["avx2"] = import_module("ictus.core._avx2")
    # Every 64-bit Arm has NEON. A universal build for macOS also runs on Intel, which has not.
    if platform.machine() in ("aarch64", "arm64") and find_spec("ictus.core._neon"):
        found["neon"] = import_module("ictus.core._neon")
    return found


def status_text(status: int) -> str:
    module = builds()["portable"]
    return str(module.ffi.string(module.lib.host_status_text(status)).decode())


def quantise(counts: Floats, low: int, high: int) -> tuple[Frames, int]:
    """Round and clip [sample, electrode] counts. Also return how many are at a rail."""
    module, frames = list(builds().values())[-1], np.empty(counts.shape, np.int16)
    values = module.ffi.from_buffer("double[]", np.ascontiguousarray(counts.T, float))
    clipped = module.lib.host_quantise(
        module.ffi.from_buffer("int16_t[]", frames), values, *counts.shape, low, high
    )
    return frames, clipped


class Core:
    """One instance of the core. Each call returns the events that it caused."""

    def __init__(self, words: NDArray[np.uint32], build: str | None = None) -> None:
        module = builds()[build or next(reversed(builds()))]
        self._ffi, self._lib = module.ffi, module.lib
        self.now = 0
        status = self._ffi.new("int *")
        handle = self._lib.host_open(self._ffi.from_buffer("uint32_t[]", words), len(words), status)
        if not handle:
            raise IctusError(f"The core refuses this configuration: {status_text(status[0])}.")
        self._handle = self._ffi.gc(handle, self._lib.host_close)
        self._width = int(words[2])
        self._vectors: bytearray | None = None

    @property
    def memory_bytes(self) -> int:
        return int(self._lib.host_memory_bytes(self._handle))

    def save(self) -> bytes:
        block = self._ffi.new("uint8_t[]", self._lib.host_saved_bytes(self._handle))
        self._lib.host_save(self._handle, block, len(block))
        return bytes(block)

    def restore(self, block: bytes) -> None:
        if status := self._lib.host_restore(self._handle, block, len(block)):
            raise IctusError(f"The core refuses this saved state: {status_text(status)}.")

    def learnt(self, detector: int) -> NDArray[np.uint32]:
        size = self._ffi.new("size_t *")
        start = self._lib.host_learnt(self._handle, detector, size)
        return np.frombuffer(self._ffi.buffer(start, size[0]), np.uint32).copy()

    def keep_vectors(self, detector: int) -> bytearray:
        """Return a buffer that gathers a `learnt` detector's host_take_vectors from now on."""
        self._lib.host_keep_vectors(self._handle, detector)
        self._vectors = bytearray()
        return self._vectors

    def feed(self, piece: Piece) -> Events:
        if isinstance(piece, int):
            self._gap(piece)
            self.now += piece
        else:
            if piece.dtype != np.int16 or piece.shape[1:] != (self._width,):
                raise ValueError(f"frames must be int16 of shape (n, {self._width})")
            frames = self._ffi.from_buffer("int16_t[]", np.ascontiguousarray(piece))
            self._push(frames, len(piece))
            self.now += len(piece)
        return self._take()

    def flush(self) -> Events:
        self._flush()
        return self._take()

    def run(self, pieces: Iterable[Piece]) -> Iterator[Events]:
        for piece in pieces:
            yield self.feed(piece)
        yield self.flush()

    def _push(self, frames: Frames, count: int) -> None:
        self._lib.host_push(self._handle, frames, count)

    def _gap(self, count: int) -> None:
        self._lib.host_gap(self._handle, count)

    def _flush(self) -> None:
        self._lib.host_flush(self._handle)

    def _take(self) -> Events:
        size = self._ffi.new("size_t *")
        if self._vectors is not None and (start := self._lib.host_take_vectors(self._handle, size)):
            self._vectors += self._ffi.buffer(start, size[0])
        start = self._lib.host_take_events(self._handle, size)
        if not start:
            raise MemoryError("no memory for the core's events")
        return unwrap(np.frombuffer(self._ffi.buffer(start, size[0]), WIRE_EVENT), self.now)


def run_core(program: Program, pieces: Iterable[Piece], build: str | None = None) -> Events:
    """Return every event of a whole stream."""
    return np.concatenate(list(Core(program.words(), build).run(pieces)), dtype=EVENT)
