"""MNE's Raw objects, and the formats that it opens for us."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ictus.arrays import Floats
from ictus.errors import IctusError, need
from ictus.io.channels.names import eeg_flags
from ictus.io.decoding import open_binary
from ictus.io.formats.arrays import scale_of
from ictus.io.labels.notes import Annotation
from ictus.io.limits import check_channel_count, check_rate
from ictus.io.recording import Channel, Event, Recording

SUFFIXES = (".vhdr", ".fif", ".fif.gz", ".set")
_BRAIN = ("eeg", "ecog", "seeg", "dbs")


@dataclass(frozen=True)
class _Raw:
    name: str
    raw: Any
    scale: float

    def read(self, indices: Sequence[int], start: int, stop: int) -> Floats:
        try:
            values: Floats = (
                self.raw.get_data(list(indices), start, stop, verbose="error") * self.scale
            )
        except Exception as error:
            raise IctusError(f"MNE cannot read {self.name}: {error}. Copy it again.") from None
        return values.T


def from_raw(name: str, raw: Any, unit: str | None) -> tuple[Recording, list[Annotation]]:
    rate_hz = check_rate(name, raw.info["sfreq"])
    check_channel_count(name, len(raw.ch_names))
    likely = eeg_flags(raw.ch_names, [""] * len(raw.ch_names))
    channels = tuple(
        Channel(
            label, rate_hz, unit or "V", kind in _BRAIN and flag and label not in raw.info["bads"]
        )
        for label, kind, flag in zip(raw.ch_names, raw.get_channel_types(), likely, strict=True)
    )
    notes = [
        (float(a["onset"] - raw.first_time), float(a["duration"]), a["description"])
        for a in raw.annotations
    ]
    spans, source = (
        (Event(0.0, int(raw.n_times) / rate_hz),),
        _Raw(name, raw, scale_of(unit or "V")),
    )
    return Recording(name, channels, spans, source, started=raw.info["meas_date"]), notes


def read_with_mne(path: Path, unit: str | None) -> tuple[Recording, list[Annotation]]:
    open_binary(path).close()
    mne = need("mne", "mne", f"Reading {path}")
    readers = {".vhdr": mne.io.read_raw_brainvision, ".set": mne.io.read_raw_eeglab}
    try:
        raw = readers.get(path.suffix.lower(), mne.io.read_raw_fif)(path, verbose="error")
    except Exception as error:  # MNE names no set of errors for a damaged file
        raise IctusError(
            f"MNE cannot read {path}: {error}. Check it and the files beside it."
        ) from None
    return from_raw(str(path), raw, unit)
