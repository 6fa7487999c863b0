"""The weights: the direction in which seizures stand out most from ordinary EEG.

This is Fisher's discriminant with fixed signs. A few minutes of EEG do not show what a day holds,
so the spread of ordinary EEG is mostly a prior, to which the recordings add. All sizes are octaves.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ictus.arrays import Bools, Floats, Ints
from ictus.detectors.learnt import FEATURES, MAX_TERMS
from ictus.errors import need

USUAL_RISE = 0.4  # the mean of a counted feature in ordinary EEG

# Each row has a standard deviation for each of FEATURES. What a channel does by itself:
_CHANCE = np.array([0.8, 0.8, 0.8, 0.8, 0.7, 0.7, 0.6, 0.6, 0.5, 0.8, 0.8])
# What moves several features together:
_CAUSES = np.array(
    [
        [0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.0, 0.0],  # another day, or other electrodes
        [0.0, 0.1, 0.15, 0.3, 0.6, 0.9, 1.0, 1.0, 0.7, 0.6, 0.0],  # muscle
        [0.8, 0.7, 0.55, 0.4, 0.3, 0.25, 0.25, 0.25, 0.4, 0.0, 0.8],  # movement and blinks
        [0.0, 0.0, 0.25, 0.8, 0.25, 0.0, 0.0, 0.0, 0.4, 0.25, 0.0],  # closing the eyes
        *(0.25 * np.eye(len(FEATURES))),  # drowsiness, and other slow changes of one band
    ]
)
_LOCAL_SHARE = 0.5  # each cause acts on all channels, and this much again on each alone
_HALF_TRUSTED_S = 600  # so much ordinary EEG adds half of its covariance
_MOST_CANDIDATES = 24  # channels

_SIGNS_OF_ARTEFACT = np.isin(FEATURES, ["slow", "unevenness"])  # they only ever count against
_SIGNS_OF_MUSCLE = np.isin(FEATURES, ["high beta", "gamma"])  # they do, unless seizures raise them
_RHYTHM = np.isin(FEATURES, ["delta", "theta"])
_NEIGHBOURS = slice(FEATURES.index("delta"), FEATURES.index("high beta") + 1)


def prior_covariance(channels: int) -> Floats:
    together = _CAUSES.T @ _CAUSES
    alone = np.diag(_CHANCE**2) + _LOCAL_SHARE * together
    covariance: Floats = np.kron(np.ones((channels, channels)), together)
    return covariance + np.kron(np.eye(channels), alone)


def expected_rise(seen: Floats, seizures: int) -> Floats:
    """From the mean [channel, feature] rise of some seizures to that of the next.

    It may spread further, and be a little faster or slower. The fewer were seen, the more so.
    """
    rise = seen - USUAL_RISE
    varied = np.maximum(rise, 0)
    varied = (varied + varied.mean(axis=0)) / 2
    bands = np.pad(varied[:, _NEIGHBOURS], ((0, 0), (1, 1)), "edge")
    varied[:, _NEIGHBOURS] = (bands[:, :-2] + 2 * bands[:, 1:-1] + bands[:, 2:]) / 4
    expected: Floats = (seizures * rise + varied) / (seizures + 1)
    # If nothing rose at all, this leaves the rhythm that most seizures have.
    expected[:, _RHYTHM] = np.maximum(expected[:, _RHYTHM], 0.01)
    return expected


@dataclass(frozen=True, eq=False)
class Discriminant:
    kept: Ints  # the channels that the detector hears
    weights: Floats  # [channel, feature]; ordinary EEG moves their sum by about 1


class _Problem:
    """The fit on some of the channels."""

    def __init__(self, rise: Floats, ordinary: Floats, ordinary_s: int, channels: Ints) -> None:
        self._shape, self._channels = rise.shape, channels
        self._rise, self._spread = rise[channels], prior_covariance(len(channels))
        if len(ordinary) > 2:
            shrunk = need("sklearn.covariance", "train", "Training").ledoit_wolf
            seen = shrunk(ordinary[:, channels].reshape(len(ordinary), -1))[0]
            self._spread += seen * ordinary_s / (ordinary_s + _HALF_TRUSTED_S)
        is_unraised = self._rise < USUAL_RISE
        self._signs = np.where(_SIGNS_OF_ARTEFACT | (_SIGNS_OF_MUSCLE & is_unraised), -1, 1).ravel()

    def _solve(self, allowed: Bools) -> Floats:
        signs, spread = self._signs[allowed], self._spread[np.ix_(allowed, allowed)]
        root = cholesky(spread * np.outer(signs, signs))
        # A low feature is no sign of a seizure: those that count against only cancel artefacts.
        rise = np.where(signs < 0, np.maximum(self._rise.ravel()[allowed], 0), self._rise.ravel()[allowed])
        regression = need("sklearn.linear_model", "train", "Training").LinearRegression
        fit = regression(positive=True, fit_intercept=False)
        sizes = fit.fit(root, solve_triangular(root, signs * rise, trans="T")).coef_
        weights = np.zeros(len(allowed))
        weights[allowed] = signs * sizes / np.linalg.norm(root @ sizes)
        return weights

    def weights(self) -> Floats:
        """Return [channel, feature] over all channels, with no more terms than the core takes."""
        own = self._solve(np.ones(len(self._signs), bool))
        if np.count_nonzero(own) > MAX_TERMS:
            largest = np.argsort(-np.abs(own), kind="stable")[:MAX_TERMS]
            own = self._solve(np.isin(np.arange(len(own)), largest))
        weights = np.zeros(self._shape)
        weights[self._channels] = own.reshape(self._rise.shape)
        return weights


def _best(merits: Floats, count: int) -> Ints:
    return np.sort(np.argsort(-merits, kind="stable")[:count])


def discriminant(rise: Floats, ordinary: Floats, ordinary_s: int, keep: int | None) -> Discriminant:
    """`ordinary` is [window, channel, feature]: a sample of `ordinary_s` seizure-free seconds."""
    signs_of_seizure = np.maximum(rise[:, ~_SIGNS_OF_ARTEFACT], 0)
    strength = (signs_of_seizure**2).sum(axis=1)
    candidates = _best(strength, _MOST_CANDIDATES)
    weights = _Problem(rise, ordinary, ordinary_s, candidates).weights()
    if keep is None or keep >= len(rise):
        return Discriminant(np.arange(len(rise)), weights)
    kept = _best((np.maximum(weights, 0) * rise).sum(axis=1) + 1e-6 * strength, keep)
    candidates = kept[_best(strength[kept], _MOST_CANDIDATES)]
    return Discriminant(kept, _Problem(rise, ordinary, ordinary_s, candidates).weights())
