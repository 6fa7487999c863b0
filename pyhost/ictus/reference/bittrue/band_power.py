"""band_power.c and line_length.c."""

import numpy as np

from ictus.arrays import Ints, Reals, Values
from ictus.core.program import Fields, Program
from ictus.reference.bittrue.dsp import bin_powers, real, stream


def recent_sums(values: Values, count: int) -> Reals:
    """Add each value's `count` - 1 forerunners to it, newest first, as the core rounds."""
    sums = values.copy()
    for back in range(1, count):
        sums[back:] += values[:-back]
    return sums


def stream_of(x: Ints, program: Program) -> Ints:
    assert program.taps is not None
    return stream(x, program.rate_hz, program.taps, program.halvings)


def segment_sums(streams: Ints, program: Program, bands: list[Fields]) -> Reals:
    """Return ictus_band_sum as [band, segment, channel]."""
    assert program.bin_weights is not None
    columns = []
    for samples in streams:
        powers = bin_powers(samples, program.rate_hz, program.bin_weights)
        columns.append([powers[:, band["first"] : band["last"] + 1].sum(axis=1) for band in bands])
    return real(np.stack(columns, axis=2))


def band_power(x: Ints, program: Program, settings: Fields) -> Values:
    segments, both = (
        settings["segments"],
        segment_sums(stream_of(x, program), program, [settings["band"], settings["divisor"]]),
    )
    band, divisor = (recent_sums(sums, segments)[segments - 1 :] for sums in both)
    values = (
        band / np.maximum(divisor, 1) if settings["divisor"]["last"] else band * settings["scale"]
    )
    shares = 1 / real(np.minimum(np.arange(1, len(values) + 1), 4))
    return recent_sums(values, 4) * shares[:, None]


def line_length(x: Ints, rate_hz: int, settings: Fields) -> Reals:
    travelled = np.cumsum(np.abs(np.diff(x, prepend=x[:, :1])), axis=1)[:, rate_hz - 1 :: rate_hz]
    travelled = np.pad(travelled, ((0, 0), (1, 0)))
    lengths: Reals = real(travelled[:, 4:] - travelled[:, :-4]).T * settings["uv_per_count"]
    return lengths
