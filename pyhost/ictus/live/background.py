"""Keeps a slow disk, pipe or terminal from holding up the samples."""

import queue
import threading

from ictus.live.reports import Output, Report
from ictus.live.source import Setup

_MOST_WAITING = 12_000  # reports: ten minutes of an amplifier's


class Background:
    """Runs an output in a thread of its own. Its error comes out of a later call.

    Nothing is dropped: once the output is far behind, the loop waits for it.
    """

    def __init__(self, output: Output) -> None:
        self._output = output
        self._waiting: queue.Queue[Report | None] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._error: Exception | None = None

    def start(self, setup: Setup) -> None:
        self._output.start(setup)
        self._thread.start()

    def take(self, report: Report) -> None:
        self._raise_once()
        self._waiting.put(report)

    def finish(self) -> None:
        self._waiting.put(None)
        self._thread.join()
        self._output.finish()
        self._raise_once()

    def _raise_once(self) -> None:
        if error := self._error:
            self._error = None
            raise error

    def _work(self) -> None:
        has_failed = False
        while report := self._waiting.get():
            try:
                if not has_failed:
                    self._output.take(report)
            except Exception as error:
                self._error, has_failed = error, True
