"""Finds the neutral standing pose, as the samples come or in a whole recording.

An *attitude* is a sensor's orientation with its axes renamed forward, left and up, as the rig
says. Attitudes come ten times a second, in arrays of shape (steps, sensors, 4).
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from spinegraph.core import anatomy, quaternion
from spinegraph.core.notices import NoticeBoard
from spinegraph.core.rig import Rig, nearest_axis
from spinegraph.core.units import DEGREE, Bools, Floats, wrap

STEP_S = 0.1
WINDOW = 5  # Steps in half a second of stillness.
_DELIBERATE = 20  # Steps of stillness that cannot be the turning point of a movement.
_LONGEST = 30
_STILL_RAD = 4 * DEGREE
_SLOW_RAD = 2.5 * DEGREE  # In one step.
_SAME_POSTURE_RAD = 15 * DEGREE
_BENT_RAD = 25 * DEGREE


@dataclass(frozen=True)
class Neutral:
    attitudes: Floats  # NaN for a sensor that was silent.
    steps: slice  # The steps that it was taken from.


def heading_rad(attitudes: Floats) -> Floats:
    forward = quaternion.rotate(attitudes, np.array([1.0, 0.0, 0.0]))
    return np.arctan2(forward[..., 1], forward[..., 0])


def lean_rad(attitudes: Floats) -> Floats:
    """Forward and leftward lean, on the last axis."""
    x, y, z = np.moveaxis(quaternion.up_in_body(attitudes), -1, 0)
    return np.stack([np.arctan2(-x, z), np.arctan2(-y, np.hypot(x, z))], axis=-1)


def travel_rad(attitudes: Floats) -> Floats:
    """For each window, the furthest that any sensor gets from where it started. NaN if all are silent."""
    count = len(attitudes) - WINDOW
    moved = [
        quaternion.angle(quaternion.between(attitudes[:count], attitudes[k : k + count]))
        for k in range(1, WINDOW + 1)
    ]
    return np.fmax.reduce(np.max(moved, axis=0), axis=-1)


def is_still(attitudes: Floats) -> bool:
    return len(attitudes) > WINDOW and bool(travel_rad(attitudes[-WINDOW - 1 :])[0] < _STILL_RAD)


def _settle(attitudes: Floats, first: int) -> Neutral:
    """The mean of the quietest window and of all steps close to it, which leaves a slow start out."""
    travels = travel_rad(attitudes)
    quietest = int(np.nanargmin(travels + 0.005 * DEGREE * np.arange(len(travels))))
    centre = quaternion.mean(attitudes[quietest : quietest + WINDOW + 1])
    offsets = quaternion.angle(quaternion.between(centre, attitudes))[:, np.isfinite(centre[:, 0])]
    close = offsets.max(axis=1) < 0.4 * DEGREE
    close[quietest : quietest + WINDOW + 1] = True
    steps = slice(first + quietest, first + quietest + WINDOW + 1)
    return Neutral(quaternion.mean(attitudes[close]), steps)


class Posture:
    """What standing looks like for this rig."""

    def __init__(self, rig: Rig, notices: NoticeBoard) -> None:
        self._rig, self._notices = rig, notices
        bones = np.array([sensor.bone for sensor in rig.sensors])
        self._natural_rad = np.maximum(anatomy.NATURAL_LEAN_RAD[bones], 0)
        # The sacrum's lean differs too much between people to tell anything.
        self._judged = slice(int(rig.trunk_count > 1 and bones[0] == 0), rig.trunk_count)
        self._most_forward_rad = np.where(self._natural_rad > 10 * DEGREE, 75, 60) * DEGREE
        self.top = rig.trunk_count - 1

    def misaligned(self, attitudes: Floats) -> Bools:
        """Which sensors' up axes cannot be those of a standing subject."""
        forward, left = np.moveaxis(lean_rad(attitudes), -1, 0)
        return (
            (forward > self._most_forward_rad)
            | (forward < -50 * DEGREE)
            | (abs(left) > 45 * DEGREE)
        )

    def stoop_rad(self, attitudes: Floats) -> Floats:
        """How much further forward than is natural the trunk leans."""
        excess = (lean_rad(attitudes)[..., 0] - self._natural_rad)[..., self._judged]
        return np.nansum(excess, axis=-1) / np.maximum(np.isfinite(excess).sum(axis=-1), 1)

    def report_misaligned(self, attitudes: Floats) -> None:
        for i in np.flatnonzero(self.misaligned(attitudes)):
            sensor = self._rig.sensors[i]
            axis = nearest_axis(sensor.body_axes @ quaternion.up_in_body(attitudes[i]))
            self._notices.post(
                sensor.name,
                "wrong_up",
                f"the rig says up: {sensor.up}, but at rest gravity is nearest to up: {axis}. "
                "Correct the rig, or have the subject stand upright. If it is exactly opposite, "
                "the accelerometer may read -g upwards, where +g is needed.",
            )

    def report_stoop(self, attitudes: Floats) -> None:
        if self.stoop_rad(attitudes) > _BENT_RAD:
            self._notices.post(
                "",
                "neutral_not_upright",
                "The neutral pose leans far forward. Unless the subject stands like that, "
                "flexion is too small and extension too large: take a new neutral pose.",
            )

    def report_late(self, first: Floats, now: Floats) -> None:
        bent = self.stoop_rad(np.array([first, now])).max() > _BENT_RAD
        self._notices.post(
            "",
            "started_bent" if bent else "started_moving",
            f"The subject was {'bent forward' if bent else 'moving'} at the start, so nothing is "
            "measured until they stand upright and still. spinegraph analyze recovers that part.",
        )

    def report_not_still(self) -> None:
        self._notices.post(
            "",
            "neutral_not_still",
            "The subject never stood still for half a second before moving, so the neutral pose "
            "may be several degrees off. Full arcs are not affected.",
        )


class NeutralFinder:
    """Takes the first upright stillness, or the next stillness after a request."""

    def __init__(self, posture: Posture, requested: bool = False) -> None:
        self._posture = posture
        self._requested = requested
        self._recent: deque[Floats] = deque(maxlen=_LONGEST)
        self._leans_rad: deque[Floats] = deque(maxlen=600)
        self._opening: list[Floats] = []
        self._step = -1
        self._still_steps = 0
        self._moved = False
        self._provisional = False
        self._taken: Neutral | None = None
        self.finished = False

    @property
    def has_found(self) -> bool:
        return self._taken is not None

    def step(self, attitudes: Floats) -> Neutral | None:
        """A neutral pose, when one has been found or improved."""
        self._step += 1
        self._recent.append(attitudes)
        recent = np.array(self._recent)
        self._still_steps = max(self._still_steps + 1, WINDOW + 1) if is_still(recent) else 0
        if self._taken is not None:
            return self._improve(recent)
        if self._still_steps and self._is_neutral(attitudes):
            span = recent[-self._still_steps :]
            self._taken = _settle(span, self._step + 1 - len(span))
            self._posture.report_stoop(self._taken.attitudes)
            return self._taken
        return self._watch_opening(attitudes)

    def _improve(self, recent: Floats) -> Neutral | None:
        assert self._taken is not None
        strayed = (
            quaternion.angle(quaternion.between(self._taken.attitudes, recent[-1])) > _STILL_RAD
        )
        if strayed.any() or not 0 < self._still_steps <= _LONGEST:
            self.finished = True
            return None
        self._taken = _settle(recent[-self._still_steps :], self._step + 1 - self._still_steps)
        return self._taken

    def _is_neutral(self, attitudes: Floats) -> bool:
        deliberate = self._requested or self._still_steps >= _DELIBERATE
        if self._posture.misaligned(attitudes).any():
            if deliberate:
                self._posture.report_misaligned(attitudes)
            return False
        if deliberate:
            return True
        if self._provisional or self._posture.stoop_rad(attitudes) > _BENT_RAD:
            return False
        if not self._moved:
            return True
        # A pause in mid-movement: believe it only in the posture that the movements centre on.
        leans = np.array(self._leans_rad)
        leans[:, 2] = wrap(leans[:, 2] - leans[-1, 2])
        return len(leans) > 50 and bool(
            abs(leans[-1] - np.median(leans, axis=0)).max() < 12 * DEGREE
        )

    def _watch_opening(self, attitudes: Floats) -> Neutral | None:
        top = attitudes[self._posture.top]
        if np.isfinite(top[0]):
            self._leans_rad.append(np.append(lean_rad(top), heading_rad(top)))
            if len(self._opening) < 2:
                self._opening.append(attitudes)
        if self._moved or self._requested or len(self._opening) < 2:
            return None
        first, second = self._opening
        self._moved = bool(
            (quaternion.angle(quaternion.between(first, attitudes)) > _SAME_POSTURE_RAD).any()
        )
        self._provisional = self._moved and _opens_calmly(self._posture, first, second)
        if not self._provisional:
            if self._moved:
                self._posture.report_late(first, attitudes)
            return None
        self._posture.report_not_still()
        return Neutral(first, slice(0, 1))


def _opens_calmly(posture: Posture, first: Floats, second: Floats) -> bool:
    return not (
        (quaternion.angle(quaternion.between(first, second)) > _SLOW_RAD).any()
        or posture.misaligned(first).any()
        or posture.stoop_rad(first) > _BENT_RAD
    )


def find_in_recording(
    attitudes: Floats, posture: Posture, notices: NoticeBoard, requested: bool
) -> Neutral | None:
    """Like `NeutralFinder`, but able to see that a recording did not start in the neutral pose."""
    if len(attitudes) <= WINDOW:
        return None
    travels = travel_rad(attitudes)
    starts = attitudes[: len(travels)]
    known = np.isfinite(travels)
    usable = known & ~posture.misaligned(starts).any(axis=1)
    if not usable.any():
        if known.any():
            posture.report_misaligned(starts[np.nanargmin(travels)])
        return None
    still = usable & (travels < _STILL_RAD)
    first_still = int(np.argmax(still))
    if requested and still.any():
        return _settle_from(first_still, still, attitudes, posture)

    opening = int(np.argmax(np.isfinite(starts[:, posture.top, 0])))
    from_opening_rad = np.fmax.reduce(
        quaternion.angle(quaternion.between(starts[opening], starts)), 1
    )
    strayed = from_opening_rad > _SAME_POSTURE_RAD
    moved = int(np.argmax(strayed)) if strayed.any() else len(starts)
    at_home = _at_home(starts, usable, posture)

    # A stooped start that the subject never settles into again is not how they stand.
    stoop_rad = posture.stoop_rad(starts)
    started_bent = (
        stoop_rad[opening] > max(0, np.median(stoop_rad[at_home])) + _SAME_POSTURE_RAD
        and not (still & (from_opening_rad < 8 * DEGREE))[moved:].any()
    )
    if started_bent:
        notices.post(
            "",
            "started_bent",
            "The recording starts with the subject bent forward, so the neutral pose was taken "
            "from a later upright moment. Check it in the plot.",
        )
    elif still[:moved].any():
        return _settle_from(first_still, still, attitudes, posture)

    pauses = still & at_home
    deliberate = np.convolve(pauses, np.ones(_DELIBERATE - WINDOW)) >= _DELIBERATE - WINDOW
    if deliberate.any():
        first = int(np.argmax(deliberate)) + 1 - (_DELIBERATE - WINDOW)
        return _settle_from(first, still, attitudes, posture)
    if not started_bent:
        posture.report_not_still()
        if _opens_calmly(posture, attitudes[opening], attitudes[opening + 1]):
            return Neutral(attitudes[opening], slice(opening, opening + 1))
    quietest = int(np.argmin(np.where(at_home, travels, np.inf)))
    return _settle(attitudes[quietest : quietest + WINDOW + 1], quietest)


def _settle_from(first: int, still: Bools, attitudes: Floats, posture: Posture) -> Neutral:
    span = attitudes[first : first + _LONGEST]
    strayed = np.fmax.reduce(quaternion.angle(quaternion.between(span[0], span)), 1) > _STILL_RAD
    strayed[WINDOW:] |= ~still[first : first + len(span) - WINDOW]
    neutral = _settle(span[: int(np.argmax(strayed))] if strayed.any() else span, first)
    posture.report_stoop(neutral.attitudes)
    return neutral


def _at_home(attitudes: Floats, eligible: Bools, posture: Posture) -> Bools:
    """The steps in the untwisted posture that the subject keeps coming back to."""
    top = attitudes[:, posture.top]
    steps = np.flatnonzero(eligible & np.isfinite(top[:, 0]))
    if not len(steps):
        return eligible
    leans = lean_rad(top[steps])
    sample = slice(None, None, len(steps) // 1000 + 1)
    distances = np.linalg.norm(leans[sample, None] - leans[sample], axis=-1)
    density = np.exp(-((distances / (6 * DEGREE)) ** 2)).sum(axis=1)
    density *= np.exp(-((posture.stoop_rad(attitudes[steps[sample]]) / (30 * DEGREE)) ** 2))
    upright = steps[np.linalg.norm(leans - leans[sample][density.argmax()], axis=-1) < 8 * DEGREE]

    headings = np.unwrap(heading_rad(top[upright]))
    twists = abs(headings - median_filter(headings, 301, mode="reflect"))
    at_home = np.zeros(len(attitudes), bool)
    at_home[upright[twists <= max(10 * DEGREE, twists.min())]] = True
    return at_home
