"""What `lif.filter = "fast"` costs in accuracy: the share of seconds with SR out of tolerance.

It takes the public recordings in the folder that ICTUS_TEST_DATA names, resampled to 256 Hz, with
one neuron on the first 1, 2, 4 or 8 channels of each.
"""

import itertools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

import ictus
from ictus.arrays import Bools, Floats
from ictus.core.binding import run_core
from ictus.core.events import Kind
from ictus.io.excerpts import derivations
from ictus.pipeline.compiler import compile_config, standalone
from ictus.reference import floating, tolerances

RATE_HZ = 256
T1S_MV_PER_S = (0.45, 1.5, 2.5)
ADDED = {
    "nothing": (0, 0),
    "1 mV at 50 Hz": (50, 1000),
    "1 mV at 60 Hz": (60, 1000),
    "50 µV at 100 Hz": (100, 50),
}


def signals() -> Iterator[Floats]:
    for folder in ("chbmit", "ecog", "michigan", "siena"):
        for path in sorted(Path(os.environ["ICTUS_TEST_DATA"], folder).glob("*.edf")):
            recording = ictus.read(path)
            x = derivations(recording, ictus.calibrate(recording, detectors=["lif"]).channels[:8]).x
            rate_hz = round(x.shape[1] / recording.duration_s)
            yield resample_poly(x - x[:, :1], RATE_HZ, rate_hz, axis=1, padtype="edge")


def misses(x: Floats, t1_mv_per_s: float) -> Bools:
    """Return [second, filter]. Seconds that the core calls faulty are left out."""
    ideal = floating.spike_rate(floating.pulses(x, RATE_HZ, t1_mv_per_s), RATE_HZ, 50, 0.1)
    frames = np.rint(4 * x.T).clip(-32768, 32767).astype(np.int16, order="C")
    config = ictus.Config(detectors=("lif",), channels=tuple(f"E{n}" for n in range(len(x))))
    columns = []
    for name in ("fast", "exact"):
        changed = config.updated({"lif.t1_mv_per_s": t1_mv_per_s, "lif.filter": name})
        events = run_core(compile_config(standalone(changed)), [frames])
        seconds = events[events["kind"] <= Kind.FAULT]
        missed = np.abs(seconds["value"] - ideal) > tolerances.spikes_allowed(ideal.astype(float))
        columns.append(missed[seconds["kind"] != Kind.FAULT])
    return np.stack(columns, axis=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ictus.IctusWarning)
    cases = [x[:count] for x, count in itertools.product(signals(), (1, 2, 4, 8))]
    print("| Added |", " | ".join(f"T1 = {t1} mV/s" for t1 in T1S_MV_PER_S), "|")
    for title, (hz, microvolts) in ADDED.items():
        cells = []
        for t1 in T1S_MV_PER_S:
            tones = (np.sin(2 * np.pi * hz * np.arange(x.shape[1]) / RATE_HZ) for x in cases)
            found = [
                misses(x + microvolts * tone, t1) for x, tone in zip(cases, tones, strict=True)
            ]
            cells.append("{:.2%} / {:.2%}".format(*np.concatenate(found).mean(axis=0)))
        print(f"| {title} |", " | ".join(cells), "|")
    print(sum(map(len, found)), "seconds a cell, fast / exact")
