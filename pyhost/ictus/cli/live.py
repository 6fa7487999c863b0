"""The terminal view of a running stream."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

import ictus
from ictus.cli.output import printable

_COLOURS = {"above": "red", "warning": "yellow", "fault": "magenta", "normal": "green"}


def _view(status: "ictus.StreamProgress", stop_s: float) -> Group:
    table = Table("detector", "channel", "value", "threshold", "", "state", box=None)
    for name, (channel, value, threshold, state) in status.latest.items():
        colour = _COLOURS.get(state, "blue")
        share = min(max(value / threshold, 0), 1) if threshold > 0 else 0
        bar = ProgressBar(1, share or 0, width=20, complete_style=colour, finished_style=colour)
        table.add_row(
            name, Text(printable(channel)), f"{value:.4g}", f"{threshold:.4g}", bar, state
        )
    lines = [
        f"{status.time_s:.0f} of {stop_s:.0f} s, {status.speed:.1f} times real time, "
        f"{status.bytes_per_s / 1000:.1f} kB/s, {status.retries} retries, "
        f"{len(status.alarms)} alarms",
        *(f"alarm at {a.time_s:.2f} s: {a.detector} on {a.channel}" for a in status.alarms[-5:]),
        status.first_difference,
    ]
    return Group(table, Text(printable("\n".join(lines))))


@contextmanager
def live_view(
    recording: "ictus.Recording",
) -> Iterator["Callable[[ictus.StreamProgress], None] | None"]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield None
        return
    with Live("Connecting", console=console, transient=True) as live:
        yield lambda status: live.update(_view(status, recording.stop_s), refresh=True)
