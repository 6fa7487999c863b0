"""Installs Ictus as users do, outside the checkout, and runs it: `check_install.py wheel git`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_RECORDING = """
import numpy
numpy.save("x.npy", numpy.random.default_rng(0).normal(0, 20, (3, 256 * 100)))
"""


def check(origin: str, work: Path) -> None:
    # Without the rest of PATH there is no GCC for the boards, so this also tries zig.
    alone = {**os.environ, "PATH": str(work / "env" / "bin"), "XDG_CACHE_HOME": str(work / "cache")}

    def run(*command: str | Path, environment: dict[str, str] | None = None) -> None:
        subprocess.run(command, cwd=work, env=environment, check=True, stdout=subprocess.DEVNULL)

    def ictus(arguments: str) -> None:
        run(work / "env" / "bin" / "ictus", *arguments.split(), environment=alone)
        print(f"{origin}: ictus {arguments}", flush=True)

    source = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--outdir", work, ROOT)  # by way of the source archive
        source = next(work.glob("*.whl")).as_uri()
    python = work / "env" / "bin" / "python"
    run(sys.executable, "-m", "venv", "env")
    run(python, "-m", "pip", "install", "--no-compile", source)
    run(python, "-c", _RECORDING)
    ictus("demo")
    ictus("calibrate x.npy --rate 256 -o patient.toml")
    ictus("detect x.npy --rate 256 --config patient.toml --report report.html")
    ictus("stream x.npy --rate 256 --verify")
    ictus("export patient.toml --library library")
    run(python, "-m", "pip", "install", "--no-compile", "ictus[firmware,live]")
    ictus("monitor --brainflow synthetic --duration 8 --record live.edf")
    run(python, "-c", "import ictus; assert ictus.read('live.edf').duration_s == 8")
    alone["QT_QPA_PLATFORM"] = "offscreen"
    ictus("monitor --brainflow synthetic --duration 1 --plot")
    ictus("firmware build microbit")
    ictus("cost --target cortex-m0plus")
    ictus("stream x.npy --rate 256 --verify --port emu://cortex-m0plus")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            check(name, Path(scratch))
