"""slope.c and neurons.c."""

import numpy as np

from ictus.arrays import Bools, Carry, Floats, Ints
from ictus.core.program import Fields
from ictus.reference.bittrue.recursion import recur

_SECTIONS = 4


def slopes(x: Ints, coefficients: Ints, carry: Carry) -> Ints:
    """Return the low-passed signal's change at each sample, in Q10 counts."""
    spring, damping = coefficients.T[:, :, None] / 2**16

    def step(state: Floats, sample: Floats) -> Floats:
        """The sections step at once, each a sample behind the one before it. The state holds the
        last output, and for each section its position, its speed and its two rounded products."""
        position, speed, pull, drag = np.split(state[1:], 4)
        quarter = pull + drag
        outputs = position + quarter
        speed = speed + 4 * quarter
        position = position + speed
        inputs = np.vstack([sample, outputs[:-1]])
        return np.vstack(
            [outputs[-1], position, speed, spring * (inputs - position), -damping * speed]
        )

    scaled = x.T * 1024
    if "sections" not in carry:
        carry["sections"], carry["last"] = np.zeros((1 + 4 * _SECTIONS, len(x))), scaled[:1]
        carry["sections"][: 1 + _SECTIONS] = scaled[0]
    lagging = recur(step, carry["sections"], scaled)
    # The last outputs are still inside the sections. A copy of the state gives them up.
    rest = recur(step, carry["sections"].copy(), np.zeros((_SECTIONS, len(x)), np.int64))
    smooth = np.concatenate([lagging, rest])[_SECTIONS:]
    changes, carry["last"] = np.diff(smooth, axis=0, prepend=carry["last"]), smooth[-1:].copy()
    return changes.T


def spike_rate(group: Bools, rate_hz: int, neurons: Fields, carry: Carry) -> Ints:
    """Return the spikes in each second of one neuron that hears these channels' pulses."""
    leak, threshold = neurons["leak_q16"], neurons["spike_q20"] * len(group)
    spikes = np.zeros(group.shape[1] // rate_hz, np.int64)
    potential = carry.get("potential", 0)
    for n, drive in enumerate((group.sum(axis=0)[: len(spikes) * rate_hz] << 20).tolist()):
        potential += ((drive - potential) * leak) >> 16
        if potential >= threshold:
            potential = 0
            spikes[n // rate_hz] += 1
    carry["potential"] = potential
    return spikes
