"""`ictus.detect` against NumPy and mne-connectivity, and how it grows. All input is noise."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from typing import TypeVar

import mne_connectivity
import numpy as np
from scipy.signal import lfilter

import ictus
import numpy_peer
from ictus.arrays import Values
from ictus.core.binding import builds

Result = TypeVar("Result")
THREE = ["ratio", "lif", "psi"]
T1_MV_PER_S = 0.9


def noise(channels: int, seconds: int, rate_hz: int) -> Values:
    white = np.random.default_rng(0).standard_normal((channels, seconds * rate_hz), np.float32)
    x: Values = lfilter([5], [1, -0.95], white).astype(np.float32)
    return x


def fastest(work: Callable[[], Result], repeats: int = 5) -> tuple[float, Result]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def detect(x: Values, rate_hz: int, names: list[str], keep: bool = True) -> ictus.Detection:
    """From an array of microvolts, so the conversion to counts is timed too."""
    settings = {"lif.t1_mv_per_s": T1_MV_PER_S}
    return ictus.detect(
        ictus.read(x, rate_hz=rate_hz), detectors=names, keep_features=keep, settings=settings
    )


def check_agreement(ours: ictus.Detection, theirs: dict[str, Values]) -> None:
    for name, values in theirs.items():
        assert np.isclose(ours.features[name].values.mean(), values.mean(), rtol=0.1), name


def mne_raw_psi(x: Values, rate_hz: int) -> None:
    """Raw Psi only. The jackknife would take it nine runs more."""
    for window in np.split(x, x.shape[1] // (20 * rate_hz), axis=1):
        segments = np.array([window[:, s * rate_hz : (s + 4) * rate_hz] for s in range(0, 17, 2)])
        mne_connectivity.phase_slope_index(
            segments, sfreq=rate_hz, mode="fourier", fmin=1, fmax=11, verbose="error"
        )


def speed() -> None:
    x = noise(23, 3600, 256)
    ours_s, ours = fastest(lambda: detect(x, 256, THREE))
    theirs_s, theirs = fastest(lambda: numpy_peer.all_three(x, 256, T1_MV_PER_S))
    check_agreement(ours, theirs)
    print(
        f"All three, 23 channels, 1 h: {ours_s:.3f} s, {theirs_s / ours_s:.1f} times NumPy's speed"
    )

    x = noise(88, 600, 400)
    ours_s, ours = fastest(lambda: detect(x, 400, ["psi"]))
    theirs_s, lambdas = fastest(lambda: numpy_peer.psi(numpy_peer.decimated(x, 400, 32, 0.36)))
    mne_s, _ = fastest(lambda: mne_raw_psi(x, 400), 1)
    check_agreement(ours, {"psi": lambdas})
    print(
        f"psi, 88 channels, 10 min: {ours_s:.3f} s, {theirs_s / ours_s:.1f} times NumPy's speed "
        f"and {mne_s / ours_s:.0f} times mne-connectivity's"
    )


def growth() -> None:
    def cost(channels: int, seconds: int, names: list[str]) -> tuple[float, float]:
        x = noise(channels, seconds, 256)
        elapsed_s, _ = fastest(lambda: detect(x, 256, names, keep=False), 3)
        tracemalloc.start()
        detect(x, 256, names, keep=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return elapsed_s, peak

    for title, names, usual, large in [
        ("10 times the length", THREE, (23, 3600), (23, 36000)),
        ("10 times the channels, ratio and lif", THREE[:2], (12, 3600), (120, 3600)),
        ("10.3 times the pairs, psi", THREE[2:], (40, 1200), (127, 1200)),
    ]:
        slower, larger = np.divide(cost(*large, names), cost(*usual, names))
        print(
            f"{title}: {slower:.1f} times the time, {larger:.2f} times the peak of Python's memory"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ictus.IctusWarning)
    print(f"Build: {list(builds())[-1]}")
    speed()
    growth()
