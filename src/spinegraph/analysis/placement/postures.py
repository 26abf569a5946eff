"""Samples of one movement, each labelled with one of two postures."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from spinegraph.core.units import Floats, Ints


@dataclass(frozen=True)
class Postures:
    angles_deg: Floats  # Of shape (rows, sensors), in the plane of the movement.
    labels: Ints  # 1 for flexed or left, 0 for upright or right.
    subjects: np.ndarray

    def of(self, subjects: Iterable[str]) -> "Postures":
        rows = np.isin(self.subjects, list(subjects))
        return Postures(self.angles_deg[rows], self.labels[rows], self.subjects[rows])

    @property
    def subject_names(self) -> list[str]:
        return np.unique(self.subjects).tolist()


def posture_labels(angles: Floats) -> Ints:
    """1 where the angle is above the midpoint of the extremes before and after it."""
    prominence = np.ptp(angles) / 5
    turns = [find_peaks(sign * angles, prominence=prominence)[0] for sign in (1, -1)]
    extremes = np.unique(np.concatenate([[0, len(angles) - 1], *turns]))
    labels = np.zeros(len(angles), np.int64)
    for start, end in pairwise(extremes):
        labels[start : end + 1] = angles[start : end + 1] > (angles[start] + angles[end]) / 2
    return labels
