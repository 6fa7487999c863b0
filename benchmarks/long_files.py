"""The peak memory of `ictus detect` on long files of 23 channels at 256 Hz."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

CHANNELS, RATE_HZ = 23, 256


def write(path: Path, seconds: int, width: int) -> None:
    fixed = [
        ("", 80),
        ("", 80),
        ("01.01.00", 8),
        ("00.00.00", 8),
        (256 * (CHANNELS + 1), 8),
        ("", 44),
    ]
    fields = [
        *fixed,
        (seconds, 8),
        (1, 8),
        (CHANNELS, 4),
        *((f"E{n}", 16) for n in range(CHANNELS)),
    ]
    each = zip(
        ["", "uV", -8192, 8192, -32768, 32767, "", RATE_HZ, ""],
        [80, *[8] * 5, 80, 8, 32],
        strict=True,
    )
    fields += [field for field in each for _ in range(CHANNELS)]
    minute = np.random.default_rng(0).integers(-200, 200, 60 * CHANNELS * RATE_HZ).astype("<i4")
    with path.open("wb") as stream:
        stream.write(b"0       " if width == 2 else b"\xffBIOSEMI")
        stream.write("".join(str(value).ljust(size) for value, size in fields).encode())
        stream.writelines([minute.view("u1").reshape(-1, 4)[:, :width].tobytes()] * (seconds // 60))


def main() -> None:
    for suffix, width in (("edf", 2), ("bdf", 3)):
        for hours in (2.4, 24):
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder, f"long.{suffix}"), round(3600 * hours), width)
                options = ["--detector", "ratio,lif,psi", "-o", str(Path(folder, "events.tsv"))]
                start = time.perf_counter()
                command = [sys.executable, "-m", "ictus", "detect", str(path), *options]
                _, status, usage = os.wait4(
                    subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0
                )
                assert status == 0
                print(
                    f"{hours:g} h of {suffix}: {usage.ru_maxrss / 1000:.0f} MB, "
                    f"{time.perf_counter() - start:.1f} s"
                )


if __name__ == "__main__":
    main()
