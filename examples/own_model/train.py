"""Trains a random forest on the core's feature vectors, and writes it as C with emlearn.

`python train.py night.edf F7-T7,T7-P7` writes own_model.h and ictus_config.h, for main.c.
"""

import copy
import sys
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestClassifier

import ictus


def train(recording: ictus.Recording, config: ictus.Config) -> RandomForestClassifier:
    """Each second is one example: the features of all channels in a row."""
    vectors = ictus.feature_vectors(recording, config)
    is_seizure = np.zeros(len(vectors.time_s), bool)
    for event in recording.events:
        is_seizure |= (vectors.time_s > event.onset_s) & (vectors.time_s <= event.end_s)
    usable = vectors.usable.all(axis=1)
    rows = vectors.values[usable].reshape(usable.sum(), -1)
    return RandomForestClassifier(9, random_state=0).fit(rows, is_seizure[usable])


def write_model(forest: RandomForestClassifier, path: Path) -> None:
    with np.errstate():  # importing emlearn makes every underflow in NumPy an error
        import emlearn

    # scikit-learn tests x <= t, and emlearn x < int(t). This makes them agree on every integer.
    forest = copy.deepcopy(forest)
    for tree in forest.estimators_:
        tree.tree_.threshold[:] = np.floor(tree.tree_.threshold) + 1
    emlearn.convert(forest, method="inline", dtype="int16_t").save(name="own_model", file=path)


def main(path: str, channels: str) -> RandomForestClassifier:
    recording = ictus.read(path)
    config = ictus.calibrate(recording, detectors=["learnt"], channels=channels.split(","))
    forest = train(recording, config)
    write_model(forest, Path("own_model.h"))
    ictus.export(config, "ictus_config.h")
    return forest


if __name__ == "__main__":
    main(*sys.argv[1:])
