"""Commands that cross-compile."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import ictus
from ictus.cli.options import AsJson, Choices, grouped
from ictus.cli.output import say, say_json, say_table
from ictus.files import check_outputs

app = Typer(help="Build the link firmware for a board.", no_args_is_help=True)

Compiler = Annotated[str, Option(help="auto (GCC if on PATH), gcc or zig.")]
DeviceRate = Annotated[float | None, Option("--rate", metavar="HZ", help="The device's rate.")]
_FUNCTIONS_SHOWN = 10
_COST_ROWS = {
    "instructions a second": "{0.instructions_per_s:,}",
    "  with one frame a call": "{0.frame_by_frame_per_s:,}",
    "worst one-frame call": "{0.worst_call:,}",
    "RAM, bytes": "{0.ram_bytes:,}",
    "stack, bytes": "{0.stack_bytes:,}",
    "flash, bytes": "{0.flash_bytes:,}",
    "estimated cycles a second": "{0.estimated_cycles_per_s:,}",
    "estimated duty cycle": "{0.estimated_duty_cycle:.3%}",
    "estimated microamps": "{0.estimated_microamps:.2f}",
    "compiler": "{0.compiler}",
}


@grouped
def cost(
    choices: Choices,
    path: Annotated[
        Path | None, Argument(metavar="[PATIENT.TOML]", help="Default: ratio on one pair.")
    ] = None,
    target: Annotated[list[str] | None, Option(help="cortex-m0plus, cortex-m4 or rv32imc.")] = None,
    rate: DeviceRate = None,
    compiler: Compiler = "auto",
    clock_mhz: Annotated[float, Option(help="For the duty cycle.")] = 16,
    ua_per_mhz: Annotated[float, Option(help="The running CPU's current.")] = 50,
    as_json: AsJson = False,
) -> None:
    """Count instructions, RAM, stack and flash on emulated microcontrollers."""
    from ictus.firmware.cycles import MODEL

    costs = ictus.cost(
        choices.load(path),
        targets=target,
        compiler=compiler,
        clock_mhz=clock_mhz,
        ua_per_mhz=ua_per_mhz,
        **choices.overrides(rate_hz=rate),
    )
    if as_json:
        say_json({name: asdict(each) for name, each in costs.items()})
        return
    say_table(
        ["", *costs],
        ([title, *map(form.format, costs.values())] for title, form in _COST_ROWS.items()),
    )
    say()
    tables = [each.by_function for each in costs.values()]
    names = dict.fromkeys(name for table in tables for name in list(table)[:_FUNCTIONS_SHOWN])
    say_table(
        ["by function", *costs],
        ([name, *(f"{t.get(name, 0):,}" for t in tables)] for name in names),
    )
    say("\nCounted on an emulator, per second of signal. Instructions are not cycles.")
    say(f"Estimates: {MODEL}; {clock_mhz:g} MHz and {ua_per_mhz:g} uA/MHz, without sleep current.")


@grouped
def export(
    path: Annotated[Path, Argument(metavar="PATIENT.TOML")],
    choices: Choices,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The header (ictus_config.h).")
    ] = None,
    library: Annotated[
        Path | None, Option(metavar="DIR", help="Write it with the core and a self-test.")
    ] = None,
    rate: DeviceRate = None,
) -> None:
    """Write a configuration as a const C header, or as a whole library."""
    from ictus.pipeline.job import overridden

    output = output or (None if library else Path("ictus_config.h"))
    check_outputs([output], [path, choices.config])
    config = overridden(choices.load(path), choices.overrides(rate_hz=rate))
    if library:
        ictus.export_library(config, library)
        say(f"Wrote {library}: for CMake, PlatformIO, Arduino or Zephyr, with examples/SelfTest.")
    if output:
        ictus.export(config, output)
        say(f"Wrote {output}, which defines ictus_patient.")


@app.command("list")
def list_boards() -> None:
    """List the boards."""
    from ictus.firmware.boards import all_boards

    rows = ([name, b.cpu, "yes" if b.qemu else "no", b.title] for name, b in all_boards().items())
    say_table(["board", "cpu", "qemu", "what"], rows)


@app.command()
def build(
    board: Annotated[str, Argument(help="A name from `list`, or a folder with a board.toml.")],
    output: Annotated[Path, Option("--output", "-o", help="The folder.")] = Path("firmware"),
    compiler: Compiler = "auto",
    baud: Annotated[int, Option(help="The link's rate.")] = 115200,
) -> None:
    """Write ELF, HEX and BIN files, and say how to flash them."""
    built = ictus.build_firmware(board, output, compiler=compiler, baud=baud)
    say(f"Wrote {', '.join(map(str, built.files))}.")
    say(
        f"Flash: {built.flash_bytes:,} bytes. RAM: {built.ram_bytes:,} bytes with the stack, "
        f"and {built.free_bytes:,} free for detectors."
    )
    say(f"To flash it, in {output}: {built.how_to_flash}")
    say(f"{built.wiring} It runs at {baud} baud.")
