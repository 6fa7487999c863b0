"""Whether what runs on a recording is what a device would be given."""

import numpy as np

from ictus.config import Config, settings_of
from ictus.errors import warn
from ictus.pipeline.compiler import channels_of, compile_config, standalone
from ictus.pipeline.job import Job


def warn_if_export_differs(config: Config, job: Job) -> None:
    """`config` is the one given, before the recording filled in what it lacked."""
    if not config.rate_hz or not all(channels_of(config, s) for s in settings_of(config).values()):
        return  # it cannot be exported at all
    shipped = compile_config(standalone(config))
    if np.array_equal(shipped.words(), job.program.words()):
        return
    cause = (
        "it has no stored baseline or T1, so this recording decided them"
        if shipped.channels == job.program.channels
        else "this recording has other electrodes than the device's frame"
    )
    warn(
        f"This run is not what `ictus export` would write from the configuration, as {cause}. "
        "Run `ictus calibrate`, and use the file that it writes for both."
    )
