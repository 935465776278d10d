"""The usual alternative: a random forest on statistics of 2.56 s windows, in floating point."""

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from onbody.training.scoring import class_of

WINDOW_S = 2.56


def windows(recording):
    """The features and the middle sample of each window. Windows overlap by half."""
    size = min(round(WINDOW_S * recording.rate_hz), len(recording.acc_mg))
    firsts = np.arange(0, len(recording.acc_mg) - size + 1, size // 2)
    acc = recording.acc_mg[firsts[:, None] + np.arange(size)].astype(float)
    acc = np.dstack([acc, np.linalg.norm(acc, axis=2)])
    spread = [acc.mean(axis=1), acc.std(axis=1), np.sqrt((acc**2).mean(axis=1))]
    quantiles = np.percentile(acc, (0, 25, 50, 75, 100), axis=1)
    return np.hstack([*spread, *quantiles]), firsts + size // 2


def forest_method(trees):
    def method(training, test):
        features, classes = [], []
        for recording in training:
            rows, middles = windows(recording)
            labels = recording.labels[middles]
            known = (labels != "") & (labels != "run")
            features.append(rows[known])
            classes += map(class_of, labels[known])
        forest = RandomForestClassifier(trees, random_state=0).fit(np.vstack(features), classes)
        calls = []
        for recording in test:
            rows, middles = windows(recording)
            borders = (middles[1:] + middles[:-1]) / 2
            nearest = borders.searchsorted(np.arange(len(recording.acc_mg)))
            calls.append(forest.predict(rows)[nearest])
        return calls

    return method
