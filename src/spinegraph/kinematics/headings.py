"""Holds the sensors' headings together, using the spine as a whole.

A sensor's *yaw* is the twist that its own filter shows. Less the heading tracked here, it is
the twist of its segment. docs/methods.md explains the four kinds of evidence.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from spinegraph.core.compiled import kernel
from spinegraph.core.notices import NoticeBoard
from spinegraph.core.rig import Rig
from spinegraph.core.units import DEGREE, Bools, Floats, wrap
from spinegraph.fusion import drift, estimate
from spinegraph.kinematics.neutral import STEP_S, WINDOW

# How exactly people return to neutral, and how long one such error lasts.
_TRUNK_RETURN_STD_RAD = 1.0 * DEGREE
_NECK_RETURN_STD_RAD = 2.0 * DEGREE
_RETURN_MEMORY_S = 1.5
# Real twist that may come with each radian of flexion and lateral bend, and each rad/s of twisting.
_COUPLING = np.array([0.15, 0.6])
_TWISTING_S = 1.0
_GATE_STDS = 2.5
# A twist held for longer than this may be drift after all.
_LONGEST_HOLD_S = 60.0

_WANDER_RAD_SQRT_S = 0.03 * DEGREE
_TURN_NOISE_SQRT_RAD = 0.002
_REJOIN_STD_RAD = 3 * DEGREE

_FIELD_STD_RAD = 3 * DEGREE
_FIELD_MEMORY_S = 5.0

# With planted feet the hips turn less than this.
_HIP_TURN_RAD = 60 * DEGREE
_LONGEST_HIP_TURN_S = 10.0


@dataclass(frozen=True)
class Observation:
    """One step of every sensor, with NaN for one that is silent."""

    yaws_rad: Floats
    bends_rad: Floats  # Flexion and lateral bend, as gravity shows them.
    turned_rad: Floats  # Since the last step, about any axis.
    health: Floats  # Estimate rows.
    magnetic_rad: Floats  # What the field would add to each yaw.


class Headings:
    """With `hold` off, it only finds a heading again after a sensor has lost it."""

    def __init__(self, rig: Rig, neutral: Observation, hold: bool, notices: NoticeBoard) -> None:
        self._names, self._hold, self._notices = rig.names, hold, notices
        count = len(rig.sensors)
        self._trunk = np.arange(count) < rig.trunk_count
        self._return_stds_rad = np.where(self._trunk, _TRUNK_RETURN_STD_RAD, _NECK_RETURN_STD_RAD)
        reach_deg = np.cumsum(rig.bone_mobility_deg[:, 2])[[sensor.bone for sensor in rig.sensors]]
        self._twist_limits_rad = (2 * np.diff(reach_deg) + 25) * DEGREE

        self.lost = ~np.isfinite(neutral.yaws_rad)
        self._neutral = neutral
        self._north_rad = neutral.yaws_rad + neutral.magnetic_rad
        self._restarts = neutral.health[:, estimate.RESTARTS].copy()
        # One track for each sensor, and a last one for the drift that all share.
        self.tracks = np.zeros(count + 1, drift.TRACK)
        _start(self.tracks, self._drift_stds_rad_s(neutral))
        self.tracks["angle_rad"][:-1] = np.nan_to_num(neutral.yaws_rad)

        self.facing_rad = 0.0  # How far the subject has turned round.
        self.turning = False
        self.steps_off_centre = 0
        self._recent_twists_rad: deque[Floats] = deque(maxlen=WINDOW + 1)
        self._unanchored_s = np.zeros(count)
        self._calm_steps = 0

    @property
    def drifts_rad(self) -> Floats:
        return self.tracks["angle_rad"][:-1] + self.tracks["angle_rad"][-1]

    def step(self, seen: Observation) -> None:
        present = np.isfinite(seen.yaws_rad)
        restarted = present & (seen.health[:, estimate.RESTARTS] != self._restarts)
        self._restarts = np.where(present, seen.health[:, estimate.RESTARTS], np.nan)
        self.lost |= restarted
        self._predict(seen, restarted)

        twists_rad = wrap(seen.yaws_rad - self.drifts_rad - self.facing_rad)
        self._recent_twists_rad.append(seen.yaws_rad)
        if restarted.any():
            self._recent_twists_rad.clear()
        if len(self._recent_twists_rad) <= WINDOW:
            return
        rates_rad_s = abs(wrap(seen.yaws_rad - self._recent_twists_rad[0])) / (WINDOW * STEP_S)
        # Drift is no movement.
        rates_rad_s = np.maximum(rates_rad_s - 3 * np.sqrt(self.tracks["rate_variance"][:-1]), 0)

        trusted = present & ~self.lost
        trunk = trusted & self._trunk
        shared_rad, untwisted = 0.0, np.zeros_like(trusted)
        if trunk.any():
            lowest_rad = twists_rad[trunk][0]
            shared_rad = float(lowest_rad + wrap(twists_rad[trunk] - lowest_rad).mean())
            untwisted = self._untwisted(wrap(twists_rad - shared_rad), trusted)
        own_rad = wrap(twists_rad - shared_rad)

        centred = not trunk.any() or (untwisted[trunk].all() and abs(shared_rad) < 4 * DEGREE)
        if (self.lost & present).any():
            self._rejoin(seen, own_rad, rates_rad_s, centred)
        if self._hold and trunk.any():
            self._anchor(seen, own_rad, shared_rad, rates_rad_s, untwisted)
            self._follow_field(seen, trusted)
            self._keep_within_limits(own_rad, trusted)
            self._follow_turns(seen, twists_rad[trunk], rates_rad_s[trunk], untwisted[trunk].all())

    def _drift_stds_rad_s(self, seen: Observation) -> Floats:
        stds = np.nan_to_num(seen.health[:, estimate.HEADING_DRIFT_STD], nan=0.1 * DEGREE)
        return np.append(stds, stds.mean()) + 0.005 * DEGREE

    def _predict(self, seen: Observation, restarted: Bools) -> None:
        noise = _WANDER_RAD_SQRT_S**2 * STEP_S + _TURN_NOISE_SQRT_RAD**2 * np.nan_to_num(seen.turned_rad)
        self._unanchored_s += STEP_S
        noise += (self._unanchored_s > _LONGEST_HOLD_S) * (0.5 * DEGREE) ** 2 * STEP_S
        noise += restarted * drift.UNKNOWN_VARIANCE
        _predict(self.tracks, self._drift_stds_rad_s(seen), np.append(noise, noise.min()))

    def _untwisted(self, own_rad: Floats, trusted: Bools) -> Bools:
        """Which sensors show no more twist than drift can explain. The trunk is judged as one."""
        variances = self.tracks["angle_variance"][:-1] + self._return_stds_rad**2 / 2
        within = trusted & (own_rad**2 < _GATE_STDS**2 * variances)
        return within & within[trusted & self._trunk].all()

    def _anchor(
        self, seen: Observation, own_rad: Floats, shared_rad: float, rates_rad_s: Floats, untwisted: Bools
    ) -> None:
        """Takes the twist for drift, in so far as the spine is upright and not twisting."""
        trunk = untwisted & self._trunk
        if not trunk.any():
            return
        doubts = ((seen.bends_rad * _COUPLING) ** 2).sum(axis=1) + (rates_rad_s * _TWISTING_S) ** 2
        trunk_doubt = doubts[trunk].max()
        variances = self._return_stds_rad**2 + np.maximum(doubts, trunk_doubt)
        self._unanchored_s[untwisted & (variances < (4 * DEGREE) ** 2)] = 0

        shared_variance = self.tracks["angle_variance"][-1] + _TRUNK_RETURN_STD_RAD**2
        shared_fits = shared_rad**2 < _GATE_STDS**2 * shared_variance and not self.turning
        _update(
            self.tracks,
            np.append(untwisted, shared_fits),
            np.append(own_rad, shared_rad),
            np.append(variances, _TRUNK_RETURN_STD_RAD**2 + trunk_doubt) * _RETURN_MEMORY_S / STEP_S,
        )
        if shared_fits:
            self.steps_off_centre = -1

    def _field_innovations_rad(self, seen: Observation, trusted: Bools) -> Floats:
        """NaN where a sensor's field differs from its neutral one, or from the other sensors'."""
        strengths_t, dips_rad = seen.health[:, estimate.FIELD_STRENGTH], seen.health[:, estimate.FIELD_DIP]
        innovations_rad = wrap(self._north_rad - seen.magnetic_rad - self.drifts_rad)
        agree = (
            np.isfinite(innovations_rad)
            & (abs(strengths_t / self._neutral.health[:, estimate.FIELD_STRENGTH] - 1) < 0.03)
            & (abs(dips_rad - self._neutral.health[:, estimate.FIELD_DIP]) < 2 * DEGREE)
        )
        if agree.sum() >= 2:
            agree &= abs(strengths_t / np.median(strengths_t[agree]) - 1) < 0.03
        if agree.sum() >= 2:
            agree &= abs(dips_rad - np.median(dips_rad[agree])) < 2 * DEGREE
        if agree.sum() < max(2, len(agree) / 2):
            return np.full(len(agree), np.nan)
        if (agree & trusted).any():
            innovations_rad = wrap(innovations_rad - np.median(innovations_rad[agree & trusted]))
        return np.where(agree, innovations_rad, np.nan)

    def _follow_field(self, seen: Observation, trusted: Bools) -> None:
        innovations_rad = np.append(self._field_innovations_rad(seen, trusted), np.nan)
        spread = self.tracks["angle_variance"] + _FIELD_STD_RAD**2
        fits = np.append(trusted, False) & (innovations_rad**2 < 4 * spread)
        variances = np.full(len(fits), _FIELD_STD_RAD**2 * _FIELD_MEMORY_S / STEP_S)
        _update(self.tracks, fits, innovations_rad, variances)

    def _keep_within_limits(self, own_rad: Floats, trusted: Bools) -> None:
        joints_rad = wrap(np.diff(own_rad))
        excess_rad = joints_rad - np.clip(joints_rad, -self._twist_limits_rad, self._twist_limits_rad)
        beyond = trusted[1:] & trusted[:-1] & (excess_rad != 0)
        if not beyond.any():
            return
        excess_rad = np.where(beyond, excess_rad, 0) / 2
        innovations_rad = np.append(np.append(0, excess_rad) - np.append(excess_rad, 0), 0)
        _update(self.tracks, innovations_rad != 0, innovations_rad, np.full(len(self.tracks), (5 * DEGREE) ** 2))
        self._notices.post(
            self._names[int(np.argmax(beyond)) + 1],
            "twist_beyond_limit",
            "its twist against the sensor below went beyond what a spine allows, so twist and "
            "lateral bend are doubtful. Check the sensor's fixing and take a new neutral pose.",
        )

    def _follow_turns(self, seen: Observation, twists_rad: Floats, rates_rad_s: Floats, untwisted: bool) -> None:
        """Tells a subject who turned on their feet from one who twists at the hips."""
        pelvis_rad = float(twists_rad[0])
        if self.turning:
            self.facing_rad += pelvis_rad
            self._calm_steps = self._calm_steps + 1 if rates_rad_s.max() < 3 * DEGREE else 0
            self.turning = self._calm_steps < WINDOW
            self.steps_off_centre = 0
            return
        self.steps_off_centre = 0 if abs(pelvis_rad) < 2 * DEGREE else self.steps_off_centre + 1
        self._calm_steps = self._calm_steps + 1 if untwisted and self.steps_off_centre else 0
        flexing = np.nanmax(seen.bends_rad[self._trunk, 0]) > 15 * DEGREE
        self.turning = (
            abs(pelvis_rad) > _HIP_TURN_RAD
            or self._calm_steps * STEP_S > _LONGEST_HIP_TURN_S
            or (untwisted and flexing and abs(pelvis_rad) > 15 * DEGREE and len(twists_rad) > 1)
        )
        if self.turning:
            self.facing_rad += pelvis_rad
            self._calm_steps = 0
            if abs(pelvis_rad) > 15 * DEGREE:
                self._notices.post(
                    "",
                    "subject_turned",
                    "The subject turned on their feet. Segment angles follow the way they face.",
                )

    def _rejoin(self, seen: Observation, own_rad: Floats, rates_rad_s: Floats, centred: bool) -> None:
        """Finds a lost heading from the field, or else at the next upright pause."""
        by_field_rad = self._field_innovations_rad(seen, np.isfinite(seen.yaws_rad) & ~self.lost)
        pausing = (
            centred
            and not (rates_rad_s[self._trunk] > 1 * DEGREE).any()
            and not (np.hypot(*seen.bends_rad[self._trunk].T) > 6 * DEGREE).any()
        )
        by_pause = pausing & (rates_rad_s < 1 * DEGREE) & (np.hypot(*seen.bends_rad.T) < 10 * DEGREE)
        found = self.lost & (by_pause | np.isfinite(by_field_rad))
        # The field is exact to a few degrees only, so a pause wins where both agree.
        use_pause = by_pause & ~(abs(wrap(by_field_rad - own_rad)) > 8 * DEGREE)
        self.tracks["angle_variance"][:-1][found] = drift.UNKNOWN_VARIANCE
        _update(
            self.tracks,
            np.append(found, False),
            np.append(np.where(use_pause, own_rad, by_field_rad), 0),
            np.full(len(self.tracks), _REJOIN_STD_RAD**2),
        )
        self.lost &= ~found
        for i in np.flatnonzero(found & ~np.isfinite(by_field_rad)):
            self._notices.post(
                self._names[i],
                "heading_reset",
                "after a gap its twist was set to zero at the next upright pause. "
                "If the subject was twisted then, take a new neutral pose.",
            )


@kernel
def _start(tracks: np.ndarray, drift_stds_rad_s: Floats) -> None:
    for i in range(len(tracks)):
        drift.start(tracks[i], math.radians(0.2) ** 2, drift_stds_rad_s[i])


@kernel
def _predict(tracks: np.ndarray, drift_stds_rad_s: Floats, noise: Floats) -> None:
    for i in range(len(tracks)):
        drift.predict(tracks[i], STEP_S, drift_stds_rad_s[i], noise[i])


@kernel
def _update(tracks: np.ndarray, chosen: Bools, innovations_rad: Floats, variances: Floats) -> None:
    for i in range(len(tracks)):
        if chosen[i]:
            drift.update(tracks[i], innovations_rad[i], variances[i])
