"""From channel names to the electrodes that they are made of."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

from ictus.errors import IctusError, listing, warn
from ictus.io.channels.names import canonical, is_scalp, numbered, short
from ictus.io.recording import Recording

MEAN = "mean"  # the common average, as an electrode: "Fp1-mean"
_CHAINS = (
    "Fp1 F7 T7 P7 O1",
    "Fp2 F8 T8 P8 O2",
    "Fp1 F3 C3 P3 O1",
    "Fp2 F4 C4 P4 O2",
    "Fz Cz Pz",
)
_EAR = re.compile(r"-(A1|A2|M1|M2|A1A2|A12)$")


class Labels:
    """Finds channels in a list of labels, however either side spells them."""

    def __init__(self, owner: str, labels: Sequence[str]) -> None:
        self._owner = owner
        self.labels = numbered(labels)
        shorts = [short(label) for label in labels]
        clashes = Counter(map(canonical, shorts))
        self.names = [
            name if clashes[canonical(name)] == 1 else label
            for name, label in zip(shorts, self.labels, strict=True)
        ]
        self._exact = {label.upper(): index for index, label in enumerate(self.labels)}
        self._loose: dict[str, int] = {}
        for spell in (canonical, lambda label: _EAR.sub("", canonical(label))):
            for index, label in enumerate(self.labels):
                self._loose.setdefault(spell(label), index)
        self.mean = len(labels)

    def name(self, index: int) -> str:
        return MEAN if index == self.mean else self.names[index]

    def electrode(self, name: str) -> int | None:
        found = self._exact.get(name.strip().upper(), self._loose.get(canonical(name)))
        if found is None and name.strip().isdigit():  # a column without a name
            return self._exact.get(f"CH{name.strip()}")
        return self.mean if found is None and name.strip().lower() == MEAN else found

    def search(self, name: str) -> tuple[int, ...] | None:
        """Return the one electrode with this label, or the two whose difference it names."""
        if (index := self.electrode(name)) is not None:
            return (index,)
        for dash in re.finditer("-", name):
            plus, minus = self.electrode(name[: dash.start()]), self.electrode(name[dash.end() :])
            if plus is not None and minus is not None:
                return plus, minus
        return None

    def find(self, name: str) -> tuple[int, ...]:
        if (found := self.search(name)) is not None:
            return found
        parts = [part for part in name.split("-") if part and self.electrode(part) is None]
        also = f' and no electrode "{parts[0]}"' if parts and parts[0] != name else ""
        raise IctusError(
            f'{self._owner} has no channel "{name}"{also}. It has: {listing(self.labels)}. '
            "Choose with --channels."
        )


def labels_of(recording: Recording) -> Labels:
    return Labels(recording.name, [channel.label for channel in recording.channels])


def eeg_indices(recording: Recording) -> list[int]:
    """Return the readable EEG channels at the rate that most of them have."""
    eeg = {n: c for n, c in enumerate(recording.channels) if c.is_eeg and not c.problem}
    if not eeg:
        problems = [f'"{c.label}" {c.problem}' for c in recording.channels if c.is_eeg]
        cause = problems[0] if problems else f"it has {listing(labels_of(recording).labels)}"
        raise IctusError(
            f"{recording.name} has no channel that is surely EEG and readable: {cause}. "
            "Choose with --channels or --columns."
        )
    counts = Counter(channel.rate_hz for channel in eeg.values())
    rate_hz = max(counts, key=lambda rate: (rate >= 100, counts[rate], rate))
    return [index for index, channel in eeg.items() if channel.rate_hz == rate_hz]


def _longitudinal(labels: Labels, eeg: list[int]) -> list[tuple[int, ...]]:
    links = (f"{a}-{b}" for chain in _CHAINS for a, b in pairwise(chain.split()))
    return [found for link in links if (found := labels.search(link)) and set(found) <= set(eeg)]


def _neighbours(labels: Labels, eeg: list[int]) -> list[tuple[int, ...]]:
    parsed = {n: re.fullmatch(r"(.*?)(\d+)", labels.names[n].upper()) for n in eeg}
    contacts = {(match[1].strip(), int(match[2])): n for n, match in parsed.items() if match}
    return [
        (index, contacts[shaft, number + 1])
        for (shaft, number), index in contacts.items()
        if (shaft, number + 1) in contacts
    ]


def default_channels(recording: Recording, montage: str) -> tuple[str, ...]:
    labels, eeg = labels_of(recording), eeg_indices(recording)
    for channel in recording.channels:
        if channel.is_eeg and channel.problem:
            warn(f'{recording.name}: "{channel.label}" {channel.problem}, and is left out.')
    as_is: list[tuple[int, ...]] = [(index,) for index in eeg]
    mostly_scalp = 2 * sum(is_scalp(labels.names[index]) for index in eeg) > len(eeg)
    montages: dict[str, Callable[[], list[tuple[int, ...]]]] = {
        "auto": lambda: (mostly_scalp and _longitudinal(labels, eeg)) or as_is,
        "bipolar": lambda: _longitudinal(labels, eeg),
        "neighbours": lambda: _neighbours(labels, eeg),
        "average": lambda: [(index, labels.mean) for index in eeg if len(eeg) > 1],
        "as-is": lambda: as_is,
    }
    if not (chosen := montages[montage]()):
        raise IctusError(
            f"{recording.name} has no channels for the {montage} montage. It has: "
            f"{listing(labels.labels)}. Choose another --montage, or --channels."
        )
    return tuple("-".join(map(labels.name, electrodes)) for electrodes in chosen)
