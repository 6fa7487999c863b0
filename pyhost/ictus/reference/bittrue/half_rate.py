"""half_rate.c."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ictus.arrays import Bools, Carry, Floats, Ints, continued
from ictus.reference.bittrue.recursion import recur

TAPS_Q15 = np.array([16, 32, 64, 138, 148, 59])  # newest sample first
POLES_Q8 = np.array([[534, -542, 285, -61], [372, -304, 128, -32]])
_ROUNDING_Q10 = 67


def _resonate(state: Floats, sample: Floats) -> Floats:
    """The state is the last sum, then the last four outputs of each set of poles."""
    first, second = np.split(state[1:], 2)
    middle = sample + POLES_Q8[0] @ first
    total = middle + POLES_Q8[1] @ second
    return np.vstack([total, middle / 256, first[:-1], total / 256, second[:-1]])


def pulses(x: Ints, limit_q10: int, carry: Carry | None = None) -> Bools:
    """Return where the slope of [channel, sample] counts at 256 Hz is steeper than the limit."""
    carry = {} if carry is None else carry
    carry.setdefault("samples", x.T[:1].repeat(8, axis=0))
    carry.setdefault("slopes", np.zeros((3, len(x)), np.int64))
    padded = continued(carry, "samples", np.pad(x.T, ((0, x.shape[1] % 2), (0, 0)), "edge"))
    halved = sliding_window_view(padded, 6, axis=0)[::2] @ TAPS_Q15[::-1]
    poles = carry.setdefault("poles", np.zeros((9, len(x))))
    slopes_q15 = continued(carry, "slopes", recur(_resonate, poles, halved[2:] - halved[:-2]))
    lifted = (slopes_q15 >> 5) + _ROUNDING_Q10 + limit_q10
    between = lifted[1:-2] + lifted[2:-1] - ((lifted[:-3] + lifted[3:]) >> 3)
    steep = np.empty((2 * len(between), len(x)), bool)
    steep[0::2] = (between < 0) | (between >= 4 * limit_q10 - limit_q10 // 2)
    steep[1::2] = (lifted[2:-1] < 0) | (lifted[2:-1] >= 2 * limit_q10)
    return steep[: x.shape[1]].T
