"""From a configuration in physical units to the core's integers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ictus.arrays import Reals
from ictus.config import Config, settings_of
from ictus.core.filters import design_resampler
from ictus.core.program import NO_ELECTRODE, Detector, Program
from ictus.detectors.base import Context, Settings
from ictus.detectors.lif import slope_filter_for
from ictus.errors import IctusError, listing
from ictus.io.adc import rails
from ictus.io.montage import Labels
from ictus.io.names import canonical

FULL_BASELINE_S = 1800.0
DEFAULT_RATE_HZ = 256
MAX_ELECTRODES = 128
MAX_CHANNELS = 255


def channels_of(config: Config, settings: Settings) -> tuple[str, ...]:
    return settings.channels or config.channels


def all_channels(config: Config) -> list[str]:
    lists = (channels_of(config, settings) for settings in settings_of(config).values())
    return list(dict.fromkeys(name for names in lists for name in names))


def standalone(config: Config) -> Config:
    """Fill in what a recording would have: one bipolar pair at 256 Hz, unless it says more."""
    config = replace(config, rate_hz=config.rate_hz or DEFAULT_RATE_HZ)
    if not all(channels_of(config, settings) for settings in settings_of(config).values()):
        needs_two = "psi" in config.detectors
        config = replace(config, channels=config.electrodes or ("A-B", "B-C")[: 1 + needs_two])
    known = Labels("", config.electrodes)
    electrodes = list(config.electrodes)
    for name in all_channels(config):
        if known.search(name) is None:
            parts = name.split("-") if name.count("-") == 1 else [name]
            electrodes += [part for part in parts if part not in electrodes]
    return replace(config, electrodes=tuple(electrodes))


def _place(wanted: Sequence[str], placed: list[str]) -> range:
    """Find a run of channels among those placed, or append it, so that detectors share work."""
    for start in range(len(placed) + 1):
        shared = placed[start : start + len(wanted)]
        if shared == list(wanted[: len(shared)]):
            placed.extend(wanted[len(shared) :])
            break
    return range(start, start + len(wanted))


def _stored(name: str, settings: Settings, channels: tuple[str, ...]) -> Reals | None:
    wanted = settings.baseline_names(channels)
    if not settings.baseline or not wanted:
        return None

    def spelling(key: str) -> str:
        channel, mark, part = key.partition(" / ")
        return canonical(channel) + mark + part.lower()

    stored = {spelling(key): level for key, level in settings.baseline.items()} | dict(
        settings.baseline
    )
    levels = [stored.get(key, stored.get(spelling(key))) for key in wanted]
    if missing := [key for key, level in zip(wanted, levels, strict=True) if level is None]:
        raise IctusError(
            f"{name} has stored baselines, but none for {listing(missing)}. "
            "Calibrate again, or learn them all from this recording with --baseline."
        )
    return np.array(levels, np.float32)


def compile_config(config: Config, *, report_pairs: bool = False) -> Program:
    """Compile a configuration that has its rate, channels and electrodes."""
    assert config.rate_hz is not None
    chosen = settings_of(config)
    top_hz = max(settings.top_hz for settings in chosen.values())
    # A few standard widths, so that a detector's bits seldom depend on what runs beside it.
    width_hz = next(width for width in (0, 12.0, 18.0, 25.0) if top_hz <= width)
    resampler = design_resampler(config.rate_hz, width_hz) if width_hz else None

    placed: list[str] = []
    detectors = []
    for name, settings in chosen.items():
        channels = channels_of(config, settings)
        context = Context(
            config.rate_hz,
            config.lsb_uv,
            len(channels),
            config.baseline_s or FULL_BASELINE_S,
            resampler.gain if resampler else 0.0,
            report_pairs,
        )
        run, stored = _place(channels, placed), _stored(name, settings, channels)
        fields, memory = settings.fields(context), settings.memory(context)
        detectors.append(Detector(name, settings.method, run, fields, stored, memory))

    widest = max(len(config.electrodes), *(len(detector.channels) for detector in detectors))
    if widest > MAX_ELECTRODES or len(placed) > MAX_CHANNELS:
        raise IctusError(
            f"The core takes {MAX_ELECTRODES} electrodes, as many channels a detector and "
            f"{MAX_CHANNELS} in all; this needs {widest} and {len(placed)}. Choose with --channels."
        )
    labels = Labels("The configuration's list of electrodes", config.electrodes)
    found = [(*labels.find(name), NO_ELECTRODE) for name in placed]
    uses_spectrum = any(settings.uses_spectrum for settings in chosen.values())
    return Program(
        rate_hz=config.rate_hz,
        electrodes=config.electrodes,
        rails=rails(config.adc_bits),
        channel_names=tuple(placed),
        channels=tuple((pair[0], pair[1]) for pair in found),
        taps=resampler.taps if resampler else None,
        bin_weights=resampler.bin_weights if resampler and uses_spectrum else None,
        slope_filter=slope_filter_for(config.rate_hz, chosen.values()),
        detectors=tuple(detectors),
    )
