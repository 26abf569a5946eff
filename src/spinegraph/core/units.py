"""Array types and unit constants. Inside, everything is SI and stamps are integer nanoseconds."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

DEGREE = math.pi / 180
GRAVITY_M_S2 = 9.80665
MICROTESLA = 1e-6
SECOND_NS = 1_000_000_000

ACC_UNITS = {"m/s^2": 1.0, "m/s2": 1.0, "m/s²": 1.0, "g": GRAVITY_M_S2, "mg": GRAVITY_M_S2 / 1000}
GYRO_UNITS = {"rad/s": 1.0, "deg/s": DEGREE}
MAG_UNITS = {"uT": MICROTESLA, "µT": MICROTESLA, "T": 1.0, "nT": 1e-9, "gauss": 1e-4, "mG": 1e-7}
MAG_UNITS["a.u."] = (
    40 * MICROTESLA
)  # Xsens and Movella scale the field so that the Earth's is about one.
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def wrap(angle_rad: Floats) -> Floats:
    """The same angle between -pi and pi."""
    return (angle_rad + math.pi) % math.tau - math.pi
