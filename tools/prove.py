"""Runs Frama-C's Eva on each preset. Run by `make prove`."""

import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from make_presets import RATES_HZ

ROOT = Path(__file__).resolve().parents[1]
_OPTIONS = (
    "-machdep gcc_x86_32 -eva -eva-min-loop-unroll 20000 -eva-no-show-progress -eva-no-results"
)


def alarms(rate_hz: int) -> list[str]:
    """Return what Eva could not prove."""
    sources = [
        path
        for part in ("dsp", "detect", "presets")
        for path in ROOT.glob(f"core_c/src/{part}/*.c")
    ]
    flags = f"-cpp-extra-args=-I{shlex.quote(str(ROOT))}/core_c/include -DRATE={rate_hz}"
    command = [
        "frama-c",
        flags,
        str(ROOT / "tests/core_c/eva.c"),
        *map(str, sources),
        *_OPTIONS.split(),
    ]
    log = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout
    # A proof of code that was never reached would be empty.
    unreached = [
        f"{mark} was not reached" for mark in ("alarm", "end") if f"each_{mark}_reached" not in log
    ]
    return unreached + re.findall(r"\[eva:alarm\] .*\n.*", log)


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        found = dict(zip(RATES_HZ, pool.map(alarms, RATES_HZ), strict=True))
    for rate, problems in found.items():
        print(f"ictus_preset_{rate}: {len(problems)} alarms", *problems, sep="\n")
    sys.exit(any(found.values()))
