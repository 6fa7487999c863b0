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


def band_power(x: Ints, program: Program, settings: Fields) -> Reals:
    assert program.taps is not None
    assert program.bin_weights is not None
    segments = settings["segments"]

    def window_sums(powers: Ints, band: Fields) -> Reals:
        sums = real(powers[:, band["first"] : band["last"] + 1].sum(axis=1))
        return recent_sums(sums, segments)[segments - 1 :]

    columns = []
    for samples in stream(x, program.rate_hz, program.taps):
        powers = bin_powers(samples, program.rate_hz, program.bin_weights)
        value: Values = window_sums(powers, settings["band"])
        if settings["divisor"]["last"]:
            value = value / np.maximum(window_sums(powers, settings["divisor"]), 1)
        else:
            value = value * settings["scale"]
        shares = 1 / real(np.minimum(np.arange(1, len(value) + 1), 4))
        columns.append(recent_sums(value, 4) * shares)
    return np.stack(columns, axis=1)


def line_length(x: Ints, rate_hz: int, settings: Fields) -> Reals:
    travelled = np.cumsum(np.abs(np.diff(x, prepend=x[:, :1])), axis=1)[:, rate_hz - 1 :: rate_hz]
    travelled = np.pad(travelled, ((0, 0), (1, 0)))
    lengths: Reals = real(travelled[:, 4:] - travelled[:, :-4]).T * settings["uv_per_count"]
    return lengths
