"""Array type aliases, and state that is carried along a stream."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Frames = NDArray[np.int16]
Ints = NDArray[np.int64]
Reals = NDArray[np.float32]
Values = NDArray[Any]  # where the type differs from case to case

# What a filter or a rule keeps from one part of a stream to the next. It starts empty.
Carry = dict[str, Any]


def continued(carry: Carry, name: str, values: Values) -> Values:
    """Return the carried rows and then these, and carry as many of the last rows on."""
    joined = np.concatenate([carry[name], values])
    carry[name] = joined[len(values) :].copy()
    return joined
