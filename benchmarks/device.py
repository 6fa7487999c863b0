"""Ictus against CMSIS-DSP on emulated Cortex-M CPUs: instructions a second, and errors.

Both get the same calls of 32 frames at 256 Hz. Instructions are counted on noise. Errors are taken
on Siena recordings, from the folder that ICTUS_TEST_DATA names.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

import ictus
from ictus.arrays import Floats, Frames, Values
from ictus.core.binding import run_core
from ictus.core.events import Kind
from ictus.core.program import Program
from ictus.firmware.costs import measure, noise
from ictus.firmware.emulator import INPUT, OUTPUT, Counter, Cpu
from ictus.firmware.image import Image
from ictus.firmware.toolchain import TARGETS, Target, toolchain
from ictus.io.excerpts import derivations
from ictus.pipeline.compiler import compile_config, standalone
from ictus.reference import floating, tolerances
from peer_build import RATE_HZ, T1_MV_PER_S, Peer, build_peer

M4, M0 = TARGETS["cortex-m4"], TARGETS["cortex-m0plus"]
ELECTRODES = ["Fp1", "F7", "T3", "T5", "P3", "C3", "F3", "Fz", "Cz"]
LENGTHS = {"ratio": (0, 25, 33, 41), "lif": (0,), "psi": (33, 41, 49, 65)}
SETTLING_WINDOWS = 6  # the peers' filters start from zero


def program_for(detector: str, report_pairs: bool = False) -> Program:
    channels = tuple(f"E{n}-E{n + 1}" for n in range(Peer(detector, 0).channels))
    config = ictus.Config(detectors=(detector,), channels=channels, baseline_s=1)
    config = standalone(config.updated({"lif.t1_mv_per_s": T1_MV_PER_S}))
    return compile_config(config, report_pairs=report_pairs)


def recordings() -> list[Floats]:
    """Return [sample, electrode] microvolts: each patient's first baseline and seizure of 40 s."""
    chosen: dict[tuple[str, str], Floats] = {}
    for path in sorted(Path(os.environ["ICTUS_TEST_DATA"], "siena").glob("*.edf")):
        if (recording := ictus.read(path)).duration_s >= 40:
            x = derivations(recording.cut(0, 40), ELECTRODES).x.T
            x = resample_poly(x - x.mean(axis=0), 64, 125, padtype="edge")
            chosen.setdefault((path.name[:4], path.stem.rpartition("_")[2]), x)
    return list(chosen.values())


def push_all(cpu: Cpu, frames: Frames) -> Floats:
    cpu.engine.mem_write(OUTPUT, (OUTPUT + 4).to_bytes(4, "little"))
    cpu.engine.mem_write(INPUT, frames.tobytes())
    for start in range(0, len(frames), 32):
        cpu.call("bench_push", INPUT + start * frames.strides[0])
    size = int.from_bytes(cpu.engine.mem_read(OUTPUT, 4), "little") - OUTPUT - 4
    return np.frombuffer(cpu.engine.mem_read(OUTPUT + 4, size), "<f4").astype(float)


def started(target: Target, image: Image) -> Cpu:
    cpu = Cpu(target, image)
    assert cpu.call("bench_start", OUTPUT) == 0
    return cpu


def peer_instructions(peer: Peer, target: Target, image: Image) -> int:
    cpu, frames = started(target, image), noise(program_for(peer.detector), 40)
    push_all(cpu, frames[: 20 * RATE_HZ])
    counter = Counter(cpu, target)
    push_all(cpu, frames[20 * RATE_HZ :])
    return round(counter.total / 20)


def peer_values(peer: Peer, image: Image, frames: Frames) -> Floats:
    early = np.pad(frames, ((0, peer.delay), (0, 0)), "edge")[peer.delay :]
    values = push_all(started(M4, image), early)
    if peer.detector == "psi":  # its pairs come in another order
        return values.reshape(-1, 28)[:, np.lexsort(np.tril_indices(8, -1))].ravel()
    return values[3:] if peer.detector == "ratio" else values


def core_values(detector: str, frames: Frames) -> Floats:
    events = run_core(program_for(detector, report_pairs=True), [frames])
    wanted = events["kind"] == Kind.PAIR if detector == "psi" else events["kind"] <= Kind.FAULT
    return np.array(events["value"][wanted], float)


def reference(detector: str, x: Floats) -> Values:
    if detector == "ratio":
        beta, delta = floating.band_powers(x, RATE_HZ, [(12, 18), (0.5, 3)], 4)
        return floating.smoothed(beta / delta).ravel()
    if detector == "lif":
        return floating.spike_rate(floating.pulses(x, RATE_HZ, T1_MV_PER_S), RATE_HZ, 50, 0.1) * 1.0
    windows = np.split(floating.highpassed(x, RATE_HZ), 2, axis=1)
    slopes = (floating.phase_slope(window, RATE_HZ, (1, 11), 2) for window in windows)
    return np.concatenate([(raw / (sigma + 1e-30))[np.triu_indices(8, 1)] for raw, sigma in slopes])


def errors(
    detector: str, run: Callable[[Frames], Floats], signals: list[Floats]
) -> tuple[bool, str]:
    kept = slice(0, None) if detector == "psi" else slice(SETTLING_WINDOWS, -1)
    if detector == "ratio":
        signals = [x[:, n : n + 2].copy() for x in signals for n in range(0, 8, 2)]
    ideal = np.concatenate([reference(detector, -np.diff(x).T)[kept] for x in signals])

    def values(mains_hz: float) -> Floats:
        mains = np.zeros_like(signals[0])
        mains[:, 0] = 1000 * np.sin(2 * np.pi * mains_hz * np.arange(len(mains)) / RATE_HZ)
        counts = (np.rint((x + mains) * 4).astype(np.int16, order="C") for x in signals)
        return np.concatenate([run(frames)[kept] for frames in counts])

    check = {"ratio": tolerances.in_decibels, "lif": tolerances.in_spikes, "psi": tolerances.in_psi}
    passes, figures = check[detector](values(0), ideal)
    text = "{1:.3g} / {2:.3g}".format(*figures.values())
    if detector == "ratio":
        worst = max(tolerances.in_decibels(values(hz), ideal)[1]["p99_error_db"] for hz in (50, 60))
        return passes and worst <= 0.2, f"{text}, mains {worst:.2g}"
    if detector == "psi":
        passes = passes and all(tolerances.in_psi(values(hz), ideal)[0] for hz in (50, 60))
    return passes, text


def row(*cells: object) -> None:
    print(
        "|", " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in cells), "|", flush=True
    )


def compare(detector: str, signals: list[Floats]) -> None:
    row(detector, "M4", "M0+", "flash", "RAM", "error, 99% / max", "in tolerance")
    passing = []
    for bits in (0, 31, 15):
        peers = [Peer(detector, bits, full_rate=True)] * (detector == "lif")
        for peer in peers + [Peer(detector, bits, taps) for taps in LENGTHS[detector]]:
            images = {target: build_peer(peer, target) for target in (M4, M0)}
            counts = [peer_instructions(peer, *each) for each in images.items()]
            passes, text = errors(detector, partial(peer_values, peer, images[M4]), signals)
            row(
                peer.title,
                *counts,
                len(images[M4].flash),
                images[M4].ram_bytes,
                text,
                "yes" if passes else "no",
            )
            passing += [counts] * passes
    costs = [measure(program_for(detector), toolchain(target, "gcc"), 1, 1) for target in (M4, M0)]
    counts = [cost.instructions_per_s for cost in costs]
    passes, text = errors(detector, partial(core_values, detector), signals)
    row("Ictus", *counts, costs[0].flash_bytes, costs[0].ram_bytes, text, "yes" if passes else "no")
    row("Ictus over the cheapest in tolerance", *np.round(counts / np.min(passing, axis=0), 2))
    print()


if __name__ == "__main__":
    loaded = recordings()
    for name in sys.argv[1:] or LENGTHS:
        compare(name, loaded)
