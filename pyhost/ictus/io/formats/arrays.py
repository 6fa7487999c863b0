"""Recordings from arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.arrays import Floats
from ictus.errors import IctusError
from ictus.io.channels.kinds import doubts, eeg_flags
from ictus.io.channels.names import microvolts_in
from ictus.io.limits import check_channel_count, check_rate
from ictus.io.recording import Channel, Event, Recording, Source


def plain_recording(
    name: str,
    labels: Sequence[str],
    rate_hz: float,
    unit: str,
    spans: Sequence[Event],
    source: Source,
) -> Recording:
    """Return a recording whose channels share one rate and one unit."""
    units = [unit] * len(labels)
    flags = eeg_flags(labels, units)
    channels = (
        Channel(label, rate_hz, unit, eeg) for label, eeg in zip(labels, flags, strict=True)
    )
    return Recording(name, tuple(channels), tuple(spans), source, _doubts=doubts(labels, units))


def scale_of(unit: str | None) -> float:
    if (scale := microvolts_in(unit or "uV")) is None:
        raise IctusError(f'"{unit}" is no unit of voltage. Give nV, uV, mV or V.')
    return scale


def need_rate(name: str, rate_hz: float | None) -> float:
    if rate_hz is None:
        raise IctusError(f"{name} does not say its sampling rate. Give it with --rate (rate_hz).")
    return check_rate(name, rate_hz)


def labels_for(name: str, labels: Sequence[str] | None, count: int) -> Sequence[str]:
    check_channel_count(name, count)
    if labels is not None and len(labels) != count:
        raise IctusError(f"{name} has {count} channels, but {len(labels)} labels were given.")
    return labels or [f"ch{number}" for number in range(1, count + 1)]


class _Table:
    def __init__(self, samples: NDArray[Any], scale: float) -> None:
        self._samples, self._scale = samples, scale

    def read(self, indices: Sequence[int], start: int, stop: int) -> Floats:
        values = np.empty((len(indices), stop - start))
        for row, index in zip(values, indices, strict=True):
            row[:] = self._samples[start:stop, index]
        if self._scale != 1:
            values *= self._scale
        return values.T


def is_channels_first(shape: tuple[int, ...], labels: Sequence[str] | None) -> bool:
    """The axis that matches the labels holds the channels; else the shorter one does."""
    if labels is not None and shape.count(len(labels)) == 1:
        return shape[0] == len(labels)
    return shape[0] <= shape[1]


def check_array(name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if len(shape) not in (1, 2) or dtype.kind not in "iuf" or min(shape) <= 0:
        raise IctusError(
            f"{name} must hold real numbers in one or two dimensions, not {dtype} of shape {shape}."
        )


def from_array(
    name: str,
    array: NDArray[Any],
    rate_hz: float | None,
    labels: Sequence[str] | None,
    unit: str | None,
) -> Recording:
    check_array(name, array.shape, array.dtype)
    samples = array.reshape(len(array), -1)
    samples = samples.T if is_channels_first(samples.shape, labels) else samples
    labels, rate_hz = labels_for(name, labels, samples.shape[1]), need_rate(name, rate_hz)
    span = Event(0.0, len(samples) / rate_hz)
    return plain_recording(
        name, labels, rate_hz, unit or "uV", [span], _Table(samples, scale_of(unit))
    )
