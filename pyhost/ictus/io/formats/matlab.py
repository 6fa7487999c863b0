"""MATLAB files up to version 7. SciPy reads them whole."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ictus.errors import IctusError, listing
from ictus.io.decoding import open_binary
from ictus.io.formats.arrays import from_array
from ictus.io.recording import Recording

_RATES = {"fs", "srate", "sfreq", "rate", "freq", "samplerate", "samplingrate", "samplingfrequency"}
_LABELS = {"labels", "label", "channels", "chnames", "channelnames", "chanlocs"}
_TIMES = {"t", "time", "times"}


def _flatten(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


def _key(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _names(value: Any) -> list[str]:
    items = value if isinstance(value, list) else np.ravel(value).tolist()
    texts = [item.get("labels") if isinstance(item, dict) else item for item in items]
    return [text.strip() for text in texts if isinstance(text, str)]


def read_mat(
    path: Path,
    rate_hz: float | None,
    labels: Sequence[str] | None,
    unit: str | None,
    variable: str | None,
) -> Recording:
    from scipy.io import loadmat

    with open_binary(path) as stream:
        try:
            found = dict(_flatten(loadmat(stream, simplify_cells=True)))
        except NotImplementedError:
            raise IctusError(
                f"{path} is a version 7.3 file. In MATLAB, save it again with -v7."
            ) from None
        except Exception as error:  # SciPy names no set of errors for a damaged file
            raise IctusError(f"{path} is no readable .mat file ({error}). Save it again.") from None
    arrays = {
        name: value
        for name, value in found.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1
    }
    long = [name for name in arrays if max(arrays[name].shape) >= 100 and _key(name) not in _TIMES]
    variable = long[0] if variable is None and len(long) == 1 else variable
    if variable not in arrays:
        raise IctusError(
            f"{path} has these arrays: {listing(arrays) or 'none'}. Choose the EEG with --variable."
        )
    stated = [value for name, value in found.items() if _key(name) in _RATES]
    rates = {float(value) for value in stated if isinstance(value, int | float)}
    lists = (_names(value) for name, value in found.items() if _key(name) in _LABELS)
    labels = labels or next(
        (names for names in lists if len(names) in arrays[variable].shape), None
    )
    rate_hz = rates.pop() if rate_hz is None and len(rates) == 1 else rate_hz
    return from_array(str(path), arrays[variable], rate_hz, labels, unit)
