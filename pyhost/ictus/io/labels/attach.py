"""Gives a recording its seizure labels."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ictus.errors import warn
from ictus.files import PathLike
from ictus.io.labels.files import labels_beside, read_labels
from ictus.io.labels.notes import Annotation, seizures_among
from ictus.io.recording import Event, Recording, unite


def labelled(
    recording: Recording,
    path: Path | None,
    events: PathLike | Sequence[Event] | None,
    notes: list[Annotation],
) -> Recording:
    found: Sequence[Event]
    origin = None
    if isinstance(events, str | os.PathLike):
        origin, found = Path(events), read_labels(Path(events), recording)
    elif events is not None:
        found = events
    elif path and (beside := labels_beside(path, recording)):
        origin, found = beside
    else:
        found = recording.events or seizures_among(notes)
    for event in (united := unite(found)):
        if event.onset_s < 0 or event.end_s > recording.duration_s + 0.011:
            warn(
                f"{origin or recording.name}: the seizure from {event.onset_s:g} s to "
                f"{event.end_s:g} s lies "
                f"partly or wholly outside the recording, which ends at {recording.duration_s:g} s."
            )
    return replace(recording, events=united, events_file=origin)
