"""A configuration in the core's own terms: the integers of ictus_config."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.arrays import Ints, Reals

NO_ELECTRODE = -1
FORMAT_VERSION = 1
METHODS = (  # in wire order
    *("band_power", "line_length", "lif", "lif_predict", "psi", "consensus"),
    *(f"protected_{name}" for name in ("consensus", "band_power", "line_length", "lif", "psi")),
    "bridge",
    "learnt",
)

# The fields of a C settings structure, in order: int, np.float32, an array or a nested structure.
Fields = Mapping[str, Any]


@dataclass(frozen=True)
class Detector:
    """One ictus_detector."""

    name: str
    method: str
    channels: range
    settings: Fields
    baselines: Reals | None
    memory: str  # its term of ictus/memory.h
    protected: bool = False
    protection: Fields | None = None  # the ictus_protection after its settings, if it has one
    step_s: int = 1  # from one window to the next
    warm_up_s: int = 0

    @property
    def c_method(self) -> str:
        """Its ictus_<method>. One that is always protected has only its own name."""
        name = "protected_" * self.protected + self.method
        return name if name in METHODS else self.method

    @property
    def c_settings(self) -> tuple[str, Fields]:
        """Its ictus_<method>_settings, and all the fields of that."""
        if self.protection is None:
            return self.method, self.settings
        return self.c_method, {"plain": self.settings, "protection": self.protection}


@dataclass(frozen=True)
class Program:
    """One ictus_config, with the names that the core has no use for."""

    rate_hz: int
    electrodes: tuple[str, ...]
    rails: tuple[int, int]
    channel_names: tuple[str, ...]
    channels: tuple[tuple[int, int], ...]
    taps: Ints | None
    bin_weights: Ints | None
    slope_filter: Ints | None
    detectors: tuple[Detector, ...]
    bridge_frames: int = 0
    halvings: int = 0  # of the rate, before the taps

    @property
    def entries(self) -> tuple[Detector, ...]:
        """All of ictus_config.detectors, which ends with ictus_bridge if losses are bridged."""
        bridge = Detector("bridge", "bridge", range(1), {"frames": self.bridge_frames}, None, "")
        return (*self.detectors, bridge) if self.bridge_frames else self.detectors

    @property
    def tap_count(self) -> int:
        """With ICTUS_AFTER_HALVINGS added."""
        return 0 if self.taps is None else int(self.taps.shape[1]) + 4096 * self.halvings

    @property
    def tables(self) -> dict[str, Ints | None]:
        """The filters' fields of ictus_config, in order and as the core stores them."""
        taps = self.taps
        if taps is not None and self.halvings:
            taps = taps[:, 1::2] * 65536 + (taps[:, ::2] & 0xFFFF)
        return {"taps": taps, "bin_weights": self.bin_weights, "slope_filter": self.slope_filter}

    def words(self) -> NDArray[np.uint32]:
        """Return the form that ictus_decode reads."""
        words = [
            FORMAT_VERSION,
            self.rate_hz,
            len(self.electrodes),
            *(rail + 32768 for rail in self.rails),
            len(self.channels),
            len(self.entries),
            self.tap_count,
            (self.bin_weights is not None) + 2 * (self.slope_filter is not None),
        ]
        for table in (np.array(self.channels), *self.tables.values()):
            words += [] if table is None else table.ravel().tolist()
        for detector in self.entries:
            stored = detector.baselines
            words += [METHODS.index(detector.c_method), detector.channels.start]
            words += [len(detector.channels), stored is not None, *_flatten(detector.c_settings[1])]
            words += [] if stored is None else stored.view(np.uint32).tolist()
        return np.array(words, np.int64).astype(np.uint32)


def _flatten(fields: Fields) -> Iterator[int]:
    for value in fields.values():
        if isinstance(value, Mapping):
            yield from _flatten(value)
        elif isinstance(value, np.ndarray):
            yield from value.tolist()
        else:
            yield int(value.view(np.uint32) if isinstance(value, np.float32) else value)
