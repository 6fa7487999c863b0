"""Channel names and units as people write them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

_MODERN = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_TYPE_PREFIX = re.compile(r"^((EEG|ECOG|SEEG|IEEG|POL)[ _:.-]+|RAW[ _](?=[A-Z]+(\d|Z)|CQ))(?=\S)")
_REFERENCE = re.compile(r"(?<=.)[-_ :](REF\d?|LE|AR|AVG?|AVERAGE|CAR|ORG)$")
_SCALP = re.compile(r"(FP|AF|FT|FC|TP|CP|PO|SP|[FTCPO])(Z|[1-9]|10)|[AM][12]")
_ZERO_FOR_O = re.compile(r"^(P[3478]-|)0(?=[12](-|$))")  # as in CHB-MIT
_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_PREFIXES = {"nano": "n", "micro": "u", "mikro": "u", "milli": "m", "mu": "u", "mc": "u"}
# Greek mu; the micro sign in UTF-8 read as Latin-1; in Shift JIS and in DOS read as Windows-1252.
_MICRO_SIGNS = ("\u00e2\u03bc", "\u0192\u00ea", "\u03bc", "\u00e6", "\ufffd")


@lru_cache(maxsize=8192)
def canonical(label: str) -> str:
    """Return one spelling for all the ways to write a channel's name."""
    name = _REFERENCE.sub("", _TYPE_PREFIX.sub("", label.strip().upper()))
    parts = (_TYPE_PREFIX.sub("", part.strip(" .")).replace(" ", "") for part in name.split("-"))
    unpadded = (re.sub(r"(?<=[A-Z'])0+(?=\d)", "", part) for part in parts)
    spelt = "-".join(_MODERN.get(part, part) for part in unpadded)
    return _ZERO_FOR_O.sub(r"\1O", spelt)


def untyped(label: str) -> str:
    """Return a label in capitals, without a type such as "EEG" in front."""
    return _TYPE_PREFIX.sub("", label.upper())


def short(label: str) -> str:
    """Return a label without its type and reference, in its own spelling."""
    upper = label.upper()
    if len(upper) != len(label):
        return label
    prefix, suffix = _TYPE_PREFIX.match(upper), _REFERENCE.search(upper)
    start, stop = prefix.end() if prefix else 0, suffix.start() if suffix else len(label)
    return label[start:stop].strip(" .") or label


def is_scalp(label: str) -> bool:
    """Whether a label names a 10-10 electrode, or a pair of them."""
    return all(_SCALP.fullmatch(part) for part in canonical(label).split("-"))


def numbered(labels: Sequence[str]) -> list[str]:
    """Tell repeated labels apart: the second "T8-P8" becomes "T8-P8#2"."""
    seen: Counter[str] = Counter()
    names = []
    for label in labels:
        seen[label.upper()] += 1
        names.append(label if seen[label.upper()] == 1 else f"{label}#{seen[label.upper()]}")
    return names


def microvolts_in(unit: str) -> float | None:
    """Return the microvolts in one `unit`, or None if it is no voltage."""
    name = unicodedata.normalize("NFKC", unit).lower().replace(" ", "")
    for sign in _MICRO_SIGNS:
        name = name.replace(sign, "u")
    name = re.sub(r"volts?$", "v", name)
    return _MICROVOLTS.get(_PREFIXES.get(name[:-1], name[:-1]) + name[-1:])
