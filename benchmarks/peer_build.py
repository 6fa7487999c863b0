"""Builds the CMSIS-DSP peers. The library is fetched from PyPI into build/, and never committed."""

import subprocess
import sys
import tarfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

from ictus.arrays import Floats
from ictus.core.filters import design_resampler
from ictus.firmware.emulator import callable_layout
from ictus.firmware.header import c_array
from ictus.firmware.image import Image, load_image
from ictus.firmware.toolchain import Target, toolchain
from ictus.reference.bittrue import half_rate

RATE_HZ = 256
T1_MV_PER_S = 1.5
_SLOPE_GAIN = 8  # spare bits for q15
_VERSION = "1.10.3"
_HERE = Path(__file__).resolve().parent
_FLAGS = "-O3 -ffast-math -fbuiltin -fhosted -std=gnu11 -DARM_MATH_LOOPUNROLL -w"
_M4F = "-mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard"
_FUNCTIONS = """
    mean offset mult power copy add sub shift absmax_no_idx std var cmplx_conj cmplx_dot_prod
    cmplx_mult_cmplx cmplx_mult_real fir_decimate fir_decimate_fast fir_decimate_init
    biquad_cascade_df2T biquad_cascade_df2T_init biquad_cascade_df1_fast biquad_cascade_df1_init
    rfft rfft_init rfft_fast rfft_fast_init cfft cfft_init cfft_radix4 cfft_radix8
"""


@dataclass(frozen=True)
class Peer:
    detector: str
    bits: int  # 0 for f32
    taps: int = 0  # of its decimator; 0 borrows Ictus's filter, and droop weights
    full_rate: bool = False  # for lif: no decimator

    @property
    def format(self) -> str:
        return f"q{self.bits}" if self.bits else "f32"

    @property
    def title(self) -> str:
        own = f", {self.taps} taps" if self.taps else ", Ictus's filter"
        return self.format + (", full rate" if self.full_rate else own)

    @property
    def channels(self) -> int:
        return 1 if self.detector == "ratio" else 8

    @property
    def fir(self) -> Floats:
        """Equiripple, with the most weight on the mains."""
        if self.detector == "lif":
            return np.array(half_rate.TAPS_Q15[::-1] / half_rate.TAPS_Q15.sum(), float)
        if not self.taps:
            return np.array(np.trim_zeros(design_resampler(RATE_HZ, 18.0).taps[0]) / 32768, float)
        top, stop = (18, 46) if self.detector == "ratio" else (11.25, 20.75)
        bands = [0, top, stop, 49, 49.5, 50.5, 51, 59, 59.5, 60.5, 61, 128]
        taps: Floats = signal.remez(
            self.taps, bands, [1, 0, 0, 0, 0, 0], weight=[1, 3, 60, 3, 60, 3], fs=RATE_HZ
        )
        return taps

    @property
    def delay(self) -> int:
        return int(not self.full_rate) if self.detector == "lif" else len(self.fir) // 2


@cache
def _library() -> Path:
    folder = _HERE.parent / "build" / f"cmsisdsp-{_VERSION}"
    if not folder.is_dir():
        options = ["--quiet", "--no-deps", "--no-binary", "cmsisdsp", "--dest", str(folder.parent)]
        subprocess.run(
            [sys.executable, "-m", "pip", "download", *options, f"cmsisdsp=={_VERSION}"], check=True
        )
        with tarfile.open(f"{folder}.tar.gz") as archive:
            archive.extractall(folder.parent, filter="data")
    return folder


def _half_rate_sections() -> Floats:
    """Return Ictus's eight poles as biquads. The first also takes the difference."""
    poles = np.concatenate([np.roots([256, *-row]) for row in half_rate.POLES_Q8])
    sections: Floats = signal.zpk2sos([], poles, 1)
    gain = _SLOPE_GAIN * half_rate.TAPS_Q15.sum() / 2**15
    sections[:, :3] = [[1, 0, -1], [1, 0, 0], [1, 0, 0], [1, 0, 0]]
    sections[1:, 0] = sections[1:, 3:].sum(axis=1)
    sections[0, :3] *= gain / sections[1:, 0].prod()
    return sections


def _biquads(peer: Peer) -> Floats:
    """Return CMSIS's coefficients, each section with a gain of 1 in its passband."""
    if peer.full_rate:
        sections = signal.butter(8, 20, fs=RATE_HZ, output="sos")
        sections[:, :3] *= (sections[:, 3:].sum(axis=1) / sections[:, :3].sum(axis=1))[:, None]
    elif peer.detector == "lif":
        sections = _half_rate_sections()
    else:
        sections = signal.butter(2, 1, "highpass", fs=32, output="sos")
    rows: Floats = np.hstack([sections[:, :3], -sections[:, 4:]]) / (2 if peer.bits else 1)
    return np.insert(rows, 1, 0, axis=1) if peer.bits == 15 else rows


def _tables(peer: Peer) -> str:
    tables = {} if peer.detector == "ratio" else {"sections": _biquads(peer)}
    macros = {
        "LEAK": f"{-np.expm1(-20 / RATE_HZ)}f",
        "SLOPE_GAIN": str(_SLOPE_GAIN),
        "T1_COUNTS": f"{T1_MV_PER_S * 4000 / RATE_HZ}f",
    }
    if not peer.full_rate:
        tables["taps"] = peer.fir
        macros["TAPS"] = str(len(peer.fir))
    if peer.detector != "lif":
        tables["window"] = signal.get_window("hann", 128)
        macros["HAS_WINDOW"] = ""
        if not peer.taps:
            tables["weights"] = np.repeat(design_resampler(RATE_HZ, 18.0).bin_weights, 2) / 32768
            macros["HAS_WEIGHTS"] = ""
    lines = [f"#define {name} {value}" for name, value in macros.items()]
    for name, values in tables.items():
        if peer.bits:
            values = np.minimum(np.rint(values * 2.0**peer.bits), 2**peer.bits - 1).astype(int)
        lines.append(c_array("sample", name, values.ravel()))
    return "\n".join(lines) + "\n"


def build_peer(peer: Peer, target: Target) -> Image:
    """The Cortex-M4 gets its FPU here, which Ictus does not use."""
    library = _library()
    names = {f"arm_{name}_{form}.c" for name in _FUNCTIONS.split() for form in (peer.format, "f32")}
    names |= {
        "arm_bitreversal.c",
        "arm_bitreversal2.c",
        "arm_common_tables.c",
        "arm_const_structs.c",
    }
    sources = sorted(path for path in (library / "Source").rglob("*.c") if path.name in names)
    tools = toolchain(
        replace(target, gcc_flags=_M4F) if target.name == "cortex-m4" else target, "gcc"
    )
    tools = replace(tools, link_flags=(*tools.link_flags, "-lm", "-lc", "-lgcc"))
    generated = {
        "tables.h": _tables(peer),
        "peer.h": (_HERE / "peer" / "peer.h").read_text(),
        "peer.c": f"#define BITS {peer.bits}\n#define CHANNELS {peer.channels}\n"
        + (_HERE / "peer" / f"{peer.detector}.c").read_text(),
    }
    includes = [library / "Include", library / "PrivateInclude", _HERE / "peer"]
    script = callable_layout("bench").replace("*(.rodata ", "*(.data .data.* .rodata ")
    return load_image(
        tools.link(sources, script, includes=includes, generated=generated, flags=_FLAGS.split())
    )
