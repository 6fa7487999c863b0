"""XDF, as LabRecorder saves it. pyxdf reads it whole."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from ictus.errors import IctusError, listing, need, warn
from ictus.io.channels.kinds import doubts, eeg_flags
from ictus.io.channels.names import microvolts_in
from ictus.io.decoding import open_binary
from ictus.io.formats.arrays import labels_for, need_rate
from ictus.io.formats.raw import StoredTable
from ictus.io.formats.spans import stretches_of
from ictus.io.formats.timing import timing_of
from ictus.io.labels.notes import Annotation
from ictus.io.recording import Channel, Recording

Stream = dict[str, Any]
_BRAIN = ("eeg", "ecog", "seeg", "ieeg", "exg")
_UNTYPED = ("", "signal", "data", "raw")


def _children(node: Any, *names: str) -> list[Any]:
    """Follow a path through pyxdf's XML, in which every element is a list."""
    for name in names[:-1]:
        node = next(iter(_children(node, name)), None)
    return list(node.get(names[-1]) or []) if isinstance(node, dict) else []


def _text(node: Any, *names: str) -> str:
    found = next(iter(_children(node, *names)), None)
    return found.strip() if isinstance(found, str) else ""


@contextmanager
def _logged_errors() -> Iterator[list[logging.LogRecord]]:
    """pyxdf tells of damage only in its log."""
    logger, handler = logging.getLogger("pyxdf"), BufferingHandler(2**31)
    handler.setLevel(logging.ERROR)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)


def _streams(path: Path) -> list[Stream]:
    open_binary(path).close()
    pyxdf = need("pyxdf", "xdf", f"Reading {path}")
    with _logged_errors() as errors:
        try:
            # Its smoothing of time stamps would close gaps of under a second.
            streams: list[Stream] = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
        except Exception as error:  # pyxdf names no set of errors for a damaged file
            raise IctusError(f"{path} is no readable XDF file ({error}). Copy it again.") from None
    if errors:
        warn(f"{path} is damaged or cut off, and parts of it are missing. Copy it again.")
    return [stream for stream in streams if len(stream["time_stamps"])]


def _chosen(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    numeric = [each for each in streams if isinstance(each["time_series"], np.ndarray)]
    names = [_text(each["info"], "name") for each in numeric]
    kinds = [_text(each["info"], "type").lower() for each in numeric]
    if not numeric:
        raise IctusError(
            f"{path} is an XDF file without samples. Record it again, with the EEG stream ticked."
        )
    if wanted:
        found = [n for n, name in enumerate(names) if wanted.lower() in (name.lower(), str(n + 1))]
    else:
        found = [n for n, kind in enumerate(kinds) if kind in _BRAIN]
        found += [n for n, kind in enumerate(kinds) if kind in _UNTYPED]
    if not found:
        raise IctusError(
            f"{path} has no {f'stream {wanted}' if wanted else 'EEG stream'}. It has: "
            f"{listing(names)}. Choose one with --variable."
        )
    best = max(found, key=lambda n: (kinds[n] in _BRAIN, numeric[n]["time_series"].size))
    if others := [f"{n + 1} {names[n]}" for n in found if n != best]:
        warn(
            f'{path}: the stream "{names[best]}" is read. These could be EEG, and are left out: '
            f"{listing(others)}. Choose one by name or number with --variable."
        )
    return numeric[best]


def _rate_and_gaps(
    path: Path, stream: Stream, rate_hz: float | None
) -> tuple[float, list[tuple[int, int]]]:
    stamps = stream["time_stamps"]
    if not np.isfinite(stamps).all():
        raise IctusError(f"{path} has time stamps that are no numbers. Copy it again.")
    timing = timing_of(np.arange(len(stamps), dtype=float), stamps)
    rate_hz = need_rate(str(path), float(_text(stream["info"], "nominal_srate")) or rate_hz)
    if not timing:
        return rate_hz, []
    if abs(timing.period * rate_hz - 1) > 0.01:
        warn(
            f"{path} is read at {rate_hz:g} Hz, but its time stamps show {1 / timing.period:.4g} "
            "Hz. Check the program that sent the stream: it loses samples, or states a wrong rate."
        )
    if timing.disorder or max(timing.steps_back.values(), default=0) > 1:
        warn(f"{path}: the clock steps back. Samples are read in their order; check any markers.")
    return rate_hz, [] if timing.disorder else [(n, round(k)) for n, k in timing.jumps.items()]


def _markers(
    streams: list[Stream], stamps: Any, gaps: list[tuple[int, int]], rate_hz: float
) -> list[Annotation]:
    """Place each marker by the samples stamped around it, as an amplifier's clock drifts."""
    lost = np.zeros(len(stamps))
    lost[[row for row, _ in gaps]] = [count for _, count in gaps]
    rising = np.maximum.accumulate(stamps)
    offsets_s = (np.arange(len(stamps)) + np.cumsum(lost)) / rate_hz - rising
    return [
        (round(float(stamp + np.interp(stamp, rising, offsets_s)), 6), 0.0, text)
        for stream in streams
        if isinstance(stream["time_series"], list)
        for stamp, texts in zip(stream["time_stamps"], stream["time_series"], strict=True)
        for text in filter(None, texts)
    ]


def read_xdf(
    path: Path, rate_hz: float | None, unit: str | None, wanted: str | None
) -> tuple[Recording, list[Annotation]]:
    streams = _streams(path)
    stream = _chosen(path, streams, wanted)
    samples = stream["time_series"]
    rate_hz, gaps = _rate_and_gaps(path, stream, rate_hz)
    numbered = labels_for(str(path), None, samples.shape[1])
    described = _children(stream["info"], "desc", "channels", "channel")
    described = (described + [None] * len(numbered))[: len(numbered)]
    labels = [_text(each, "label") or name for each, name in zip(described, numbered, strict=True)]
    units = [unit or _text(each, "unit") for each in described]
    kinds = [_text(each, "type").lower() for each in described]
    channels = tuple(
        Channel(
            label,
            rate_hz,
            shown,
            is_eeg and kind in (*_BRAIN, *_UNTYPED),
            "" if microvolts_in(shown or "uV") else f'is in "{shown}" (--unit overrides that)',
        )
        for label, shown, kind, is_eeg in zip(
            labels, units, kinds, eeg_flags(labels, units), strict=True
        )
    )
    starts, spans = stretches_of(str(path), len(samples), gaps, rate_hz)
    scales = [microvolts_in(shown or "uV") or np.nan for shown in units]
    table = StoredTable(
        io.BytesIO(samples.tobytes()), samples.dtype, len(labels), scales, starts=starts
    )
    recording = Recording(str(path), channels, spans, table, _doubts=doubts(labels, units))
    return recording, _markers(streams, stream["time_stamps"], gaps, rate_hz)
