"""Tilt/twist angles (Crawford et al. 1999), for x forward, y left and z up.

The last axis holds flexion, lateral bend and twist: positive forward, left and left.
The only singularity is at 180° of tilt.
"""

import math

from numba import guvectorize

from spinegraph.core import compiled as c
from spinegraph.core.units import Floats

_THREE, _FOUR = (0.0,) * 3, (0.0,) * 4


@c.kernel
def _angles(q: Floats) -> c.Vec:
    sign = math.copysign(1.0, q[0])
    w, x, y, z = sign * q[0], sign * q[1], sign * q[2], sign * q[3]
    # Where the up axis points, and the sine of half the tilt times its cosine.
    forward, left = w * y + x * z, y * z - w * x
    size = math.hypot(forward, left)
    tilt_per_size = 2 * math.atan2(math.hypot(x, y), math.hypot(w, z)) / (size + 1e-300)
    return forward * tilt_per_size, left * tilt_per_size, 2 * math.atan2(z, w)


@guvectorize("(f8[:], f8[:], f8[:])", "(n),(m)->(m)", cache=True)
def _to_angles(q: Floats, _shape: Floats, out: Floats) -> None:
    c.store(out, _angles(q))


@guvectorize("(f8[:], f8[:], f8[:])", "(n),(m)->(m)", cache=True)
def _from_angles(angles_rad: Floats, _shape: Floats, out: Floats) -> None:
    half_rad = math.hypot(angles_rad[0], angles_rad[1]) / 2 + 1e-300
    factor = math.sin(half_rad) / half_rad / 2
    tilt = (math.cos(half_rad), -angles_rad[1] * factor, angles_rad[0] * factor, 0.0)
    c.store(out, c.multiply(tilt, c.about_vertical(angles_rad[2])))


def to_angles(q: Floats) -> Floats:
    return _to_angles(q, _THREE)


def from_angles(angles_rad: Floats) -> Floats:
    return _from_angles(angles_rad, _FOUR)
