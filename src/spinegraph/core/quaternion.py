"""Unit quaternions, scalar first, on the last axis of arrays that broadcast."""

import numpy as np
from numba import guvectorize

from spinegraph.core import compiled
from spinegraph.core.units import Floats

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])
_CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])


@guvectorize("(f8[:], f8[:], f8[:])", "(n),(n)->(n)", cache=True)
def _multiply(a: Floats, b: Floats, out: Floats) -> None:
    out[0], out[1], out[2], out[3] = compiled.multiply(compiled.quat(a), compiled.quat(b))


@guvectorize("(f8[:], f8[:], f8[:])", "(n),(m)->(m)", cache=True)
def _rotate(q: Floats, vector: Floats, out: Floats) -> None:
    out[0], out[1], out[2] = compiled.rotate(compiled.quat(q), compiled.vec(vector))


def multiply(first: Floats, *others: Floats) -> Floats:
    for other in others:
        first = _multiply(first, other)
    return first


def rotate(q: Floats, vector: Floats) -> Floats:
    return _rotate(q, vector)


def inverse(q: Floats) -> Floats:
    return q * _CONJUGATE


def between(lower: Floats, upper: Floats) -> Floats:
    """`upper` in the frame of `lower`."""
    return _multiply(inverse(lower), upper)


def about_vertical(angle_rad: Floats | float) -> Floats:
    half_rad = np.asarray(angle_rad) / 2
    q = np.zeros((*half_rad.shape, 4))
    q[..., 0], q[..., 3] = np.cos(half_rad), np.sin(half_rad)
    return q


def from_rotation_vector(vector_rad: Floats) -> Floats:
    half_rad = np.linalg.norm(vector_rad, axis=-1, keepdims=True) / 2
    return np.concatenate([np.cos(half_rad), vector_rad / 2 * np.sinc(half_rad / np.pi)], axis=-1)


def to_rotation_vector(q: Floats) -> Floats:
    return 2 * np.copysign(1, q[..., :1]) * q[..., 1:] / np.sinc(angle(q) / (2 * np.pi))[..., None]


def angle(q: Floats) -> Floats:
    return 2 * np.arctan2(np.linalg.norm(q[..., 1:], axis=-1), np.abs(q[..., 0]))


def mean(q: Floats) -> Floats:
    """The mean over the first axis, for rotations that lie close together."""
    total = (q * np.copysign(1, (q * q[0]).sum(axis=-1, keepdims=True))).sum(axis=0)
    return total / np.linalg.norm(total, axis=-1, keepdims=True)


def up_in_body(q: Floats) -> Floats:
    """The vertical as the rotated body sees it, which no heading error can change."""
    return _rotate(inverse(q), np.array([0.0, 0.0, 1.0]))
