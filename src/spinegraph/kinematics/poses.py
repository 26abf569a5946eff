"""The pose of the spine at its sensors, and the angles that follow from it."""

from dataclasses import dataclass

import numpy as np

from spinegraph.core.movements import TWIST
from spinegraph.core.samples import Stream
from spinegraph.core.units import Bools, Floats, Ints
from spinegraph.kinematics import tilt_twist


@dataclass(frozen=True)
class Poses:
    """Frames along the first axis. msg/SegmentPoses.msg says what each field means."""

    stamps_ns: Ints
    segments: Floats
    joints: Floats
    twist_known: bool
    removed_rad: Floats
    magnetic_disturbance: Bools

    def angles(self) -> Stream:
        """Rows of shape (sites, 3), in the order of `Rig.sites`."""
        rotations = np.concatenate([self.segments, self.joints], axis=1)
        return Stream(self.stamps_ns, site_angles_rad(rotations, self.twist_known))


def site_angles_rad(rotations: Floats, twist_known: bool) -> Floats:
    angles_rad = tilt_twist.to_angles(rotations)
    if not twist_known:
        angles_rad[..., TWIST] = np.nan
    return angles_rad
