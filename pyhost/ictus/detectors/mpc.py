"""Settings of `mpc`, which runs on the host only."""

from dataclasses import dataclass

from ictus.detectors.fields import band, names, number, setting, whole


@dataclass(frozen=True)
class Mpc:
    channels: tuple[str, ...] = setting((), 'One pair: "A-B", or two channels', names)
    k: float = setting(
        0.5, "Alarm below k times the baseline, or above it if k > 1", number(1e-3, 1e3)
    )
    band_hz: tuple[float, float] = setting((12, 18), "The sub-band", band(0.5, 900, 0.5))
    window_s: int = setting(4, "Seconds in a window", whole(1, 60))
    block_s: int = setting(240, "Seconds without a further alarm after one", whole(0, 86400))
