"""Hands a configuration to someone else's build."""

from ictus.config import Config, settings_of
from ictus.core.binding import Core
from ictus.core.program import Program
from ictus.detectors.lif import Neurons
from ictus.errors import IctusError, warn
from ictus.files import PathLike, write_text
from ictus.firmware.header import render_header
from ictus.pipeline.compiler import FULL_BASELINE_S, channels_of, compile_config, standalone


def device_program(config: Config) -> Program:
    """Compile a configuration for a device that has no recording to fill in what it lacks."""
    if config.rate_hz is None:
        raise IctusError("The configuration has no rate_hz. Run `ictus calibrate`, or give --rate.")
    for name, settings in settings_of(config).items():
        if not (channels := channels_of(config, settings)):
            raise IctusError(f"{name} has no channels. Run `ictus calibrate`, or give --channels.")
        if isinstance(settings, Neurons) and settings.t1_mv_per_s is None:
            warn(f"{name} has no calibrated T1, so the device uses {settings.t1:g} mV/s.")
        if settings.baseline_names(channels) and not settings.baseline:
            seconds = config.baseline_s or FULL_BASELINE_S
            warn(f"{name} has no stored baseline, so the device first learns for {seconds:g} s.")
    program = compile_config(standalone(config))
    Core(program.words())  # refuses now what the device would refuse
    return program


def export(config: Config, path: PathLike) -> None:
    """Write a configuration as a C header that defines `ictus_patient`."""
    write_text(path, render_header(device_program(config), config.lsb_uv))
