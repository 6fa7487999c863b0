"""Where electrodes lie."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ictus.arrays import Floats
from ictus.errors import IctusError, listing, need, warn
from ictus.io.channels.names import canonical
from ictus.io.decoding import check_small
from ictus.io.recording import Recording, source_of
from ictus.io.text_cells import Dialect, lines_of

Positions = Any  # a path, an MNE montage or its name, coordinates by label, or None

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


def _read_table(path: Path) -> dict[str, list[float]]:
    check_small(path)
    lines = list(lines_of(path))
    for start, (_, text) in enumerate(lines[:20]):
        for dialect in (Dialect(delimiter, decimal_comma=True) for delimiter in "\t;, "):
            headings = [cell.lower() for cell in dialect.split(text)]
            if {"name", "x", "y"} <= set(headings):
                rows = (
                    (n, dict(zip(headings, dialect.split(row), strict=False)))
                    for n, row in lines[start + 1 :]
                )
                return {
                    row["name"]: _point(path, n, dialect, row) for n, row in rows if row.get("name")
                }
    raise IctusError(f"{path} has no header with name, x and y. Give a BIDS electrodes.tsv.")


def _point(path: Path, number: int, dialect: Dialect, row: dict[str, str]) -> list[float]:
    point = [value for axis in "xyz" if (value := dialect.number(row.get(axis, ""))) is not None]
    if len(point) < 3:
        raise IctusError(
            f"{path}, line {number}: a coordinate is no number. Mend it, or write n/a."
        )
    return point


def _known(recording: Recording, positions: Positions) -> Mapping[str, Sequence[float]]:
    if positions is None:
        path = Path(recording.name)
        subject = re.match(r"sub-[^_]+_", path.name)
        beside = (
            sorted(path.parent.glob(f"{subject[0]}*electrodes.tsv"))
            if subject and "[" not in subject[0]
            else []
        )
        raw = getattr(source_of(recording), "raw", None)
        positions = beside[0] if beside else (raw and raw.get_montage()) or {}
    if isinstance(positions, str | os.PathLike):
        if Path(positions).suffix or Path(positions).exists():
            return _read_table(Path(positions))
        try:
            positions = need("mne", "mne", "A montage by name").channels.make_standard_montage(
                positions
            )
        except ValueError:
            raise IctusError(
                f'"{positions}" is no file, and no montage of MNE. Check --positions.'
            ) from None
    known: Mapping[str, Sequence[float]] = (
        positions if isinstance(positions, Mapping) else positions.get_positions()["ch_pos"]
    )
    return known


def positions_of(
    recording: Recording,
    channels: Sequence[str],
    positions: Positions,
    grid: tuple[int, int] | None,
) -> dict[str, Floats]:
    """Return (x, y, z) of the channels that have a position."""
    known: Mapping[str, Sequence[float] | None]
    if grid:
        if not 0 < (places := grid[0] * grid[1]) <= len(channels):
            raise IctusError(
                f"The grid has {places} places for {len(channels)} channels. Change --grid."
            )
        known = {name: (n % grid[1], -(n // grid[1])) for n, name in enumerate(channels[:places])}
    else:
        known = _known(recording, positions) or {name: scalp_position(name) for name in channels}
    spelled = {canonical(name): point for name, point in known.items() if point is not None}
    points = {name: [*spelled.get(canonical(name), [math.nan] * 2), 0][:3] for name in channels}
    placed = {
        name: np.nan_to_num(point) * 1.0
        for name, point in points.items()
        if np.isfinite(point[:2]).all()
    }
    if placed and (left := [name for name in channels if name not in placed]):
        warn(f"{recording.name}: these have no position, and are left out: {listing(left, 8)}.")
    return placed


def flattened(points: Floats) -> Floats:
    """Lay [electrode, (x, y, z)] on a plane: a sheet on its own, and a head as seen from above."""
    if not np.ptp(points[:, 2]):
        return points[:, :2]
    centred = points - points.mean(axis=0)
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    if sizes[2] < sizes[0] / 3:
        sheet: Floats = centred @ axes[:2].T
        return sheet
    aside = np.maximum(np.hypot(centred[:, 0], centred[:, 1]), 1e-12)
    spread: Floats = centred[:, :2] * (np.arctan2(aside, centred[:, 2]) / aside)[:, None]
    return spread
