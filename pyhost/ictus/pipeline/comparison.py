"""Compares the core with a reference as their results come, and keeps only what is needed."""

import numpy as np

from ictus.arrays import Floats
from ictus.core.events import ALL, EVENT, Events, Kind, first_difference
from ictus.detectors.learnt import FEATURES
from ictus.reference import following, scores, tolerances
from ictus.reference.methods import Consensus, Learnt, LifPredict, Method, ProtectedConsensus, Psi
from ictus.reference.model import Outcome

_SCATTER_POINTS = 4000


def _families(events: Events) -> dict[int, Events]:
    """Within a family, the core and the model give their events in the same order."""
    is_gap = (events["kind"] == Kind.QUALITY) & (events["channel"] == ALL)
    family = np.where(is_gap, 0, np.maximum(events["kind"], Kind.FAULT))
    return {number: events[family == number] for number in np.unique(family).tolist()}


def _rises(outcome: Outcome) -> Floats:
    """Return the features of `learnt` that have a baseline, as factors."""
    assert outcome.series.vectors is not None
    factors: Floats = np.exp2(outcome.series.vectors[:, :, :-1] / scores.Q8)
    return factors


class Backlog:
    """One detector's events from the core, until the bit-true model has given its own."""

    def __init__(self) -> None:
        self._waiting: dict[int, Events] = {}
        self._difference = ""
        self.alarms: set[int] = set()

    def add(self, events: Events) -> None:
        self.alarms.update(events["sample"][events["kind"] == Kind.ALARM].tolist())
        for family, own in _families(events).items():
            self._waiting[family] = np.concatenate([self._waiting.get(family, own[:0]), own])

    def check(self, expected: Events) -> dict[int, Events]:
        """Return, by family, the core's events that stand in the place of these."""
        taken = {}
        for family, own in _families(expected).items():
            waiting = self._waiting.get(family, own[:0])
            taken[family], self._waiting[family] = waiting[: len(own)], waiting[len(own) :]
            self._difference = self._difference or first_difference(taken[family], own)
        return taken

    def close(self) -> str:
        """Return the first difference, if there was one."""
        left = np.concatenate([np.zeros(0, EVENT), *self._waiting.values()])
        return self._difference or first_difference(left, left[:0])


class Accuracy:
    """One detector's errors against the float reference, over at most `most_s` seconds."""

    def __init__(self, method: Method, most_s: float) -> None:
        self._method, detector = method, method.detector
        width = len(method.pairs[0]) if isinstance(method, Psi) else len(detector.channels)
        width *= len(FEATURES) if isinstance(method, Learnt) else 1
        most_values = (most_s / detector.step_s + 1) * width
        self._tally = tolerances.Tally(method.tolerance, most_values)
        self._unevenness = tolerances.Tally(tolerances.in_unevenness, most_values)
        self._stride = 1
        self.scatter: Floats = np.zeros((0, 2))  # some of the (reference, core) values
        self.ideal_alarms: set[int] = set()
        self.windows = 0

    def add(self, core: dict[int, Events], exact: Outcome, ideal: Outcome) -> None:
        method, right, applies = self._method, ideal.measures, ideal.applies
        assert applies is not None
        shown = core[Kind.PAIR if isinstance(method, Psi) else Kind.FAULT]["value"]
        if isinstance(method, LifPredict):  # the core does not report the spike rate behind F
            shown = exact.measures
        if isinstance(method, Consensus):
            right = ideal.series.values
        if isinstance(method, ProtectedConsensus):  # its two parts are judged apart
            uneven = exact.measures[:, :, -1].astype(float), ideal.measures[:, :, -1]
            sound = applies & ~exact.series.faulty
            self._unevenness.add(uneven[0][sound], uneven[1][sound])
        if isinstance(method, Learnt):  # its score can be no better than its features
            shown, right = _rises(exact), _rises(ideal)
            applies = np.broadcast_to(applies[:, :, None], right.shape)
        elif isinstance(method, ProtectedConsensus):
            right = following.with_other_unevenness(ideal.series, uneven[1], uneven[0])
        pairs = np.stack([right[applies], np.resize(shown, right.shape)[applies]], axis=1)
        self._tally.add(pairs[:, 1], pairs[:, 0])
        self._sample(pairs)
        self.ideal_alarms.update(
            ideal.events["sample"][ideal.events["kind"] == Kind.ALARM].tolist()
        )
        self.windows += len(right)

    def _sample(self, pairs: Floats) -> None:
        self.scatter = np.concatenate([self.scatter, pairs[:: self._stride]])
        while len(self.scatter) > _SCATTER_POINTS:
            self.scatter, self._stride = self.scatter[::2].copy(), 2 * self._stride

    def result(self) -> tolerances.Errors:
        within, errors = self._tally.result()
        if isinstance(self._method, ProtectedConsensus):
            is_even, figures = self._unevenness.result()
            errors["p99_unevenness_error_octaves"] = figures["p99_error_octaves"]
            within &= is_even
        return within, errors
