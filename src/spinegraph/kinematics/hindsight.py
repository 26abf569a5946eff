"""The constraints stage for a whole recording, where what comes later improves what came before."""

from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import pairwise

import numpy as np

from spinegraph.core.notices import NoticeBoard
from spinegraph.core.progress import tracked
from spinegraph.core.samples import Stream
from spinegraph.core.units import Floats, Ints
from spinegraph.fusion import drift, estimate
from spinegraph.kinematics import neutral
from spinegraph.kinematics.constraints import Constraints, step_starts, unknown_reference
from spinegraph.kinematics.headings import report_doubt
from spinegraph.kinematics.poses import Poses
from spinegraph.kinematics.reference import Reference, Tracker

_CHUNK = 8192


def constrain(stage: Constraints, frames: Stream, requests_ns: list[int]) -> Iterator[Poses]:
    """Each pass of a looped recording, and each requested neutral pose, starts a part of its own."""
    for whole_pass in frames.passes():
        cuts = np.searchsorted(whole_pass.stamps_ns, requests_ns).tolist()
        bounds = list(pairwise(sorted({0, *cuts, len(whole_pass)})))
        parts = [
            _Part(stage, whole_pass[first:end], requested=first in cuts) for first, end in bounds
        ]
        _share_mounting([part.tracker for part in parts if part.tracker])
        for part in parts:
            if part.tracker:
                part.references.mounting_rad[:] = part.tracker.mounting.applied_rad
                stage.tracker, stage.ever_had_neutral = part.tracker, True
                stage.finish()
            yield from _poses(stage, part.frames, part.starts, part.references)


class _Part:
    def __init__(self, stage: Constraints, frames: Stream, requested: bool) -> None:
        self.frames, self.starts = frames, step_starts(frames.stamps_ns, 0)
        self.tracker, self.references = _references(stage, frames.rows[self.starts], requested)


def _share_mounting(trackers: list[Tracker]) -> None:
    """A flexion in one part shows the mounting in every other, until a sensor is moved."""
    pairs = [(earlier, later, later.sits_as_in(earlier)) for earlier, later in pairwise(trackers)]
    for earlier, later, unmoved in pairs:
        later.mounting.merge(earlier.mounting, unmoved)
    for earlier, later, unmoved in reversed(pairs):
        earlier.mounting.merge(later.mounting, unmoved)


def _poses(
    stage: Constraints, frames: Stream, starts: Ints, references: Reference
) -> Iterator[Poses]:
    step_times_ns = frames.stamps_ns[starts]
    for first in range(0, len(frames), _CHUNK):
        chunk = frames[first : first + _CHUNK]
        steps = np.searchsorted(step_times_ns, chunk.stamps_ns, "right") - 1
        reference = Reference(*(getattr(references, f.name)[steps] for f in fields(Reference)))
        # A sensor that restarted within a step has a heading that the step knows nothing of.
        same_run = (
            chunk.rows[..., estimate.RESTARTS] == frames.rows[starts[steps], :, estimate.RESTARTS]
        )
        reference.leans[~same_run] = np.nan
        yield stage.poses(chunk, stage.attitudes(chunk.rows), reference)


def _references(
    stage: Constraints, frames: Floats, requested: bool
) -> tuple[Tracker | None, Reference]:
    attitudes = stage.attitudes(frames)
    found = neutral.find_in_recording(attitudes, stage.posture, stage.notices, requested)
    if found is None:
        return None, _stack([unknown_reference(len(stage.rig.sensors))] * len(frames))

    def track(steps: range, notices: NoticeBoard) -> tuple[Tracker, list[Reference]]:
        tracker = Tracker(stage.rig, stage.attitudes, found.attitudes, frames[found.steps], notices)
        return tracker, _track(tracker, frames[steps], attitudes[steps], notices)

    middle = (found.steps.start + found.steps.stop - 1) // 2
    earlier, before = track(range(middle - 1, -1, -1), NoticeBoard())
    tracker, after = track(range(middle, len(frames)), stage.notices)
    tracker.mounting.merge(earlier.mounting)
    return tracker, _stack(before[::-1] + after)


def _track(
    tracker: Tracker, frames: Floats, attitudes: Floats, notices: NoticeBoard
) -> list[Reference]:
    """Follows the steps, then smooths the headings and dates each turn back to where it began."""
    references: list[Reference] = []
    tracks = np.empty((len(tracker.headings.tracks), len(frames)), drift.TRACK)
    for step in tracked(range(len(frames)), "Following the spine"):
        references.append(tracker.step(frames[step], attitudes[step]))
        tracks[:, step] = tracker.headings.tracks
        if tracker.headings.facing.turning:
            for earlier in references[
                max(0, step - tracker.headings.facing.steps_off_centre - 1) :
            ]:
                earlier.turning[:] = True
    if not references or not tracker.holds:
        return references

    angles_rad, stds_rad = np.array([drift.smooth(track) for track in tracks]).transpose(1, 0, 2)
    known = np.array([np.isfinite(r.leans[:, 0]) for r in references]).T
    report_doubt(stds_rad[:-1][known], notices)
    gains_rad = angles_rad - tracks["angle_rad"]
    return [
        replace(r, headings_rad=r.headings_rad + gain_rad, removed_rad=r.removed_rad + gain_rad)
        for r, gain_rad in zip(references, (gains_rad[:-1] + gains_rad[-1]).T, strict=True)
    ]


def _stack(references: list[Reference]) -> Reference:
    return Reference(
        *(np.array([getattr(r, f.name) for r in references]) for f in fields(Reference))
    )
