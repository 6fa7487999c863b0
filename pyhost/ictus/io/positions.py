"""Where electrodes lie."""

import re

import numpy as np

from ictus.io.names import canonical

# Each 10-10 row, by its steps of 18 degrees from the vertex towards the nose.
_ROWS = {"FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4}


def scalp_position(label: str) -> tuple[float, float] | None:
    """Return a 10-10 electrode seen from above: nose up, and Fpz, T7 and Oz at a radius of 1."""
    match = re.fullmatch(r"([A-Z]+?)(Z|[1-9]|10)", canonical(label))
    if not match or match[1] not in _ROWS:
        return None
    row, number = _ROWS[match[1]], 0 if match[2] == "Z" else int(match[2])
    share = min(number, 1) if abs(row) == 4 else (number + 1) // 2 / 4
    rim = np.radians(18 * row)
    # From the midline to the row's place on the rim.
    x, y = share * np.cos(rim), row / 4 + share**2 * (np.sin(rim) - row / 4)
    return float(-x if number % 2 else x), float(y)
