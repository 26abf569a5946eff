"""What turns the sensors' orientations into segment rotations, kept up to date ten times a second."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from transforms3d.quaternions import mat2quat

from spinegraph.core import quaternion
from spinegraph.core.notices import NoticeBoard
from spinegraph.core.rig import Rig
from spinegraph.core.settings import Settings
from spinegraph.core.units import DEGREE, Bools, Floats
from spinegraph.fusion import estimate
from spinegraph.kinematics import neutral, tilt_twist
from spinegraph.kinematics.checks import Checks
from spinegraph.kinematics.headings import Headings, Observation
from spinegraph.kinematics.mounting import Mounting


@dataclass(frozen=True)
class Reference:
    """One value for each sensor, with frames on a first axis where they differ."""

    leans: Floats  # The neutral attitudes, less their heading. NaN while a sensor is unknown.
    mounting_rad: Floats
    headings_rad: Floats
    removed_rad: Floats  # The part of the heading that a constraint put there.
    turning: Bools  # While the subject turns on their feet, the lowest sensor sets the facing.

    def segments(self, attitudes: Floats) -> Floats:
        segments = quaternion.multiply(
            quaternion.about_vertical(-self.headings_rad - self.mounting_rad),
            attitudes,
            quaternion.inverse(self.leans),
            quaternion.about_vertical(self.mounting_rad),
        )
        if not self.turning.any():
            return segments
        lowest = np.isfinite(segments[..., 0]).argmax(axis=1)
        facing_rad = tilt_twist.to_angles(segments[np.arange(len(segments)), lowest])[:, 2:]
        return quaternion.multiply(quaternion.about_vertical(-facing_rad * self.turning), segments)


class Attitudes:
    """Reads attitudes from frames. The chain constraint starts from the gyro's own heading."""

    def __init__(self, rig: Rig, settings: Settings) -> None:
        self.twist_known = settings.filter != "accel"
        self.hold = (
            settings.constraint == "chain" and self.twist_known and not rig.import_.drift_free
        )
        self._body_axes = np.array([mat2quat(sensor.body_axes) for sensor in rig.sensors])

    def __call__(self, frames: Floats) -> Floats:
        attitudes = quaternion.multiply(frames[..., estimate.ORIENTATION], self._body_axes)
        if not self.twist_known:
            return tilt_twist.tilt_alone(attitudes)
        if not self.hold:
            return attitudes
        return quaternion.multiply(quaternion.about_vertical(-self.undone_rad(frames)), attitudes)

    def undone_rad(self, frames: Floats) -> Floats:
        return frames[..., estimate.HEADING_CORRECTION] * self.hold


class Tracker:
    """Follows the sensors from one neutral pose on."""

    def __init__(
        self, rig: Rig, reader: Attitudes, pose: Floats, frames: Floats, notices: NoticeBoard
    ) -> None:
        """`pose` holds the neutral attitudes, and `frames` the steps that they were taken from."""
        self._reader = reader
        self.holds = reader.hold
        self.leans = _without_heading(pose)
        self._previous = pose
        self._recent: deque[Floats] = deque(maxlen=neutral.WINDOW + 1)
        self._posture = neutral.Posture(rig, notices)

        health = frames.mean(axis=0)
        health[:, estimate.RESTARTS] = frames[-1, :, estimate.RESTARTS]
        self.headings = Headings(rig, self._observe(pose, health), reader.hold, notices)
        self._unconstrained_rad = self.headings.drifts_rad + reader.undone_rad(health)
        self.mounting = Mounting(rig)
        self.checks = Checks(rig, notices)

    def sits_as_in(self, earlier: "Tracker") -> Bools:
        """Which sensors have not been moved on the skin since an earlier neutral pose."""
        return (
            quaternion.angle(quaternion.between(earlier.leans, self.leans)) < 10 * DEGREE
        ) & ~earlier.checks.fallen

    def improve(self, pose: Floats) -> None:
        """Takes a better estimate of the same neutral pose."""
        self.leans = np.where(np.isnan(pose + self.leans), self.leans, _without_heading(pose))

    def step(self, frame: Floats, attitudes: Floats) -> Reference:
        if np.isnan(self.leans).any():
            self._admit_late_sensors(attitudes)
        attitudes = np.where(self.checks.fallen[:, None], np.nan, attitudes)
        seen = self._observe(attitudes, frame)
        self.checks.step(seen.bends_rad, seen.turned_rad)
        if not self._reader.twist_known:
            zeros = np.zeros(len(attitudes))
            angles_rad = np.column_stack([seen.bends_rad, zeros])
            self.mounting.step(angles_rad)
            self.checks.check_angles(angles_rad)
            leans = np.where(self.checks.fallen[:, None], np.nan, self.leans)
            return Reference(leans, self.mounting.applied_rad, zeros, zeros, np.array([False]))

        was_lost = self.headings.lost.copy()
        self.headings.step(seen)
        drifts_rad = self.headings.drifts_rad
        rejoined = was_lost & ~self.headings.lost
        self._unconstrained_rad[rejoined] = (drifts_rad + self._reader.undone_rad(frame))[rejoined]
        unknown = self.headings.lost | self.checks.fallen | np.isnan(attitudes[:, 0])
        leans = np.where(unknown[:, None], np.nan, self.leans)
        headings_rad = drifts_rad + self.headings.facing.angle_rad
        nominal = quaternion.multiply(
            quaternion.about_vertical(-headings_rad), attitudes, quaternion.inverse(leans)
        )
        angles_rad = tilt_twist.to_angles(nominal)
        self.mounting.step(angles_rad)
        self.checks.check_angles(angles_rad)
        return Reference(
            leans,
            self.mounting.applied_rad,
            headings_rad,
            drifts_rad + self._reader.undone_rad(frame) - self._unconstrained_rad,
            np.array([self.headings.facing.turning]),
        )

    def _observe(self, attitudes: Floats, frame: Floats) -> Observation:
        upright = quaternion.multiply(attitudes, quaternion.inverse(self.leans))
        angles_rad = tilt_twist.own_angles(upright)
        turned_rad = quaternion.angle(quaternion.between(self._previous, attitudes))
        self._previous = attitudes
        applied_rad = frame[:, estimate.HEADING_CORRECTION] - self._reader.undone_rad(frame)
        magnetic_rad = frame[:, estimate.MAGNETIC_HEADING] - applied_rad
        return Observation(angles_rad[:, 2], angles_rad[:, :2], turned_rad, frame, magnetic_rad)

    def _admit_late_sensors(self, attitudes: Floats) -> None:
        """A sensor that missed the neutral pose gets its own when the others are back in theirs."""
        self._recent.append(attitudes)
        recent = np.array(self._recent)
        offsets_rad = quaternion.angle(quaternion.between(self.leans, _without_heading(attitudes)))
        if neutral.is_still(recent) and np.fmax.reduce(offsets_rad) < 3 * DEGREE:
            pose = quaternion.mean(recent)
            self._posture.report_misaligned(pose)
            late = np.isnan(self.leans[:, 0]) & ~self._posture.misaligned(pose)
            self.leans[late] = _without_heading(pose)[late]


def _without_heading(attitudes: Floats) -> Floats:
    return quaternion.multiply(
        quaternion.about_vertical(-neutral.heading_rad(attitudes)), attitudes
    )
