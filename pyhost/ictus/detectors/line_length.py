"""Settings of `line-length`."""

from dataclasses import dataclass

import numpy as np

from ictus.core.program import Fields
from ictus.detectors.base import Context, RuleSettings, factor


@dataclass(frozen=True)
class LineLength(RuleSettings):
    method = "line_length"
    unit = "uV"

    k: float = factor(3)

    @property
    def first_value_s(self) -> int:
        return 4

    def fields(self, context: Context) -> Fields:
        return {"uv_per_count": np.float32(context.lsb_uv), "rule": self.rule(context)}

    def memory(self, context: Context) -> str:
        return f"ICTUS_LINE_LENGTH_WORDS({context.channel_count})"
