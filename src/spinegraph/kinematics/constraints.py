"""The constraints stage: aligned orientations in, rotations from the neutral pose out."""

import bisect
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from spinegraph.core import quaternion
from spinegraph.core.notices import NoticeBoard
from spinegraph.core.rig import Rig
from spinegraph.core.samples import Stream
from spinegraph.core.settings import Settings
from spinegraph.core.units import SECOND_NS, Floats, Ints, wrap
from spinegraph.fusion import estimate
from spinegraph.fusion.accel import predicted_error_deg
from spinegraph.kinematics import neutral, tilt_twist
from spinegraph.kinematics.headings import report_doubt
from spinegraph.kinematics.planar import Planar
from spinegraph.kinematics.poses import Poses
from spinegraph.kinematics.reference import Attitudes, Reference, Tracker

STEP_NS = round(neutral.STEP_S * SECOND_NS)


class Constraints:
    """Works frame by frame, as the live graph must. `hindsight` does better on a recording."""

    def __init__(self, rig: Rig, settings: Settings, notices: NoticeBoard) -> None:
        self.rig, self.notices = rig, notices
        self.attitudes = Attitudes(rig, settings)
        self.posture = neutral.Posture(rig, notices)
        self._planar = Planar(rig, settings.plane) if settings.constraint == "planar" else None
        self._requests_ns: list[int] = []
        self._stamp_ns = 0
        self.ever_had_neutral = False
        self.neutral_ns = 0
        self._start_pass()

    def _start_pass(self) -> None:
        self._finder = neutral.NeutralFinder(self.posture)
        self._frames_seen: deque[Floats] = deque(maxlen=64)
        self._steps_seen = self._stamp_ns = 0
        self.tracker: Tracker | None = None
        self._reference = unknown_reference(len(self.rig.sensors))

    @property
    def mounting_rad(self) -> Floats:
        """Each sensor's twist on the skin. NaN where the nominal axes are in use."""
        if self.tracker is None:
            return np.full(len(self.rig.sensors), np.nan)
        return self.tracker.mounting.twists_rad

    def resume(self, leans: Floats, mounting_rad: Floats) -> None:
        """Carries on with an earlier neutral pose. Each heading must then be found again."""
        no_frames = np.full((1, len(leans), estimate.POSE_WIDTH), np.nan)
        self.tracker = Tracker(self.rig, self.attitudes, leans, no_frames, self.notices)
        self.tracker.mounting.assume(mounting_rad)
        self._finder.finished = self.ever_had_neutral = True

    def request_neutral(self, stamp_ns: int) -> None:
        """Takes a new neutral pose at the first stillness from this stamp on."""
        bisect.insort(self._requests_ns, stamp_ns)

    def update(self, frames: Stream) -> Iterator[Poses]:
        for part in frames.passes():
            if part.stamps_ns[0] < self._stamp_ns:
                self.finish()
                self._start_pass()
            attitudes = self.attitudes(part.rows)
            steps = step_starts(part.stamps_ns, self._stamp_ns).tolist()
            for first, end in pairwise(sorted({0, *steps, len(part)})):
                if first in steps[:1] or first > 0:
                    self._step(int(part.stamps_ns[first]), part.rows[first], attitudes[first])
                self._stamp_ns = int(part.stamps_ns[end - 1])
                yield self.poses(part[first:end], attitudes[first:end], self._reference)

    def _step(self, stamp_ns: int, frame: Floats, attitudes: Floats) -> None:
        last_step_ns = self._stamp_ns - self._stamp_ns % STEP_NS
        if any(last_step_ns <= ns < stamp_ns - stamp_ns % STEP_NS for ns in self._requests_ns):
            self._finder = neutral.NeutralFinder(self.posture, requested=True)
            self._steps_seen = 0
        if not self._finder.finished:
            self._look_for_neutral(frame, attitudes)
        if self.tracker is not None:
            self.neutral_ns = self.neutral_ns or stamp_ns
            self._reference = self.tracker.step(frame, attitudes)
            report_doubt(self.tracker.headings.stds_rad, self.notices)

    def _look_for_neutral(self, frame: Floats, attitudes: Floats) -> None:
        self._frames_seen.append(frame)
        self._steps_seen += 1
        improving = self._finder.has_found
        found = self._finder.step(attitudes)
        if found is None:
            return
        if improving and self.tracker is not None:
            self.tracker.improve(found.attitudes)
            return
        before = self.tracker
        dropped = self._steps_seen - len(self._frames_seen)
        first = max(found.steps.start - dropped, 0)
        frames = np.array(self._frames_seen)[first : max(found.steps.stop - dropped, 1)]
        self.tracker = Tracker(self.rig, self.attitudes, found.attitudes, frames, self.notices)
        if before is not None:
            before.checks.finish()
            self.tracker.mounting.merge(before.mounting, self.tracker.sits_as_in(before))
        # Catches up with the drift since then.
        for earlier in list(self._frames_seen)[first + len(frames) // 2 : -1]:
            self.tracker.step(earlier, self.attitudes(earlier))
        self.ever_had_neutral, self.neutral_ns = True, self._stamp_ns

    def finish(self) -> None:
        if self.tracker is not None:
            self.tracker.checks.finish()
            self.tracker.mounting.report(self.notices)
            if not self.attitudes.twist_known:
                self._report_accel_errors(self.tracker)

    def _report_accel_errors(self, tracker: Tracker) -> None:
        offsets_deg = np.degrees(
            np.column_stack([neutral.lean_rad(tracker.leans), tracker.mounting.applied_rad])
        )
        for name, (pitch, tilt, twist) in zip(self.rig.names, offsets_deg.tolist(), strict=True):
            if not np.isnan(pitch):
                self.notices.post(
                    name,
                    "accel_only",
                    f"its twist is unknown. It sits at {pitch:.0f}° pitch, {tilt:.0f}° tilt and "
                    f"{twist:.0f}° twist, which was corrected. Uncorrected, McClintock's Table 1 predicts "
                    f"errors of {predicted_error_deg('sagittal', tilt, twist):.1f}° in flexion and "
                    f"{predicted_error_deg('frontal', pitch, twist):.1f}° in lateral bend.",
                )

    def poses(self, frames: Stream, attitudes: Floats, reference: Reference) -> Poses:
        segments = reference.segments(attitudes)
        if not self.attitudes.twist_known:
            segments = tilt_twist.tilt_alone(segments)
        if self._planar is not None:
            leans = quaternion.multiply(
                quaternion.about_vertical(-reference.mounting_rad), reference.leans
            )
            segments, joints, removed_rad = self._planar.apply(segments, leans)
        else:
            joints = quaternion.between(segments[:, :-1], segments[:, 1:])
            removed_rad = wrap(reference.removed_rad) + 0 * segments[..., 0]
        disturbed = frames.rows[..., estimate.MAGNETIC_DISTURBANCE] > 0
        return Poses(
            frames.stamps_ns, segments, joints, self.attitudes.twist_known, removed_rad, disturbed
        )


def step_starts(stamps_ns: Ints, previous_ns: int) -> Ints:
    """The first frame in each tenth of a second."""
    return np.flatnonzero(np.diff(stamps_ns // STEP_NS, prepend=previous_ns // STEP_NS))


def unknown_reference(sensor_count: int) -> Reference:
    zeros = np.zeros(sensor_count)
    return Reference(np.full((sensor_count, 4), np.nan), zeros, zeros, zeros, np.array([False]))
