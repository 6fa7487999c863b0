"""half_rate.c."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ictus.arrays import Bools, Ints

TAPS_Q15 = np.array([16, 32, 64, 138, 148, 59])  # newest sample first
POLES_Q8 = np.array([[534, -542, 285, -61], [372, -304, 128, -32]])
_ROUNDING_Q10 = 67


def _resonated(x: Ints) -> Ints:
    """Run [step, channel] through both sets of poles at once, the second a step behind."""
    sums = np.zeros((len(x) + 2, 3, x.shape[1]), np.int64)  # the input, and each set's output
    sums[: len(x), 0] = x
    outputs = np.zeros((len(x) + 5, 2, x.shape[1]), np.int64)
    oldest_first = POLES_Q8.T[::-1, :, None]
    for n in range(len(x) + 1):
        sums[n + 1, 1:] = sums[n, :2] + (oldest_first * outputs[n : n + 4]).sum(axis=0)
        outputs[n + 4] = sums[n + 1, 1:] >> 8
    return sums[2:, 2]


def pulses(x: Ints, limit_q10: int) -> Bools:
    """Return where the slope of [channel, sample] counts at 256 Hz is steeper than the limit."""
    padded = np.pad(x.T, ((8, x.shape[1] % 2), (0, 0)), "edge")
    halved = sliding_window_view(padded, 6, axis=0)[::2] @ TAPS_Q15[::-1]
    slopes_q15 = np.pad(_resonated(halved[2:] - halved[:-2]), ((3, 0), (0, 0)))
    lifted = (slopes_q15 >> 5) + _ROUNDING_Q10 + limit_q10
    between = lifted[1:-2] + lifted[2:-1] - ((lifted[:-3] + lifted[3:]) >> 3)
    steep = np.empty((2 * len(between), len(x)), bool)
    steep[0::2] = (between < 0) | (between >= 4 * limit_q10 - limit_q10 // 2)
    steep[1::2] = (lifted[2:-1] < 0) | (lifted[2:-1] >= 2 * limit_q10)
    return steep[: x.shape[1]].T
