"""The time and peak memory of `detect` and `validate` on long files at 256 Hz. It needs Linux."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

RATE_HZ = 256


def header(seconds: int, width: int, labels: Sequence[str]) -> bytes:
    """Of an EDF file, or of a BDF file if a sample has a `width` of 3 bytes."""
    channels = len(labels)
    fixed = [
        ("", 80),
        ("", 80),
        ("01.01.00", 8),
        ("00.00.00", 8),
        (256 * (channels + 1), 8),
        ("", 44),
    ]
    fields = [
        *fixed,
        (seconds, 8),
        (1, 8),
        (channels, 4),
        *((label, 16) for label in labels),
    ]
    each = zip(
        ["", "uV", -8192, 8192, -32768, 32767, "", RATE_HZ, ""],
        [80, *[8] * 5, 80, 8, 32],
        strict=True,
    )
    fields += [field for field in each for _ in range(channels)]
    mark = b"0       " if width == 2 else b"\xffBIOSEMI"
    return mark + "".join(str(value).ljust(size) for value, size in fields).encode()


def write(path: Path, seconds: int, width: int, channels: int) -> None:
    minute = np.random.default_rng(0).integers(-200, 200, 60 * channels * RATE_HZ).astype("<i4")
    with path.open("wb") as stream:
        stream.write(header(seconds, width, [f"E{n}" for n in range(channels)]))
        stream.writelines([minute.view("u1").reshape(-1, 4)[:, :width].tobytes()] * (seconds // 60))


def resident_kb(process: int | str) -> int:
    """Return the memory of a process and all its children."""
    with suppress(OSError, IndexError):
        own = Path(f"/proc/{process}/status").read_text().split("VmRSS:")[1].split()[0]
        lists = (path.read_text() for path in Path(f"/proc/{process}/task").glob("*/children"))
        return int(own) + sum(map(resident_kb, " ".join(lists).split()))
    return 0


def watched(*arguments: str) -> str:
    """Run a command of Ictus, and return its peak memory and its time."""
    start, cpu_s, peak_kb = time.perf_counter(), sum(os.times()[2:4]), 0
    with subprocess.Popen(
        [sys.executable, "-m", "ictus", *arguments], stdout=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            peak_kb = max(peak_kb, resident_kb(run.pid))
            time.sleep(0.05)
    return (
        f"{peak_kb / 1000:.0f} MB, {time.perf_counter() - start:.1f} s "
        f"({sum(os.times()[2:4]) - cpu_s:.1f} s of CPU), exit status {run.returncode}"
    )


def measure(command: str, hours: float, suffix: str, channels: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"long.{suffix}")
        write(path, round(3600 * hours), 2 + (suffix == "bdf"), channels)
        figures = watched(command, str(path), "--detector", "ratio,lif,psi")
        print(f"{command}, {hours:g} h of {channels} channels in {suffix}: {figures}")


if __name__ == "__main__":
    for suffix in ("edf", "bdf"):
        for hours in (2.4, 24):
            measure("detect", hours, suffix, 23)
    for hours in (8, 24):
        measure("validate", hours, "edf", 19)
