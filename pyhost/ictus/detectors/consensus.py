"""Settings of `consensus`."""

from dataclasses import dataclass

import numpy as np

from ictus.core.program import Fields
from ictus.detectors.band_power import Band, band_setting, bins, uv2_per_power
from ictus.detectors.base import Context, RuleSettings, factor
from ictus.detectors.fields import number, setting, whole

SLOW_HZ = (0.5, 2.0)
FAST_HZ = (18.0, 25.0)


@dataclass(frozen=True)
class Consensus(RuleSettings):
    method = "consensus"
    unit = "rise"
    baseline_unit = "uV^2"
    uses_spectrum = True

    k: float = factor(6)
    block_s: int = setting(120, "Seconds without a further alarm after one", whole(0, 86400))
    band_hz: Band = band_setting((3, 8), "The band of the rhythm")
    agreeing: int = setting(2, "Channels that must be over k at once", whole(1, 128))
    persist_s: int = setting(10, "Seconds in a row for which they must be", whole(1, 3600))
    floor_uv2: float = setting(0.25, "The least power that a baseline counts as", number(1e-6, 1e6))

    @property
    def bands_hz(self) -> list[Band]:
        return [self.band_hz, SLOW_HZ, FAST_HZ]

    @property
    def top_hz(self) -> float:
        return FAST_HZ[1]

    @property
    def first_value_s(self) -> int:
        return 2

    def baseline_names(self, channels: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name + part for name in channels for part in ("", " / slow", " / fast"))

    def fields(self, context: Context) -> Fields:
        return {
            "bands": {f"[{n}]": bins(band) for n, band in enumerate(self.bands_hz)},
            "scale": np.float32(uv2_per_power(context)),
            "agreeing": self.agreeing,
            "persist_s": self.persist_s,
            "rule": self.rule(context, self.floor_uv2),
        }

    def memory(self, context: Context) -> str:
        return f"ICTUS_CONSENSUS_WORDS({context.channel_count})"
