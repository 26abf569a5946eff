"""Other libraries' answers, for tests and benchmarks alike."""

import importlib.util
from pathlib import Path

import numpy as np
from sklearn.metrics import accuracy_score, precision_score, recall_score
from sklearn.model_selection import LeaveOneGroupOut


def rosenstein(series, dimension, delay, exclude, horizon):
    # Importing nolds itself also loads its sample data, which fails on some Python versions.
    path = Path(importlib.util.find_spec("nolds").origin).with_name("measures.py")
    spec = importlib.util.spec_from_file_location("nolds_measures", path)
    spec.loader.exec_module(measures := importlib.util.module_from_spec(spec))
    return measures.lyap_r(series, dimension, delay, exclude, trajectory_len=horizon, fit="poly")


def leave_one_subject_out(model, angles, labels, subjects):
    """The mean accuracy, sensitivity, specificity and precision, from scikit-learn alone."""
    found = []
    for train, test in LeaveOneGroupOut().split(angles, labels, subjects):
        pair = labels[test], model.fit(angles[train], labels[train]).predict(angles[test])
        recalls = recall_score(*pair, labels=[1, 0], average=None)
        found.append([accuracy_score(*pair), *recalls, precision_score(*pair, zero_division=0)])
    return np.mean(found, axis=0)
