"""Array type aliases."""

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
