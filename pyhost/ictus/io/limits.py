"""Sizes beyond which a file is refused before anything is allocated for it."""

from ictus.errors import IctusError

MAX_CHANNELS = 4096
MAX_LINE_CHARACTERS = 2**18
MAX_RATE_HZ = 100_000
MAX_DURATION_S = 10 * 366 * 86400


def check_rate(name: str, rate_hz: float) -> float:
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise IctusError(
            f"{name}: a rate of {rate_hz:g} Hz is not above 0 and up to {MAX_RATE_HZ} Hz. "
            "Check the header, the time column or --rate."
        )
    return float(rate_hz)


def check_channel_count(name: str, count: int) -> None:
    if not 0 < count <= MAX_CHANNELS:
        raise IctusError(f"{name} has {count} channels; Ictus reads 1 to {MAX_CHANNELS}.")
