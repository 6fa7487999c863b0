"""From rows and the samples lost between them to a recording's stretches."""

from collections.abc import Sequence
from itertools import accumulate

from ictus.errors import IctusError
from ictus.io.limits import MAX_DURATION_S
from ictus.io.recording import Event


def stretches_of(
    name: str, rows: int, gaps: Sequence[tuple[int, int]], rate_hz: float
) -> tuple[list[tuple[int, int]], tuple[Event, ...]]:
    """Take the row after each gap and the samples lost there.

    Return the sample number and the row at which each unbroken stretch starts, and its times.
    """
    firsts = [0, *(row for row, _ in gaps)]
    lost = accumulate((count for _, count in gaps), initial=0)
    starts = [(row + count, row) for row, count in zip(firsts, lost, strict=True)]
    if starts[-1][0] > MAX_DURATION_S * rate_hz:
        raise IctusError(f"{name}: its times jump by over ten years. Mend them, or split the file.")
    return starts, tuple(
        Event(sample / rate_hz, (end - row) / rate_hz)
        for (sample, row), end in zip(starts, [*firsts[1:], rows], strict=True)
    )
