"""Settings of `ratio`, `ratio-mono` and `power`."""

from dataclasses import dataclass

import numpy as np

from ictus.core.program import Fields
from ictus.detectors.base import Context, RuleSettings, factor
from ictus.detectors.fields import band, setting, whole

Band = tuple[float, float]


def band_setting(default: Band, text: str) -> Band:
    declared: Band = setting(default, text, band(0.5, 25, 0.5), shapes_feature=True)
    return declared


def bins(edges_hz: Band | None) -> Fields:
    first, last = edges_hz or (0, 0)
    return {"first": round(2 * first), "last": round(2 * last)}


def uv2_per_power(context: Context) -> float:
    """Return what one unit of ictus_band_sum is in square microvolts."""
    # The stream drops 8 bits, the FFT divides by 4, and the window step doubles.
    uv_per_unit = context.lsb_uv * 256 * 2 / context.stream_gain
    return 2 * uv_per_unit**2 / (128 * 48)  # one-sided; a Hann window's squares sum to 48


@dataclass(frozen=True)
class Power(RuleSettings):
    method = "band_power"
    unit = "uV^2"
    monopolar = True
    uses_spectrum = True

    k: float = factor(92)
    band_hz: Band = band_setting((9, 15), "The band whose power is measured")
    window_s: int = setting(
        4, "Seconds in a window of 2 s segments, 1 s apart", whole(2, 16), shapes_feature=True
    )

    @property
    def divisor(self) -> Band | None:
        return None

    @property
    def top_hz(self) -> float:
        return max(self.band_hz + (self.divisor or ()))

    @property
    def first_value_s(self) -> int:
        return self.window_s

    def fields(self, context: Context) -> Fields:
        segments = self.window_s - 1
        return {
            "band": bins(self.band_hz),
            "divisor": bins(self.divisor),
            "segments": segments,
            "scale": np.float32(0 if self.divisor else uv2_per_power(context) / segments),
            "rule": self.rule(context),
        }

    def memory(self, context: Context) -> str:
        return f"ICTUS_BAND_POWER_WORDS({context.channel_count}, {self.window_s - 1})"


@dataclass(frozen=True)
class MonopolarRatio(Power):
    unit = "ratio"

    k: float = factor(42)
    divisor_hz: Band = band_setting((0.5, 3), "The band whose power it is divided by")

    @property
    def divisor(self) -> Band:
        return self.divisor_hz


@dataclass(frozen=True)
class Ratio(MonopolarRatio):
    monopolar = False

    k: float = factor(24)
    band_hz: Band = band_setting((12, 18), "The band whose power is measured")
