"""Cross-compiles with GCC where it is on PATH, else with the ziglang wheel."""

import hashlib
import importlib.metadata
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ictus.errors import IctusError, need, unknown
from ictus.files import cache_folder, source_root

COMPILERS = ("auto", "gcc", "zig")
_COMMON_FLAGS = "-std=c99 -O2 -g -ffreestanding -ffunction-sections -fdata-sections -Wall -Wextra"
_ARM_GCC = ("arm-none-eabi-gcc",)
_RISCV_GCC = ("riscv64-unknown-elf-gcc", "riscv32-unknown-elf-gcc", "riscv-none-elf-gcc")


@dataclass(frozen=True)
class Target:
    name: str
    gcc_names: tuple[str, ...]
    gcc_flags: str
    zig_flags: str
    best_level: str  # of optimisation, for what `cost` measures

    @property
    def is_arm(self) -> bool:
        return self.gcc_names == _ARM_GCC


TARGETS = {
    target.name: target
    for target in (
        Target(
            "cortex-m0plus",
            _ARM_GCC,
            "-mcpu=cortex-m0plus -mthumb",
            "-target thumb-freestanding-eabi -mcpu=cortex_m0plus",
            "-Os",
        ),
        Target(
            "cortex-m4",
            _ARM_GCC,
            "-mcpu=cortex-m4 -mthumb -mfloat-abi=soft",
            "-target thumb-freestanding-eabi -mcpu=cortex_m4+soft_float",
            "-O2",
        ),
        Target(
            "rv32imc",
            _RISCV_GCC,
            "-march=rv32imc -mabi=ilp32",
            "-target riscv32-freestanding-none -mcpu=generic_rv32+m+c",
            "-Os",
        ),
    )
}


def target_named(name: str) -> Target:
    if name.lower() not in TARGETS:
        raise unknown("CPU", name, TARGETS)
    return TARGETS[name.lower()]


def core_sources() -> list[Path]:
    return sorted((source_root() / "core_c" / "src").rglob("*.c"))


def _run(command: Sequence[str | Path]) -> str:
    environment = {"ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"), **os.environ}
    done = subprocess.run(
        command, capture_output=True, text=True, errors="replace", env=environment
    )
    if done.returncode:
        raise IctusError(f"The cross compiler failed:\n{done.stderr.strip()[-3000:]}")
    return done.stdout


@dataclass(frozen=True)
class Toolchain:
    target: Target
    name: str  # with its version
    command: tuple[str, ...]
    link_flags: tuple[str, ...]

    def link(
        self,
        sources: Sequence[Path],
        script: str,
        *,
        includes: Sequence[Path] = (),
        generated: Mapping[str, str] | None = None,
        flags: Sequence[str] = (),
    ) -> bytes:
        """Return an ELF file. `generated` holds C files and headers by name."""
        folders = [source_root() / "core_c" / "include", *includes]
        command = [*self.command, *_COMMON_FLAGS.split(), *flags, *(f"-I{f}" for f in folders)]
        neighbours = {*folders, *(source.parent for source in sources)}
        headers = sorted({header for folder in neighbours for header in folder.rglob("*.h")})
        key = repr((self.name, command)).encode() + b"".join(h.read_bytes() for h in headers)
        with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
            work = Path(scratch)
            for name, text in {**(generated or {}), "image.ld": script}.items():
                (work / name).write_text(text, encoding="utf-8")
            objects = pool.map(lambda source: _cached_object(command, source, key), sources)
            inputs = [*objects, *sorted(work.glob("*.c"))]
            _run(
                [
                    *command,
                    *inputs,
                    "-T",
                    work / "image.ld",
                    *self.link_flags,
                    "-o",
                    work / "out.elf",
                ]
            )
            return (work / "out.elf").read_bytes()


def _cached_object(command: list[str], source: Path, key: bytes) -> Path:
    digest = hashlib.sha256(key + os.fsencode(source) + source.read_bytes()).hexdigest()[:32]
    cached = cache_folder() / f"{digest}.o"
    if not cached.exists():
        with tempfile.TemporaryDirectory(dir=cached.parent) as scratch:
            _run([*command, "-c", source, "-o", Path(scratch, "new.o")])
            Path(scratch, "new.o").replace(cached)
    return cached


def toolchain(target: Target, compiler: str = "auto") -> Toolchain:
    if compiler not in COMPILERS:
        raise unknown("compiler", compiler, COMPILERS)
    gcc = next(filter(None, map(shutil.which, target.gcc_names)), None)
    if gcc and compiler != "zig":
        name = f"gcc {_run([gcc, '-dumpfullversion']).strip()}"
        link_flags = ("-nostdlib", "-Wl,--gc-sections", "-lgcc")
        return Toolchain(target, name, (gcc, *target.gcc_flags.split()), link_flags)
    if compiler == "gcc":
        raise IctusError(
            f"{target.gcc_names[0]} is not on PATH. Install it, or use --compiler zig."
        )
    need("ziglang", "firmware", "Cross-compiling without GCC")
    plain = (
        "-fno-sanitize=all -fomit-frame-pointer -fno-stack-protector -fno-unwind-tables "
        "-fno-unroll-loops"
    )
    command = (sys.executable, "-m", "ziglang", "cc", *target.zig_flags.split(), *plain.split())
    return Toolchain(
        target, f"zig {importlib.metadata.version('ziglang')}", command, ("-Wl,--gc-sections",)
    )
