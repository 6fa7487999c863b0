"""The command line. Each command is a few lines over the Python API."""

import os
import sys
import warnings
from typing import Annotated

import typer

import ictus
from ictus.cli import analyses, demo, firmware, link, recordings, scoring
from ictus.cli.output import note
from ictus.errors import IctusError, IctusWarning

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    recordings.info,
    recordings.calibrate,
    recordings.detect,
    recordings.validate,
    scoring.evaluate,
    scoring.tune,
    firmware.cost,
    firmware.export,
    link.stream,
    link.replay,
    link.ports,
    link.sim,
):
    app.command()(command)
app.add_typer(analyses.app, name="analyze")
app.add_typer(firmware.app, name="firmware")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ictus {ictus.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Fixed-point seizure detectors, from a recording to a microcontroller.

    A research tool, not a medical device.
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 when a check failed, and 2 on bad input."""
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            note(f"warning: {message}")

    link.stop_on_termination()
    with warnings.catch_warnings():
        warnings.simplefilter("always", IctusWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.showwarning = show_once
        try:
            app(arguments, prog_name="ictus")
        except IctusError as error:
            note(f"error: {error}")
            sys.exit(2)
        except BrokenPipeError:  # as after `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
