"""Holds the sensors' headings together, using the spine as a whole.

A sensor's *yaw* is the twist that its own filter shows. Less the heading tracked here, it is
the twist of its segment. docs/methods.md explains each kind of evidence.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from spinegraph.core.notices import NoticeBoard
from spinegraph.core.rig import Rig
from spinegraph.core.units import DEGREE, Bools, Floats, wrap
from spinegraph.fusion import drift, estimate
from spinegraph.kinematics.facing import Facing
from spinegraph.kinematics.field_agreement import FieldAgreement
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

# In a pause, in any posture, what still turns is drift.
_PAUSE_STEPS = 15
_PAUSE_RAD = 0.5 * DEGREE
_PAUSE_RATE_STD_RAD_S = 0.12 * DEGREE
# Twisting to and fro centres on zero, loosely. This counts only while nothing better does.
_CENTRE_STD_RAD = 15 * DEGREE
_CENTRE_MEMORY_S = 5.0
_DOUBTFUL_RAD = 5 * DEGREE

# The filters' own figure leaves out scale errors and sway.
_DRIFT_MARGIN = 1.2
_WANDER_RAD_SQRT_S = 0.03 * DEGREE
_TURN_NOISE_SQRT_RAD = 0.002
_REJOIN_STD_RAD = 3 * DEGREE

_FIELD_STD_RAD = 3 * DEGREE
_FIELD_MEMORY_S = 5.0


@dataclass(frozen=True)
class Observation:
    """One step of every sensor, with NaN for one that is silent."""

    yaws_rad: Floats
    bends_rad: Floats  # Flexion and lateral bend, as gravity shows them.
    turned_rad: Floats  # Since the last step, about any axis.
    health: Floats  # Estimate rows.
    magnetic_rad: Floats  # What the field would add to each yaw.


def report_doubt(stds_rad: Floats, notices: NoticeBoard) -> None:
    if (stds_rad > _DOUBTFUL_RAD).any():
        notices.post(
            "",
            "heading_uncertain",
            "The subject went long without a pause in neutral, so twist may be off by over 5°. "
            "Have them stand still for a few seconds first, and for one between movements.",
        )


class Headings:
    """With `hold` off, it only finds a heading again after a sensor has lost it."""

    def __init__(self, rig: Rig, neutral: Observation, hold: bool, notices: NoticeBoard) -> None:
        self._names, self._hold, self._notices = rig.names, hold, notices
        self._can_drift, count = not rig.import_.drift_free, len(rig.sensors)
        self._trunk = np.arange(count) < rig.trunk_count
        self._return_stds_rad = np.where(self._trunk, _TRUNK_RETURN_STD_RAD, _NECK_RETURN_STD_RAD)
        self._twist_limits_rad = (2 * np.diff(rig.reach_deg[:, 2]) + 25) * DEGREE

        self.lost = ~np.isfinite(neutral.yaws_rad)
        self._field = FieldAgreement(neutral.health, neutral.yaws_rad + neutral.magnetic_rad)
        self._restarts = neutral.health[:, estimate.RESTARTS].copy()
        # One track for each sensor, and a last one for the drift that all share.
        self.tracks = np.zeros(count + 1, drift.TRACK)
        drift.start_all(self.tracks, (0.2 * DEGREE) ** 2, self._drift_stds_rad_s(neutral))
        self.tracks["angle_rad"][:-1] = np.nan_to_num(neutral.yaws_rad)

        self.facing = Facing(notices)
        self._recent_yaws_rad: deque[Floats] = deque(maxlen=_PAUSE_STEPS + 1)
        self._unanchored_s = np.zeros(count)
        self._holding_twist = False

    @property
    def drifts_rad(self) -> Floats:
        return self.tracks["angle_rad"][:-1] + self.tracks["angle_rad"][-1]

    @property
    def stds_rad(self) -> Floats:
        """Zero where no heading is being held."""
        return np.sqrt(self.tracks["angle_variance"][:-1]) * (
            self._hold & ~self.lost & ~np.isnan(self._restarts)
        )

    def step(self, seen: Observation) -> None:
        present = np.isfinite(seen.yaws_rad)
        restarted = (
            present & (seen.health[:, estimate.RESTARTS] != self._restarts) & self._can_drift
        )
        self._restarts = np.where(present, seen.health[:, estimate.RESTARTS], np.nan)
        self.lost |= restarted
        self._predict(seen, restarted)

        twists_rad = wrap(seen.yaws_rad - self.drifts_rad - self.facing.angle_rad)
        self._recent_yaws_rad.append(seen.yaws_rad)
        if restarted.any():
            self._recent_yaws_rad.clear()
        if len(self._recent_yaws_rad) <= WINDOW:
            return
        rates_rad_s = abs(wrap(seen.yaws_rad - self._recent_yaws_rad[-WINDOW - 1])) / (
            WINDOW * STEP_S
        )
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

        spine_untwisted = bool(untwisted[trunk].all())
        centred = spine_untwisted and abs(shared_rad) < 4 * DEGREE
        if (self.lost & present).any():
            self._rejoin(seen, own_rad, rates_rad_s, centred)
        if self._hold and trunk.any():
            self._anchor(seen, own_rad, shared_rad, rates_rad_s, untwisted)
            self._measure_drift_in_pause(trusted, twisted=not spine_untwisted)
            self._centre(own_rad, shared_rad, rates_rad_s, trusted)
            self._follow_field(seen, trusted)
            self._keep_within_limits(own_rad, trusted)
            flexing = trunk.sum() > 1 and seen.bends_rad[trunk, 0].max() > 15 * DEGREE
            self.facing.step(
                twists_rad[trunk][0], rates_rad_s[trunk].max(), spine_untwisted, flexing
            )

    def _drift_stds_rad_s(self, seen: Observation) -> Floats:
        stds = np.nan_to_num(seen.health[:, estimate.HEADING_DRIFT_STD], nan=0.1 * DEGREE)
        return _DRIFT_MARGIN * np.append(stds, stds.mean())

    def _predict(self, seen: Observation, restarted: Bools) -> None:
        noise = _WANDER_RAD_SQRT_S**2 * STEP_S + _TURN_NOISE_SQRT_RAD**2 * np.nan_to_num(
            seen.turned_rad
        )
        self._unanchored_s += STEP_S
        noise += (self._unanchored_s > _LONGEST_HOLD_S) * (0.5 * DEGREE) ** 2 * STEP_S
        noise += restarted * drift.UNKNOWN_VARIANCE
        drift.predict_all(
            self.tracks, STEP_S, self._drift_stds_rad_s(seen), np.append(noise, noise.min())
        )

    def _untwisted(self, own_rad: Floats, trusted: Bools) -> Bools:
        """Which sensors show no more twist than drift can explain. The trunk is judged as one."""
        variances = self.tracks["angle_variance"][:-1] + self._return_stds_rad**2 / 2
        within = trusted & (own_rad**2 < _GATE_STDS**2 * variances)
        return within & (within[trusted & self._trunk].all() and not self._holding_twist)

    def _anchor(
        self,
        seen: Observation,
        own_rad: Floats,
        shared_rad: float,
        rates_rad_s: Floats,
        untwisted: Bools,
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
        shared_fits = shared_rad**2 < _GATE_STDS**2 * shared_variance and not self.facing.turning
        drift.update_all(
            self.tracks,
            np.append(untwisted, shared_fits),
            np.append(own_rad, shared_rad),
            np.append(variances, _TRUNK_RETURN_STD_RAD**2 + trunk_doubt)
            * _RETURN_MEMORY_S
            / STEP_S,
        )

    def _measure_drift_in_pause(self, trusted: Bools, twisted: bool) -> None:
        """Also keeps a twist that was real when the pause began from passing for drift later in it."""
        recent_rad = np.array(self._recent_yaws_rad)
        span_s = (len(recent_rad) - 1) * STEP_S
        rates_rad_s = self.tracks["rate_rad_s"][:-1] + self.tracks["rate_rad_s"][-1]
        moved_rad = wrap(recent_rad - recent_rad[0]) - np.outer(
            np.arange(len(recent_rad)), rates_rad_s * STEP_S
        )
        trunk = trusted & self._trunk
        shared_rad = moved_rad[:, trunk].mean(axis=1, keepdims=True)
        own_rad = moved_rad - shared_rad
        allowed_rad = _PAUSE_RAD + 2 * np.sqrt(self.tracks["rate_variance"][:-1]) * span_s
        steady = trusted & (abs(own_rad).max(axis=0) < allowed_rad / 2)
        paused = (
            steady[trunk].all()
            and abs(shared_rad).max() < 3 * _PAUSE_RAD
            and len(recent_rad) > _PAUSE_STEPS
        )
        self._holding_twist = bool(
            paused and twisted and self._unanchored_s[trunk].max() < _LONGEST_HOLD_S
        )
        if paused:
            stds_rad_s = np.append(np.full(len(steady), 1), 3) * _PAUSE_RATE_STD_RAD_S
            innovations_rad_s = np.append(own_rad[-1], shared_rad[-1]) / span_s
            drift.update_rates(
                self.tracks,
                np.append(steady, True),
                innovations_rad_s,
                stds_rad_s**2 * _PAUSE_STEPS,
            )

    def _centre(
        self, own_rad: Floats, shared_rad: float, rates_rad_s: Floats, trusted: Bools
    ) -> None:
        if self._unanchored_s[trusted].max() > 10 and np.nanmax(rates_rad_s) > 2 * DEGREE:
            variances = np.full(len(self.tracks), _CENTRE_STD_RAD**2 * _CENTRE_MEMORY_S / STEP_S)
            adrift = trusted & (self._unanchored_s > 10)
            chosen = np.append(adrift, adrift[self._trunk].any() and not self.facing.turning)
            drift.update_all(self.tracks, chosen, np.append(own_rad, shared_rad), variances)

    def _field_errors_rad(self, seen: Observation, trusted: Bools) -> Floats:
        return self._field.errors_rad(seen.health, seen.magnetic_rad + self.drifts_rad, trusted)

    def _follow_field(self, seen: Observation, trusted: Bools) -> None:
        innovations_rad = np.append(self._field_errors_rad(seen, trusted), np.nan)
        spread = self.tracks["angle_variance"] + _FIELD_STD_RAD**2
        fits = np.append(trusted, False) & (innovations_rad**2 < 4 * spread)
        variances = np.full(len(fits), _FIELD_STD_RAD**2 * _FIELD_MEMORY_S / STEP_S)
        drift.update_all(self.tracks, fits, innovations_rad, variances)

    def _keep_within_limits(self, own_rad: Floats, trusted: Bools) -> None:
        joints_rad = wrap(np.diff(own_rad))
        excess_rad = joints_rad - np.clip(
            joints_rad, -self._twist_limits_rad, self._twist_limits_rad
        )
        beyond = trusted[1:] & trusted[:-1] & (excess_rad != 0)
        if not beyond.any():
            return
        excess_rad = np.where(beyond, excess_rad, 0) / 2
        innovations_rad = np.append(np.append(0, excess_rad) - np.append(excess_rad, 0), 0)
        drift.update_all(
            self.tracks,
            innovations_rad != 0,
            innovations_rad,
            np.full(len(self.tracks), (5 * DEGREE) ** 2),
        )
        self._notices.post(
            self._names[int(np.argmax(beyond)) + 1],
            "twist_beyond_limit",
            "its twist against the sensor below went beyond what a spine allows, so twist and "
            "lateral bend are doubtful. Check the sensor's fixing and take a new neutral pose.",
        )

    def _rejoin(
        self, seen: Observation, own_rad: Floats, rates_rad_s: Floats, centred: bool
    ) -> None:
        """Finds a lost heading from the field, or else at the next upright pause."""
        by_field_rad = self._field_errors_rad(seen, np.isfinite(seen.yaws_rad) & ~self.lost)
        pausing = (
            centred
            and not (rates_rad_s[self._trunk] > 1 * DEGREE).any()
            and not (np.hypot(*seen.bends_rad[self._trunk].T) > 6 * DEGREE).any()
        )
        by_pause = (
            pausing & (rates_rad_s < 1 * DEGREE) & (np.hypot(*seen.bends_rad.T) < 10 * DEGREE)
        )
        found = self.lost & (by_pause | np.isfinite(by_field_rad))
        # The field is exact to a few degrees only, so a pause wins where both agree.
        use_pause = by_pause & ~(abs(wrap(by_field_rad - own_rad)) > 8 * DEGREE)
        self.tracks["angle_variance"][:-1][found] = drift.UNKNOWN_VARIANCE
        drift.update_all(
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
