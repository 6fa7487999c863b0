"""Writes the presets of the C core from the host's filter designs. Run by `make presets`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ictus.config import Config
from ictus.detectors.lif import Lif, slope_filter_for
from ictus.firmware.header import render_definitions
from ictus.pipeline.compiler import compile_config, standalone

RATES_HZ = (250, 256, 500, 512, 1000)
CORE = Path(__file__).resolve().parents[1] / "core_c"
NOTICE = "/* Written by `make presets`. */"
HEADER = """\
/* Ready configurations: `ratio` with the paper's settings on electrode 0 less electrode 1, with a
 * baseline of 30 min. Each has the filters for every method and for bands up to 18 Hz, so a copy
 * with other `channels` and `detectors` runs those. Written by `make presets`. */
#ifndef ICTUS_PRESETS_H
#define ICTUS_PRESETS_H

#include "ictus/config.h"
#include "ictus/memory.h"

#ifdef __cplusplus
extern "C" {{
#endif

{declarations}

/* For a preset's rate only: its tap_count, and the length of its int32_t array for ictus_init. */
#define ICTUS_PRESET_TAPS(rate) ({taps} 0)
#define ICTUS_PRESET_WORDS(rate) \\
    (ICTUS_INPUT_WORDS(rate, 1, ICTUS_PRESET_TAPS(rate), 0) + ICTUS_BAND_POWER_WORDS(1, 3))

#ifdef __cplusplus
}}
#endif
#endif
"""


def files() -> Iterator[tuple[Path, str]]:
    declarations, taps = [], []
    for rate_hz in RATES_HZ:
        config = Config(detectors=("ratio",), rate_hz=rate_hz, bridge_ms=0)  # as released
        program = compile_config(standalone(config))
        program = replace(program, slope_filter=slope_filter_for(rate_hz, [Lif()]))
        name = f"ictus_preset_{rate_hz}"
        definitions = render_definitions(program, name, "const")
        source = f'{NOTICE}\n#include "ictus/ictus.h"\n\n{definitions}'
        yield CORE / "src" / "presets" / f"preset_{rate_hz}.c", source
        declarations.append(f"extern const ictus_config {name};")
        taps.append(f"(rate) == {rate_hz} ? {program.tap_count} :")
    header = HEADER.format(declarations="\n".join(declarations), taps=" ".join(taps))
    yield CORE / "include" / "ictus" / "presets.h", header


if __name__ == "__main__":
    for path, text in files():
        path.write_text(text)
