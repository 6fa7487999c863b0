"""All detectors side by side, and the choice of `consensus`'s settings by leaving a patient out.

Each Siena baseline file calibrates on its first 30 s. An alarm in its last 30 s is false, and one
in the matching seizure file is a hit. ICTUS_TEST_DATA names the folder of recordings.
"""

import os
import warnings
from collections import Counter
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import ictus
from ictus_sim import synthetic_patient

NAMES = ["consensus", "ratio", "ratio-mono", "power", "lif", "psi", "line-length"]
SHORT_PSI = {"psi.window_s": 10}  # 30 s must hold three windows
THRESHOLDS = [2, 3, 4, 6, 8, 12, 16]
CHOICES: dict[str, list[Any]] = {
    "agreeing": [1, 2, 3],
    "persist_s": [4, 6, 8, 10],
}
read = cache(ictus.read)


def siena(data: Path, name: str, settings: dict[str, Any]) -> dict[str, tuple[bool, bool]]:
    """Return for each seizure whether it was hit, and whether its baseline gave a false alarm."""
    outcomes = {}
    for path in sorted(data.glob("siena/*_baseline.edf")):
        config = ictus.calibrate(read(path).cut(0, 30), detectors=[name], settings=settings)
        parts = read(path.with_name(path.name.replace("baseline", "seizure"))), read(path).cut(30)
        hit, false = (bool(ictus.detect(part, config).alarms) for part in parts)
        outcomes[path.stem] = hit, false
    return outcomes


def side_by_side(data: Path) -> None:
    michigan = ictus.detect(read(data / "michigan/michigan.edf"), detectors=NAMES, baseline_s=120)
    blinks = ictus.detect(read(next(data.glob("formats/openbci/*v6*"))), detectors=NAMES)
    day = ictus.detect(synthetic_patient(86400, []), detectors=NAMES, keep_features=False)
    print(
        "| Detector | Siena hits | Siena false | Michigan, first alarm | OpenBCI | Synthetic 24 h |"
    )
    for name in NAMES:
        hits, false = np.sum(list(siena(data, name, SHORT_PSI).values()), axis=0)
        first = next((f"{a.time_s:.0f} s" for a in michigan.alarms if a.detector == name), "none")
        counts = [
            sum(a.detector == name for a in d.alarms) if d.armed_s[name] else "too short"
            for d in (blinks, day)
        ]
        print("|", " | ".join(map(str, [f"`{name}`", hits, false, first, *counts])), "|")


def leave_one_patient_out(data: Path) -> None:
    """Choose by hits less twice the false alarms, summed with the two neighbouring thresholds."""
    shapes = list(product(*CHOICES.values()))
    keys = [f"consensus.{key}" for key in (*CHOICES, "k")]
    runs = [
        [siena(data, "consensus", dict(zip(keys, (*shape, k), strict=True))) for k in THRESHOLDS]
        for shape in shapes
    ]
    outcomes = np.array([[list(run.values()) for run in row] for row in runs], int)
    patients = np.array([name[:4] for name in runs[0][0]])
    total, chosen = np.zeros(2, int), Counter[str]()
    for patient in np.unique(patients):
        merit = outcomes[:, :, patients != patient].sum(axis=2) @ [1, -2]
        steady = merit[:, :-2] + merit[:, 1:-1] + merit[:, 2:]
        best = np.argwhere(steady == steady.max())
        shape, k = best[len(best) // 2]
        total += outcomes[shape, k + 1, patients == patient].sum(axis=0)
        chosen[f"{shapes[shape]}, k = {THRESHOLDS[k + 1]}"] += 1
    print(f"On the patients left out: {total[0]} hits and {total[1]} false. Chosen: {dict(chosen)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ictus.IctusWarning)
    leave_one_patient_out(Path(os.environ["ICTUS_TEST_DATA"]))
    side_by_side(Path(os.environ["ICTUS_TEST_DATA"]))
