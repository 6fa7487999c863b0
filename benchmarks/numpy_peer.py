"""The three detectors as an engineer would vectorise them in NumPy and SciPy, in float32."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from ictus.arrays import Values


def decimated(x: Values, rate_hz: int, to_hz: int, span_s: float) -> Values:
    up, down = to_hz // np.gcd(rate_hz, to_hz), rate_hz // np.gcd(rate_hz, to_hz)
    taps = signal.firwin(int(span_s * rate_hz * up) | 1, 1 / down).astype(np.float32)
    out: Values = signal.resample_poly(x, up, down, axis=1, window=taps)
    return out


def spectra(x: Values) -> Values:
    """Segments of 128 samples that overlap by half."""
    segments = sliding_window_view(x, 128, axis=-1)[..., ::64, :]
    centred = segments - segments.mean(axis=-1, keepdims=True)
    centred *= signal.get_window("hann", 128).astype(np.float32)
    out: Values = fft.rfft(centred, workers=-1)
    return out


def ratio(stream: Values) -> Values:
    bins = spectra(stream)
    beta, delta = (
        (np.abs(bins[..., band]) ** 2).sum(axis=-1) for band in (slice(24, 37), slice(1, 7))
    )
    values = signal.lfilter([1, 1, 1], 1, beta) / signal.lfilter([1, 1, 1], 1, delta)
    smooth: Values = signal.lfilter([0.25] * 4, 1, values[:, 2:])
    return smooth


def lif(x: Values, rate_hz: int, t1_mv_per_s: float) -> Values:
    sections = signal.butter(8, 20, fs=rate_hz, output="sos").astype(np.float32)
    slopes = np.diff(signal.sosfilt(sections, x))
    pulses = (np.abs(slopes, out=slopes) > 1000 * t1_mv_per_s / rate_hz).sum(axis=0)
    keep, spikes, v, threshold = float(np.exp(-20 / rate_hz)), [], 0.0, 0.1 * len(x)
    for n, drive in enumerate((pulses * (1 - keep)).tolist()):  # the reset rules out a filter
        v = keep * v + drive
        if v >= threshold:
            v = 0.0
            spikes.append(n // rate_hz)
    return np.bincount(np.array(spikes, int), minlength=x.shape[1] // rate_hz)


def _slope(cross: Values, power: Values) -> Values:
    gain = 1 / np.sqrt(power[..., :-1, :] * power[..., 1:, :])
    turn = (cross[..., :-1, :, :].conj() * cross[..., 1:, :, :]).imag
    out: Values = np.einsum("...fij,...fi,...fj->...ij", turn, gain, gain)
    return out


def psi(stream: Values) -> Values:
    sections = signal.butter(2, 1, "highpass", fs=32, output="sos").astype(np.float32)
    windows = signal.sosfilt(sections, stream)[:, : stream.shape[1] // 640 * 640]
    lambdas = []
    for bins in (
        spectra(windows.reshape(len(stream), -1, 640))[..., 4:45].transpose(1, 2, 3, 0).copy()
    ):
        own, power = bins[..., :, None] * bins[..., None, :].conj(), np.abs(bins) ** 2
        cross, total = own.sum(axis=0), power.sum(axis=0)
        sigma = 3 * _slope(cross - own, total - power).std(axis=0, ddof=1)
        sizes = np.abs(_slope(cross, total) / (sigma + 1e-3))
        lambdas.append(sizes[sizes > 2].sum())
    return np.array(lambdas)


def all_three(x: Values, rate_hz: int, t1_mv_per_s: float) -> dict[str, Values]:
    stream = decimated(x, rate_hz, 64, 0.16)
    return {
        "ratio": ratio(stream),
        "lif": lif(x, rate_hz, t1_mv_per_s),
        "psi": psi(decimated(stream, 64, 32, 0.36)),
    }
