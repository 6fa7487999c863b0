"""Holds the C core against the bit-true model and the float reference."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from ictus.arrays import Floats, Ints
from ictus.config import Config, settings_of
from ictus.core.binding import Piece, run_core
from ictus.core.events import ALL, Events, Kind, first_difference
from ictus.errors import IctusError, warn
from ictus.io.recording import Recording
from ictus.pipeline.job import Job, Overrides, prepare
from ictus.reference.methods import Consensus, LifPredict, ProtectedConsensus, Psi
from ictus.reference.model import Model, in_order
from ictus.reference.runs import split_runs
from ictus.reference.tolerances import in_unevenness

_MOST_VALUES = 2**28  # the references hold the whole signal, several times over
_SCATTER_POINTS = 4000


@dataclass(frozen=True, eq=False)
class Validation:
    """How one detector of the core compares with the references."""

    bit_exact: bool
    within_tolerance: bool
    errors: Mapping[str, float]  # "compared", and the 99th percentile and maximum with their unit
    alarms_s: tuple[float, ...]
    differing_alarms_s: tuple[float, ...]  # raised by only one of the core and the float reference
    clipped_samples: int
    first_difference: str  # from the bit-true model, if any
    _scatter: Floats = field(repr=False)  # some of the (reference, core) values, for a report

    @property
    def passed(self) -> bool:
        return self.bit_exact and self.within_tolerance

    def summary(self) -> dict[str, Any]:
        """Return what `ictus validate --json` prints for this detector."""
        plain = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        errors = plain.pop("errors")
        return {**plain, **errors}


VALIDATION_HEADER = [
    "bit-exact",
    "in-tolerance",
    "compared",
    "error-99%",
    "error-max",
    "alarms-differ",
    "clipped",
]


def validation_cells(result: Validation) -> list[object]:
    (_, count), (name, typical), (_, largest), *_ = result.errors.items()
    unit = name.rpartition("_")[2].replace("db", "dB")
    checks = ["yes" if passed else "NO" for passed in (result.bit_exact, result.within_tolerance)]
    errors = [f"{typical:.3g} {unit}", f"{largest:.3g} {unit}"]
    return [*checks, count, *errors, len(result.differing_alarms_s), result.clipped_samples]


def _digitise(job: Job) -> tuple[list[Piece], list[Floats], int]:
    adc = job.adc()
    pieces: list[Piece] = []
    unrounded, held = [], 0
    for piece in adc.analogue():
        if isinstance(piece, int):
            pieces.append(piece)
            continue
        if (held := held + piece.size) > _MOST_VALUES:
            raise IctusError(
                f"{job.signal.recording.name} is too long to validate at once. Choose a part with "
                f"--start and --stop, of up to {held // piece.shape[1] // job.program.rate_hz} s."
            )
        pieces.append(frames := adc.convert(piece))
        unrounded.append(np.where(np.isinf(piece), frames, piece))
    return pieces, unrounded, adc.clipped_samples


def _alarms(events: Events) -> Ints:
    samples: Ints = events["sample"][events["kind"] == Kind.ALARM]
    return samples


def validate(
    recording: Recording, config: Config | None = None, **overrides: Unpack[Overrides]
) -> dict[str, Validation]:
    """Compare each detector with its two references.

    The float reference gets the signal before the ADC, so the errors include what `lsb_uv` and
    `adc_bits` cost.
    """
    job = prepare(recording, config, overrides, report_pairs=True)
    pieces, unrounded, clipped = _digitise(job)
    runs, quality = split_runs(job.program, pieces, iter(unrounded))
    events = in_order(run_core(job.program, pieces))
    input_difference = first_difference(events[events["detector"] == ALL], in_order(quality))

    def seconds(samples: Ints) -> tuple[float, ...]:
        return tuple(((samples + job.signal.first) / job.program.rate_hz).tolist())

    results = {}
    for index, (name, settings) in enumerate(settings_of(job.config).items()):
        model, own = Model(job.program, index, runs), events[events["detector"] == index]
        if not model.has_windows:
            raise IctusError(
                f"{recording.name} is too short for one window of {name}, so there is nothing to "
                "compare. Give a longer recording, or a shorter window."
            )
        exact = model.exact()
        difference = input_difference or first_difference(own, in_order(model.events(exact)))
        ideal, applies = model.ideal(settings, job.config.lsb_uv)
        wanted = (
            own["kind"] == Kind.PAIR if isinstance(model.method, Psi) else own["kind"] <= Kind.FAULT
        )
        # The core does not report the spike rate behind F, so the model's stands in.
        shown = exact if isinstance(model.method, LifPredict) else own["value"][wanted]
        right, steady = ideal, (True, dict[str, float]())
        if isinstance(model.method, ProtectedConsensus):  # its two parts are judged apart
            sound = applies & ~model.series(exact).faulty
            steady = in_unevenness(exact[sound, -1], ideal[sound, -1])
            right = np.dstack([ideal[:, :, :-1], exact[:, :, -1]])
        if isinstance(model.method, Consensus):
            right = model.series(right).values
        pairs = np.stack([right[applies], np.resize(shown, right.shape)[applies]], axis=1)
        within, errors = model.method.errors(pairs[:, 1], pairs[:, 0])
        if not len(pairs):
            warn(f"{recording.name}: the signal is too small or faulty to measure {name}'s error.")
        results[name] = Validation(
            bit_exact=not difference,
            within_tolerance=within and steady[0],
            errors=errors | steady[1],
            alarms_s=seconds(_alarms(own)),
            differing_alarms_s=seconds(np.setxor1d(_alarms(own), _alarms(model.events(ideal)))),
            clipped_samples=clipped,
            first_difference=difference,
            _scatter=pairs[:: len(pairs) // _SCATTER_POINTS + 1].copy(),
        )
    return results
