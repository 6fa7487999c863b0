"""The 32 Hz stream of resample.c, and coherence.c."""

import numpy as np

from ictus.arrays import Carry, Ints
from ictus.core.program import Fields
from ictus.reference.bittrue.dsp import LEAD, bit_length, fft, hann, magnitude_bits, mul16, real

_HALF_BAND = {1: 10228, 3: -2908, 5: 1247, 7: -510, 9: 168}
_FREQUENCY, _DAMPING = 12043, 20928
_EARLY = 6  # the high-pass starts this many samples before time 0
_INVERSE_ROOTS = np.rint(2**17 / np.sqrt(np.arange(16, 65))).astype(np.int64)


def halved(stream: Ints, first_s: int, stop_s: int, carry: Carry) -> Ints:
    """Return some seconds of the high-passed 32 Hz stream."""
    early = 0 if "integrators" in carry else _EARLY
    centres = LEAD + 2 * np.arange(32 * first_s - early, 32 * stop_s)
    out = stream[:, centres] >> 2
    for offset, tap in _HALF_BAND.items():
        out += mul16(stream[:, centres - offset] + stream[:, centres + offset], tap)
    states = carry.setdefault("integrators", [(start, 0) for start in out[:, 0].tolist()])
    for channel, (low, band) in enumerate(states):
        samples = out[channel].tolist()
        for n, sample in enumerate(samples):
            samples[n] = high = sample - low - band - (band * _DAMPING >> 16)
            band += high * _FREQUENCY >> 16
            low += band * _FREQUENCY >> 16
        out[channel], states[channel] = samples, (low, band)
    return out[:, early:]


def _any_bits(parts: Ints, axes: tuple[int, ...]) -> Ints:
    bits: Ints = np.bitwise_or.reduce(magnitude_bits(parts), axis=axes, keepdims=True)
    return bits


def _stored(segments: Ints, settings: Fields) -> Ints:
    """Return [part, channel, segment, bin], cut to the 16 bits that the core keeps."""
    bins = slice(settings["first_bin"], settings["last_bin"] + 1)
    parts = hann(np.array(fft(segments)))[..., bins]
    shift = bit_length(_any_bits(parts, (0, 3)) | 0x4000) - 15
    return parts >> shift << shift


def _inverse_root(energy: Ints) -> Ints:
    capped = np.maximum(energy, 2**18)
    halves = (32 - bit_length(capped)) >> 1
    normal = capped << (2 * halves)
    upper, lower = _INVERSE_ROOTS[(normal >> 26) - 16], _INVERSE_ROOTS[(normal >> 26) - 15]
    gain: Ints = (upper - mul16(upper - lower, (normal >> 10) & 0xFFFF)) >> (6 - halves)
    return gain


def _cells(parts: Ints) -> tuple[Ints, Ints]:
    """Normalise each channel and bin, append the empty segment, and return values and gains."""
    lifted = parts << (30 - np.minimum(bit_length(_any_bits(parts, (0, 2)) | 1), 30))
    rough = ((lifted >> 19) ** 2).sum(axis=(0, 2), keepdims=True)
    shift = 19 - ((30 - bit_length((rough + (rough >> 5)) | 2**20)) >> 1)
    values = np.pad(lifted >> shift, ((0, 0), (0, 0), (0, 1), (0, 0)))
    energies = (values**2).sum(axis=0)
    return values, _inverse_root(energies.sum(axis=1, keepdims=True) - energies)


def _slopes(values: Ints, gains: Ints, channel: int) -> Ints:
    """Return [later channel, segment left out] raw indices in Q24."""
    (a_re, a_im), (b_re, b_im) = values[:, channel], values[:, channel + 1 :]
    gain = (gains[channel] * gains[channel + 1 :]) >> 9
    re, im = (
        mul16((product.sum(axis=1, keepdims=True) >> 9) - (product >> 9), gain)
        for product in (a_re * b_re + a_im * b_im, a_im * b_re - a_re * b_im)
    )
    slopes: Ints = ((im[..., 1:] * re[..., :-1] - re[..., 1:] * im[..., :-1]) >> 4).sum(axis=-1)
    return slopes


def psi_q8(window: Ints, settings: Fields) -> Ints:
    """Return Psi of the pairs (0, 1), (0, 2), ... for one window of the 32 Hz stream."""
    starts = np.arange(0, window.shape[1] - 127, 32 * settings["step_s"])
    values, gains = _cells(_stored(window[:, starts[:, None] + np.arange(128)], settings))
    slopes = np.concatenate([_slopes(values, gains, n) for n in range(len(window) - 1)])
    raw, count = slopes[:, -1], len(starts)
    offsets = (slopes - raw[:, None]) >> 4
    spread = (offsets**2).sum(axis=1) * count - offsets.sum(axis=1) ** 2
    sigma = np.maximum(np.sqrt(real(spread) / real(count - 1)), 2**9)
    psi: Ints = np.sign(raw) * np.minimum(real(np.abs(raw)) / sigma * 16, 2**20).astype(np.int64)
    return psi
