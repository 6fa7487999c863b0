"""The table of detectors."""

from ictus.detectors.band_power import MonopolarRatio, Power, Ratio
from ictus.detectors.base import Settings
from ictus.detectors.consensus import Consensus
from ictus.detectors.lif import Lif, LifPredict
from ictus.detectors.line_length import LineLength
from ictus.detectors.psi import Psi

DEFAULT_DETECTOR = "consensus"
DETECTORS: dict[str, Settings] = {
    "consensus": Consensus(),
    "ratio": Ratio(),
    "ratio-mono": MonopolarRatio(),
    "power": Power(),
    "lif": Lif(),
    "lif-predict": LifPredict(),
    "psi": Psi(),
    "line-length": LineLength(),
}
