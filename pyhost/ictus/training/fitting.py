"""From examples to a whole detector: its weights, threshold and least time."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from ictus.arrays import Floats, Ints
from ictus.detectors.learnt import FEATURES, MOST_WEIGHT, Learnt, term
from ictus.pipeline.vectors import LEARNT
from ictus.reference.evidence import Evidence
from ictus.reference.rules import Series
from ictus.reference.scores import scored
from ictus.training.discriminant import USUAL_RISE, Discriminant, discriminant, expected_rise
from ictus.training.examples import Examples, rows_of

# Thresholds and levels are in standard deviations of ordinary EEG, above its mean score.
_LEAST_THRESHOLD = 1.75
_SHARE_OF_LEVEL = 0.55  # strong seizures leave room for a higher threshold
_THRESHOLD_STEP = 0.125
_CLEAR_LEVEL = 3.0  # an onset this clear in every seizure may be learnt by itself
_START_S, _ONSET_S = 30, 5
_PERSIST_S = (2, 3, 5, 8)
_MOST_ORDINARY = 10_000  # windows behind the covariance
_PART = 2**15  # windows that are scored at once


@dataclass(frozen=True)
class Wishes:
    max_false_per_hour: float
    best_channels: int | None
    seed: int


@dataclass(frozen=True, eq=False)
class Model:
    channels: tuple[str, ...]  # all that were measured
    kept: Ints
    weights: Floats  # [channel, feature], rounded as in the file
    threshold: float = _LEAST_THRESHOLD
    persist_s: int = _PERSIST_S[0]

    @property
    def k(self) -> float:
        return float(f"{2 ** (self.threshold + self.usual):.4g}")

    @property
    def usual(self) -> float:
        return USUAL_RISE * float(self.weights.sum())

    def settings(self) -> dict[str, Any]:
        weights = {
            f"{self.channels[channel]} / {FEATURES[feature]}": self.weights[channel, feature]
            for channel, feature in np.argwhere(self.weights)
        }
        own = {"weights": weights, "k": self.k, "persist_s": self.persist_s}
        return {f"{LEARNT}.{key}": value for key, value in own.items()}

    def scores(self, vectors: Series) -> Series:
        """Return the values that the core would give, bit for bit."""
        terms = np.array([term(c, f, self.weights[c, f]) for c, f in np.argwhere(self.weights)])
        starts = range(0, max(len(vectors.ends), 1), _PART)
        parts = [scored(rows_of(vectors, slice(n, n + _PART)), terms) for n in starts]
        names = ("values", "faulty", "ready")
        return replace(vectors, **{n: np.concatenate([getattr(p, n) for p in parts]) for n in names})

    def alarms(self, scores: Series) -> list[int]:
        """Return the windows of the alarms."""
        evidence = Evidence(1, self.persist_s, 1, Learnt.block_s)
        verdicts = evidence.weigh(scores, np.full_like(scores.values, self.k))
        return [window for window, _ in verdicts.alarms]


def _rounded(found: Discriminant, channels: tuple[str, ...]) -> Model:
    return Model(channels, found.kept, np.clip(found.weights, -MOST_WEIGHT, MOST_WEIGHT).round(3))


def _levels(model: Model, examples: Examples, seconds: int) -> list[float]:
    """Return the score that each seizure holds for a quarter of its first seconds."""
    starts = (model.scores(rows_of(examples.series, s.first(seconds))) for s in examples.seizures)
    return [float(np.quantile(np.log2(each.values), 0.75)) - model.usual for each in starts]


def _near_alarms(model: Model, examples: Examples) -> Series:
    """Return the ordinary windows that could add evidence, and those in which it leaks away."""
    scores, reach = model.scores(examples.series), 4 * _PERSIST_S[-1] + 1
    is_near = maximum_filter1d((scores.values[:, 0] > model.k) & examples.ordinary, reach)
    return rows_of(scores, np.flatnonzero(is_near & examples.ordinary))


def _quiet_enough(model: Model, near: Series, allowed: int) -> Model:
    """Raise the threshold until ordinary EEG gives no more alarms than are allowed."""
    if not len(near.ends) or len(model.alarms(near)) <= allowed:
        return model
    highest = math.log2(near.values.max()) - model.usual
    low, high = 0, math.ceil((highest - model.threshold) / _THRESHOLD_STEP) + 1

    def raised(steps: int) -> Model:
        return replace(model, threshold=model.threshold + steps * _THRESHOLD_STEP)

    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if len(raised(middle).alarms(near)) <= allowed else (middle, high)
    return raised(high)


def _shortfall(model: Model, examples: Examples) -> tuple[int, float]:
    """Return the seizures that it misses, and the sum of its delays in the others."""
    delays = [
        seizure.since_s[alarms[0]]
        for seizure in examples.seizures
        if (alarms := model.alarms(model.scores(rows_of(examples.series, seizure.rows))))
    ]
    return len(examples.seizures) - len(delays), sum(delays)


def fit(examples: Examples, wishes: Wishes) -> Model:
    """Make every choice from these examples alone. They must hold a seizure."""
    rows = np.flatnonzero(examples.ordinary)
    sample = np.random.default_rng(wishes.seed).permutation(rows)[:_MOST_ORDINARY]
    ordinary = examples.counted(np.sort(sample))
    allowed = math.floor(wishes.max_false_per_hour * len(rows) / 3600)
    models = []
    for seconds in (_START_S, _ONSET_S):
        means = [examples.counted(each.first(seconds)).mean(axis=0) for each in examples.seizures]
        rise = expected_rise(np.mean(means, axis=0), len(means))
        found = discriminant(rise, ordinary, len(rows), wishes.best_channels)
        model = _rounded(found, examples.channels)
        levels = _levels(model, examples, seconds)
        if seconds == _ONSET_S and min(levels) < _CLEAR_LEVEL:
            continue
        threshold = max(_LEAST_THRESHOLD, _SHARE_OF_LEVEL * float(np.median(levels)))
        near = _near_alarms(model := replace(model, threshold=threshold), examples)
        models += [_quiet_enough(replace(model, persist_s=s), near, allowed) for s in _PERSIST_S]
    return min(models, key=lambda model: _shortfall(model, examples))
