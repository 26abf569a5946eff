"""A subject who performs a list of moves. Their pose is an exact function of time."""

from dataclasses import dataclass, replace

import numpy as np

from spinegraph.analysis.guide import RETURN_S, trials_for
from spinegraph.core import anatomy, quaternion
from spinegraph.core.drivers import Simulator
from spinegraph.core.movements import MOVEMENTS
from spinegraph.core.protocol import Protocol
from spinegraph.core.rig import Rig
from spinegraph.core.units import DEGREE, Floats
from spinegraph.kinematics import tilt_twist

_PARTS = {
    "hips": slice(0, 1),
    "lumbar": slice(1, 6),
    "thoracic": slice(6, 18),
    "neck": slice(18, None),
}
# A healthy adult's full effort, in degrees. Right is a little short of left, as in most people.
_RANGES_DEG = {
    "trunk": {
        "flexion": {"hips": 50, "lumbar": 45, "thoracic": 20},
        "extension": {"hips": 8, "lumbar": 16, "thoracic": 8},
        "lateral_left": {"hips": 5, "lumbar": 18, "thoracic": 18},
        "lateral_right": {"hips": 5, "lumbar": 16, "thoracic": 16},
        "rotation_left": {"hips": 14, "lumbar": 7, "thoracic": 30},
        "rotation_right": {"hips": 13, "lumbar": 6, "thoracic": 27},
    },
    "neck": {
        movement: {"neck": size, "thoracic": 2}
        for movement, size in zip(MOVEMENTS, (48, 55, 38, 36, 70, 66), strict=True)
    },
}
# Row by row: what flexion, lateral bend and twist each bring with them in the spine.
_COUPLING = np.array([[1, 0, 0], [0, 1, 0.25], [0, -0.12, 1]])
_PEAK_SPEED = 1.875  # Of a minimum-jerk move, over its mean speed.
_SWAY_HZ = np.array([[0.11, 0.17, 0.07], [0.31, 0.43, 0.23]])


@dataclass(frozen=True)
class Move:
    """Out, hold, back and pause. The movement `turn` is a half turn on the feet, and stays."""

    movement: str
    region: str = "trunk"
    effort: float = 1.0
    hold_s: float = 0.3
    pause_s: float = 0.8
    way_s: float = 0.0  # Zero for as fast as the subject can.


@dataclass(frozen=True)
class Build:
    """What a subject can do."""

    mobility: tuple[float, float, float, float] = (1, 1, 1, 1)  # In the order of `_PARTS`.
    peak_speed_rad_s: float = 90 * DEGREE
    sway_rad: float = 0.1 * DEGREE


BUILDS = {
    "healthy": Build(),
    "stiff": Build((0.2, 0.2, 0.2, 0.2), peak_speed_rad_s=3 * DEGREE),
    "fused_lumbar": Build((1, 0.03, 0.8, 0.9), peak_speed_rad_s=60 * DEGREE),
}


def standard_moves(rig: Rig, repetitions: int) -> list[Move]:
    """Every movement of every region that the rig can see."""
    regions = ["trunk"] + ["neck"] * (rig.trunk_count < len(rig.sensors))
    return [Move(m, region) for region in regions for m in MOVEMENTS for _ in range(repetitions)]


class Subject:
    """Stands, performs the moves, and starts again."""

    def __init__(self, moves: list[Move], build: Build, standing_s: float = 4.0) -> None:
        self._sway_rad = build.sway_rad
        self._peaks_rad = np.array([_joint_angles_rad(move, build) for move in moves])
        self._turns_rad = np.array([np.pi * m.effort * (m.movement == "turn") for m in moves])
        sizes_rad = abs(self._peaks_rad.sum(axis=1)).max(axis=1)
        self._ways_s = np.where(
            self._turns_rad, 3.0, np.maximum(1.3, _PEAK_SPEED * sizes_rad / build.peak_speed_rad_s)
        )
        self._ways_s = np.array(
            [move.way_s or way_s for move, way_s in zip(moves, self._ways_s, strict=True)]
        )
        self._holds_s = np.array([move.hold_s for move in moves])
        lengths_s = 2 * self._ways_s + self._holds_s + [move.pause_s for move in moves]
        self.starts_s = standing_s + np.cumsum(lengths_s) - lengths_s
        self.duration_s = float(standing_s + lengths_s.sum())

    def pose(self, times_s: Floats) -> tuple[Floats, Floats]:
        """Each bone's rotation in the subject's frame, and how far that frame has turned."""
        laps, lap_times_s = np.divmod(np.maximum(times_s, 0), self.duration_s)
        move = np.maximum(np.searchsorted(self.starts_s, lap_times_s, "right") - 1, 0)
        elapsed = (lap_times_s - self.starts_s[move]) / self._ways_s[move]
        out = _minimum_jerk(elapsed)
        back = _minimum_jerk(elapsed - 1 - self._holds_s[move] / self._ways_s[move])

        joints_rad = self._peaks_rad[move] * (out - back)[:, None, None]
        sway_rad = self._sway_rad * np.sin(2 * np.pi * times_s[:, None, None] * _SWAY_HZ)
        joints_rad[:, 0] += sway_rad.sum(axis=1)
        joints_rad[:, 1:] += sway_rad[:, 1:, ::-1] / 20
        bones = tilt_twist.from_angles(joints_rad)
        for bone in range(1, len(anatomy.BONES)):
            bones[:, bone] = quaternion.multiply(bones[:, bone - 1], bones[:, bone])

        turned_rad = np.cumsum(self._turns_rad)
        return bones, laps * turned_rad[-1] + turned_rad[move] - (1 - out) * self._turns_rad[move]

    def true_angles_rad(self, rig: Rig, times_s: Floats) -> Floats:
        """Of shape (times, sites, 3)."""
        segments = self.pose(times_s)[0][:, [sensor.bone for sensor in rig.sensors]]
        joints = quaternion.between(segments[:, :-1], segments[:, 1:])
        return tilt_twist.to_angles(np.concatenate([segments, joints], axis=1))


def subject_for(rig: Rig, options: Simulator, protocol: Protocol | None = None) -> Subject:
    """One who follows the protocol, at the pace of its guide, or else does every movement."""
    if protocol is None:
        return Subject(standard_moves(rig, options.repetitions), BUILDS[options.subject])
    rng, moves = np.random.default_rng(options.seed), []
    for trial in trials_for(protocol, rig):
        for side in trial.sides * trial.repetitions:
            moves.append(Move(side, trial.region))
            if trial.cycle_s:  # Nobody keeps a beat or hits a target exactly.
                effort, pace = rng.normal(1, 0.03, 2)
                moves[-1] = Move(side, trial.region, 0.6 * effort, 0, 0, pace * trial.cycle_s / 2)
        moves[-1] = replace(moves[-1], pause_s=RETURN_S + protocol.standing_s + 1)
    return Subject(moves, BUILDS[options.subject], protocol.standing_s + 1)


def _minimum_jerk(share: Floats) -> Floats:
    x = np.clip(share, 0, 1)
    return x**3 * (10 - 15 * x + 6 * x**2)


def _joint_angles_rad(move: Move, build: Build) -> Floats:
    """The angles of the joint below each bone at the move's peak."""
    angles_rad = np.zeros((len(anatomy.BONES), 3))
    if move.movement == "turn":
        return angles_rad
    axis, sign = MOVEMENTS[move.movement]
    for (part, bones), mobility in zip(_PARTS.items(), build.mobility, strict=True):
        size_rad = sign * _RANGES_DEG[move.region][move.movement].get(part, 0) * DEGREE
        if part == "hips":
            angles_rad[0, axis] = size_rad * mobility
        else:
            weights = anatomy.MOBILITY_DEG[bones, axis]
            angles_rad[bones] = (
                np.outer(weights / weights.sum(), _COUPLING[axis]) * size_rad * mobility
            )
    return angles_rad * move.effort
