"""A simple model of cycles, from how often each instruction ran. Memory has no wait states."""

from typing import Any

import numpy as np

from ictus.arrays import Ints
from ictus.firmware.emulator import Counter
from ictus.firmware.toolchain import Target

MODEL = (
    "1 cycle an instruction, 2 a load or store, 1 + N for N registers at once, and 1 (M0+) or 2 "
    "more for a taken branch; a division takes 7 (M4) or 33 (RV32); no wait states"
)


def _thumb_extra(first: Ints, second: Ints) -> Ints:
    is_single = ((first >= 0x4800) & (first < 0xA000)) | (first >> 9 == 0b1111100)
    kinds: dict[str, tuple[Any, Any]] = {
        "single": (is_single, 1),
        "push and pop": (first & 0xF600 == 0xB400, np.bitwise_count(first & 0x1FF)),
        "multiple": (first >> 12 == 0xC, np.bitwise_count(first & 0xFF)),
        "wide multiple": (first & 0xFE40 == 0xE800, np.bitwise_count(second)),
        "double": (first & 0xFE40 == 0xE840, 2),
        "divide": (first & 0xFFD0 == 0xFB90, 6),
    }
    return np.select(
        [kind[0] for kind in kinds.values()],
        [np.asarray(kind[1], np.int64) for kind in kinds.values()],
    )


def _riscv_extra(first: Ints, second: Ints) -> Ints:
    is_memory = (first & 0x5F == 0x03) | (first & 0x6001 == 0x4000)
    is_division = (first & 0x407F == 0x4033) & (second >> 9 == 1)
    return np.select([is_memory, is_division], [1, 32])


def estimate_cycles(counter: Counter, target: Target) -> int:
    ran = np.flatnonzero(counter.hits)
    first, second = (counter.code[ran + n].astype(np.int64) for n in (0, 1))
    extra = (_thumb_extra if target.is_arm else _riscv_extra)(first, second)
    refill = 1 if target.name == "cortex-m0plus" else 2
    return counter.total + int(counter.hits[ran].astype(np.int64) @ extra) + refill * counter.jumps
