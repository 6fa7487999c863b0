"""slope.c and neurons.c."""

import numpy as np

from ictus.arrays import Bools, Ints
from ictus.core.program import Fields

_SECTIONS = 4


def slopes(x: Ints, coefficients: Ints) -> Ints:
    """Return the low-passed signal's change at each sample, in Q10 counts.

    Rounding inside the feedback rules out vectors along time. Instead all sections step at once,
    each a sample behind the one before it.
    """
    scaled = np.pad(x.T * 1024, ((0, _SECTIONS - 1), (0, 0)), "edge")
    spring, damping = (
        np.repeat(row[:, None], len(x), axis=1) for row in coefficients.T * [[1], [-1]]
    )
    nodes = np.repeat(scaled[:1], _SECTIONS + 1, axis=0)
    inputs, outputs, last = nodes[:-1], nodes[1:], nodes[-1]
    position, speed = outputs.copy(), np.zeros_like(outputs)
    smooth = np.empty_like(scaled)
    for n, sample in enumerate(scaled):
        nodes[0] = sample
        quarter = (((inputs - position) * spring) >> 16) + ((speed * damping) >> 16)
        np.add(position, quarter, out=outputs)
        speed += quarter << 2
        position += speed
        smooth[n] = last
    return np.diff(smooth[_SECTIONS - 1 :], axis=0, prepend=scaled[:1]).T


def spike_rate(group: Bools, rate_hz: int, neurons: Fields) -> Ints:
    """Return the spikes in each second of one neuron that hears these channels' pulses."""
    leak, threshold = neurons["leak_q16"], neurons["spike_q20"] * len(group)
    spikes = np.zeros(group.shape[1] // rate_hz, np.int64)
    potential = 0
    for n, drive in enumerate((group.sum(axis=0)[: len(spikes) * rate_hz] << 20).tolist()):
        potential += ((drive - potential) * leak) >> 16
        if potential >= threshold:
            potential = 0
            spikes[n // rate_hz] += 1
    return spikes
