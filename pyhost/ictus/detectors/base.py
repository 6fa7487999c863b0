"""What every detector's settings have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ictus.core.program import Fields
from ictus.detectors.fields import levels, names, number, setting, whole


@dataclass(frozen=True)
class Context:
    """What a detector must know to turn physical units into the core's integers."""

    rate_hz: int
    lsb_uv: float
    channel_count: int
    baseline_s: float
    stream_gain: float  # from counts to the weighted 64 Hz stream, before its shift
    report_pairs: bool = False


@dataclass(frozen=True)
class Settings(ABC):
    """The settings of one detector, in physical units."""

    method: ClassVar[str]  # ictus_<method> in the core
    unit: ClassVar[str]
    baseline_unit: ClassVar[str] = ""  # if it is not `unit`
    per_channel: ClassVar[bool] = True  # else one feature over all channels
    monopolar: ClassVar[bool] = False
    uses_spectrum: ClassVar[bool] = False

    channels: tuple[str, ...] = setting((), "This detector's own channels, if they differ", names)
    baseline: Mapping[str, float] = setting({}, "Stored by `ictus calibrate`", levels)

    @property
    def top_hz(self) -> float:
        """The highest frequency wanted from the 64 Hz stream; 0 if it is not used."""
        return 0.0

    @property
    @abstractmethod
    def least_baseline_s(self) -> int:
        """The shortest stretch that gives a baseline."""

    @abstractmethod
    def fields(self, context: Context) -> Fields:
        """Return the C settings structure."""

    @abstractmethod
    def memory(self, context: Context) -> str:
        """Return this detector's term of ictus/memory.h."""

    def baseline_names(self, channels: tuple[str, ...]) -> tuple[str, ...]:
        return channels if self.per_channel else ("mean",)

    def learn(self, learnt: NDArray[np.uint32]) -> tuple[list[float], list[int]]:
        """Return the baselines in the core's learnt words, and how many values each rests on."""
        sums, counts = learnt[0::2].view(np.float32), learnt[1::2]
        return list(sums / np.maximum(counts, 1).astype(np.float32)), counts.tolist()


def factor(default: float) -> float:
    declared: float = setting(default, "Alarm above k times the baseline", number(1e-3, 1e6))
    return declared


@dataclass(frozen=True)
class RuleSettings(Settings):
    """For detectors that hold one value a second against a multiple of its mean."""

    LEAST_VALUES: ClassVar[int] = 5

    k: float = factor(1)
    block_s: int = setting(240, "Seconds without a further alarm after one", whole(0, 86400))

    @property
    @abstractmethod
    def first_value_s(self) -> int:
        """When the first window ends."""

    @property
    def least_baseline_s(self) -> int:
        return self.first_value_s + self.LEAST_VALUES - 1

    def rule(self, context: Context, floor: float = 0.0) -> Fields:
        values = int(context.baseline_s) - self.first_value_s + 1
        return {
            "baseline_values": max(values, self.LEAST_VALUES),
            "k": np.float32(self.k),
            "floor": np.float32(floor),
            "block_s": self.block_s,
        }
