"""Runs an integer filter that rounds inside its feedback, which rules out vectors along time."""

from collections.abc import Callable

import numpy as np

from ictus.arrays import Floats, Ints

_STEPS_AT_ONCE = 512  # so that the states stay in the cache


def recur(step: Callable[[Floats, Floats], Floats], state: Floats, x: Ints) -> Ints:
    """Repeat `state = floor(step(state, sample))` over [sample, channel], and return row 0 of each
    state. `state` is [row, channel], and is changed in place.

    `step` must be linear. It is called once, to find its matrix, so that a sample costs NumPy just
    a product and a floor. That is exact: the values are integers, the matrix has at most 16 binary
    places, and no sum passes the 53 bits of a float64.
    """
    rows, units = len(state), np.eye(len(state) + 1)
    matrix = np.ascontiguousarray(step(units[:rows], units[rows]))
    table, out = np.empty((_STEPS_AT_ONCE + 1, rows + 1, x.shape[1])), np.empty_like(x)
    steps = list(zip(table, table[1:, :rows], strict=False))
    dot, floor = matrix.dot, np.floor
    for first in range(0, len(x), _STEPS_AT_ONCE):
        count = min(len(x) - first, _STEPS_AT_ONCE)
        table[0, :rows], table[:count, rows] = state, x[first : first + count]
        for before, after in steps[:count]:
            floor(dot(before, after), after)
        out[first : first + count], state[:] = table[1 : count + 1, 0], table[count, :rows]
    return out
