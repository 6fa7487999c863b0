"""The resampler and the FFT: resample.c and fft.c."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ictus.arrays import Ints, Reals

LEAD = 32  # samples of the 64 Hz stream before time 0
Complex = tuple[Ints, Ints]

_ROOTS = np.exp(-2j * np.pi * np.arange(128) / 128) * 32768
_COS = np.minimum(np.rint(_ROOTS.real), 32767).astype(np.int64)
_SIN = np.rint(_ROOTS.imag).astype(np.int64)


def mul16(x: Ints, factor: Ints | int) -> Ints:
    product = x * factor
    product >>= 16
    return product


def bit_length(x: Ints) -> Ints:
    return np.frexp(x)[1].astype(np.int64)


def magnitude_bits(x: Ints) -> Ints:
    return x ^ (x >> 63)


def real(x: ArrayLike) -> Reals:
    """ictus_real_from."""
    return np.asarray(x).astype(np.uint64).astype(np.float32)


def _halved_q8(x: Ints, halvings: int) -> Ints:
    """ictus_halve, several times. It runs on until the last sample has passed through."""
    x = x << 8
    for _ in range(halvings):
        x = np.pad(x, ((0, 0), (3, 4)), "edge")
        x = (x[:, :-3:2] + 3 * (x[:, 1:-2:2] + x[:, 2:-1:2]) + x[:, 3::2]) >> 3
    return x


def stream(x: Ints, input_hz: int, taps: Ints, halvings: int) -> Ints:
    """Return the 64 Hz stream from LEAD samples before the start to 1/4 s after the last second."""
    (phases, count), rate_hz = taps.shape, input_hz >> halvings
    grid_q6 = 64 // phases
    delay_q6 = (96 - (96 >> halvings) + grid_q6 // 2) // grid_q6 * grid_q6
    position = np.arange(-LEAD, x.shape[1] // input_hz * 64 + 16) * rate_hz + delay_q6
    oldest, phase = (position >> 6) + 1 - count // 2, (position & 63) // grid_q6
    x = _halved_q8(x, halvings) if halvings else x

    def filtered(spans: Ints, own_taps: Ints) -> Ints:
        if not halvings:
            return spans @ own_taps >> 8
        total = mul16(spans[..., 0], own_taps[0])
        for n in range(1, count):
            total += mul16(spans[..., n], own_taps[n])
        return total

    before, after = -oldest[0], max(oldest[-1] + count - x.shape[1], 0)
    spans = sliding_window_view(np.pad(x, ((0, 0), (before, after)), "edge"), count, axis=1)
    out = np.empty((len(x), len(position)), np.int64)
    for n in range(phases):  # each phase recurs at even steps
        own = spans[:, oldest[n] + before :: rate_hz * phases // 64]
        out[:, n::phases] = filtered(own[:, : len(phase[n::phases])], taps[phase[n]])
    out[:, : LEAD - 4] = filtered(spans[:, :1], taps[phase[LEAD - 4]])
    return out


def _rotate(re: Ints, im: Ints, root: Ints) -> Complex:
    cos, sin = _COS[root], _SIN[root]
    return mul16(re, cos) - mul16(im, sin), mul16(im, cos) + mul16(re, sin)


def _transform(re: Ints, im: Ints) -> Complex:
    """Radix 4, decimating in time. Each stage after the first halves."""
    span = re.shape[-1] // 4
    re, im = (part.reshape(*part.shape[:-1], span, 4).swapaxes(-1, -2) for part in (re, im))
    if span > 1:
        re, im = _transform(re, im)
        root = np.outer(np.arange(4), np.arange(span)) * (32 // span)
        turned = _rotate(re, im, root)
        re, im = np.where(root, turned[0], re >> 1), np.where(root, turned[1], im >> 1)
    (ar, br, cr, dr), (ai, bi, ci, di) = np.moveaxis(re, -2, 0), np.moveaxis(im, -2, 0)
    out_re = [ar + br + cr + dr, ar + bi - cr - di, ar - br + cr - dr, ar - bi - cr + di]
    out_im = [ai + bi + ci + di, ai - br - ci + dr, ai - bi + ci - di, ai + br - ci - dr]
    return np.concatenate(out_re, axis=-1), np.concatenate(out_im, axis=-1)


def fft(x: Ints) -> Complex:
    """Return bins 0 to 63 of 128 real samples, with bin 0 cleared."""
    re, im = _transform(x[..., 0::2], x[..., 1::2])
    low, high = np.arange(1, 33), np.arange(63, 31, -1)
    even_re, even_im = (re[..., low] + re[..., high]) >> 1, (im[..., low] - im[..., high]) >> 1
    odd_re, odd_im = _rotate(im[..., low] + im[..., high], re[..., high] - re[..., low], low)
    re[..., high], im[..., high] = even_re - odd_re, odd_im - even_im
    re[..., low], im[..., low] = even_re + odd_re, even_im + odd_im
    re[..., 0] = im[..., 0] = 0
    return re, im


def hann(part: Ints) -> Ints:
    """Window one part of a spectrum. The first and last bins are void."""
    return part - ((np.roll(part, 1, axis=-1) + np.roll(part, -1, axis=-1)) >> 1)


def bin_powers(samples: Ints, rate_hz: int, weights: Ints) -> Ints:
    """Return [segment, bin] weighted powers of one channel's stream, one segment a second."""
    segments = sliding_window_view(samples[LEAD:], 129)[::64]
    re, im = fft(segments[:, :128])
    re[:, 0] = mul16(segments[:, 0] - segments[:, 128], 32768 - 2097152 // rate_hz) >> 2
    re, im = (mul16(hann(part)[:, : len(weights)], weights) for part in (re, im))
    return re * re + im * im
