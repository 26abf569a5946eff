"""Notices what no spine does: the signs of a wrong rig or a loose sensor."""

import numpy as np

from spinegraph.core.anatomy import bone_index
from spinegraph.core.movements import FLEXION, TWIST
from spinegraph.core.notices import NoticeBoard
from spinegraph.core.rig import Rig
from spinegraph.core.units import DEGREE, Floats, wrap
from spinegraph.kinematics.neutral import STEP_S

_AWAY_RAD = 6 * DEGREE
_BENT_RAD = 12 * DEGREE
_MOVING_RAD = 5 * DEGREE
_ROCKING_RAD = 18 * DEGREE
_CROOKED_RAD = 50 * DEGREE  # Between two sensors that are turned opposite ways on the skin.
_ENOUGH_STEPS = 12


class Checks:
    def __init__(self, rig: Rig, notices: NoticeBoard) -> None:
        self._rig, self._notices = rig, notices
        count = len(rig.sensors)
        self._bend_limits_rad = (1.1 * np.diff(rig.reach_deg[:, 0]) + 35) * DEGREE
        self.fallen = np.zeros(count, bool)

        self._recent_turns_rad = np.zeros(count)
        self._away_s = np.zeros(count)
        self._alone_s = np.zeros(count)
        # For each plane, sums over the steps in which the trunk moves in it.
        self._order_ratios = np.full((3, rig.trunk_count - 1), 1.2)
        # People lift their head as they bend: in Franco's subjects T1 flexed 18° less than T6.
        self._order_ratios[
            FLEXION, [s.bone >= bone_index("T3") for s in rig.sensors[1 : rig.trunk_count]]
        ] = 1.5
        self._moving_steps = np.zeros(3, int)
        self._axis_squares = np.zeros((3, rig.trunk_count))
        # Sums over the steps in which the trunk is bent.
        self._bent_steps = 0
        self._squares = np.zeros(rig.trunk_count)
        self._products = np.zeros(rig.trunk_count - 1, complex)

    def step(self, bends_rad: Floats, turned_rad: Floats) -> None:
        """Takes each segment's flexion and lateral bend, as gravity shows them."""
        tilts = np.where(self.fallen, np.nan, bends_rad[:, 0] + 1j * bends_rad[:, 1])
        self._recent_turns_rad = 0.8 * self._recent_turns_rad + np.nan_to_num(turned_rad)
        self._check_joints(tilts)
        self._check_returns(abs(tilts))
        trunk = tilts[: self._rig.trunk_count]
        if abs(trunk).max() > _BENT_RAD:
            self._check_range(trunk[-1])
            self._bent_steps += 1
            self._squares += abs(trunk) ** 2
            self._products += trunk[1:] * trunk[:-1].conj()
            if self._bent_steps % 100 == 0:
                self._check_directions()

    def check_angles(self, angles_rad: Floats) -> None:
        """Takes each segment's angles, once its heading is known."""
        trunk = angles_rad[: self._rig.trunk_count]
        self._check_rocking(trunk[:, TWIST])
        sizes_rad = abs(trunk).max(axis=0)
        if sizes_rad.max() > _MOVING_RAD:
            axis = sizes_rad.argmax()
            self._moving_steps[axis] += 1
            self._axis_squares[axis] += trunk[:, axis] ** 2
            if self._moving_steps.sum() % 100 == 0:
                self._check_order()

    def _check_order(self) -> None:
        """In every plane, each sensor moves as far as the one below it and a little more."""
        names, seen = self._rig.names, self._moving_steps >= _ENOUGH_STEPS
        sizes_rad = np.sqrt(self._axis_squares[seen] / self._moving_steps[seen, None])
        swapped = sizes_rad[:, :-1] > self._order_ratios[seen] * sizes_rad[:, 1:] + 1 * DEGREE
        for lower in np.flatnonzero(swapped.any(axis=0)):
            self._notices.post(
                names[lower],
                "wrong_order",
                f"it moves further than {names[lower + 1]}, which the rig places above it. "
                "Check that the two are not swapped.",
            )

    def _check_rocking(self, twists_rad: Floats) -> None:
        """A segment's twist lies between its neighbours', unless its sensor rocks on the skin."""
        steps_rad = wrap(np.diff(twists_rad))
        rocking = (steps_rad[:-1] * steps_rad[1:] < 0) & (
            np.minimum(abs(steps_rad[:-1]), abs(steps_rad[1:])) > _ROCKING_RAD
        )
        for i in np.flatnonzero(rocking):
            self._notices.post(
                self._rig.names[i + 1],
                "sensor_rocks",
                "it twists far beyond the sensors on both sides of it, so it probably rocks on the "
                "skin. Its twist, and that of its joints, is doubtful: give it a wider support.",
            )

    def finish(self) -> None:
        self._report_slips((self._away_s > 4) & (self._alone_s > 0.5))
        self._check_order()
        if self._bent_steps >= _ENOUGH_STEPS:
            self._check_directions()

    def _check_joints(self, tilts: np.ndarray) -> None:
        # Sizes alone, since a twisted neighbour sees the same tilt in another direction.
        sizes_rad = abs(tilts)
        beyond = abs(np.diff(sizes_rad)) > self._bend_limits_rad
        apart_rad = np.maximum(abs(np.angle(tilts[1:] * tilts[:-1].conj())) - _CROOKED_RAD, 0)
        distances_rad = abs(sizes_rad[1:] * np.exp(1j * apart_rad) - sizes_rad[:-1])
        beyond |= (distances_rad > 1.5 * self._bend_limits_rad) & (sizes_rad[1:] < 100 * DEGREE)
        for lower in np.flatnonzero(beyond):
            i = lower + int(self._recent_turns_rad[lower + 1] > self._recent_turns_rad[lower])
            self.fallen[i] = True
            self._notices.post(
                self._rig.names[i],
                "sensor_fell_off",
                "it tilted further from its neighbour than a spine can bend, so its angles are "
                "unknown from there on. Fix it in place, check its axes in the rig, and take a "
                "new neutral pose.",
            )

    def _check_returns(self, sizes_rad: Floats) -> None:
        known = np.isfinite(sizes_rad)
        if known.sum() < 2:
            return
        back = sizes_rad < _AWAY_RAD
        alone = sizes_rad > 3 * np.sort(sizes_rad[known])[-2]
        self._away_s = np.where(back, 0, self._away_s + STEP_S * known)
        self._alone_s = np.where(back, 0, self._alone_s + STEP_S * alone)
        self._report_slips((self._away_s > 20) & (self._alone_s > 1))

    def _report_slips(self, slipped: np.ndarray) -> None:
        for i in np.flatnonzero(slipped & ~self.fallen):
            self._notices.post(
                self._rig.names[i],
                "sensor_slipped",
                "it stayed tilted while the other sensors returned to neutral. Unless the subject "
                "held that posture, it slipped and its later angles are wrong: fix it in place "
                "and take a new neutral pose.",
            )

    def _check_range(self, top: complex) -> None:
        if top.real < -70 * DEGREE or (abs(top.imag) > 75 * DEGREE and top.real < 30 * DEGREE):
            self._notices.post(
                self._rig.names[self._rig.trunk_count - 1],
                "wrong_forward",
                "it shows more extension or lateral bend than a standing person has. Check "
                "forward in the rig, for every sensor, and that the neutral pose was upright.",
            )

    def _check_directions(self) -> None:
        names = self._rig.names
        sizes_rad = np.sqrt(self._squares / self._bent_steps)
        coherent = abs(self._products) > 0.8 * np.sqrt(self._squares[1:] * self._squares[:-1])
        crossed = (
            coherent & (abs(np.angle(self._products)) > 60 * DEGREE) & (sizes_rad[:-1] > 3 * DEGREE)
        )
        for lower in np.flatnonzero(crossed):
            # The odd one out disagrees with both neighbours, or lies at an end of the chain.
            if lower > 0 and crossed[lower - 1]:
                continue
            is_first = lower == 0 and len(crossed) > 1 and not crossed[1]
            odd, other = (lower, lower + 1) if is_first else (lower + 1, lower)
            self._notices.post(
                names[odd],
                "wrong_forward",
                f"it bends in another direction than {names[other]}, so their angles are wrong. "
                "Check forward for both in the rig.",
            )
