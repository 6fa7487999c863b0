"""The one way in for every recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.files import PathLike
from ictus.io.arrays import from_array
from ictus.io.captured import read_captured
from ictus.io.edf import read_edf
from ictus.io.recording import Recording


def read(
    source: PathLike | NDArray[Any],
    *,
    rate_hz: float | None = None,
    labels: Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Open an EDF file or a NumPy array of microvolts."""
    if isinstance(source, np.ndarray):
        return from_array("the array", source, rate_hz, labels, unit)
    if Path(source).suffix.lower() == ".ictus":
        return read_captured(Path(source))
    return read_edf(Path(source), unit)[0]
