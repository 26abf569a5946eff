"""The stages of the live graph, called on a whole recording."""

from collections.abc import Iterator

import numpy as np

from spinegraph.analysis.repetitions import RepetitionCounter
from spinegraph.analysis.result import Result, summarise
from spinegraph.core import marks
from spinegraph.core.calibration import SensorCalibration
from spinegraph.core.errors import SpinegraphError
from spinegraph.core.notices import NoticeBoard
from spinegraph.core.progress import tracked
from spinegraph.core.rig import Rig
from spinegraph.core.samples import ACC, GYRO, QUAT, Recording, SensorSamples, Stream
from spinegraph.core.settings import Settings
from spinegraph.fusion.stage import Fusion
from spinegraph.kinematics import hindsight
from spinegraph.kinematics.alignment import Aligner
from spinegraph.kinematics.constraints import Constraints, step_starts
from spinegraph.kinematics.poses import Poses


def fuse(
    name: str,
    samples: SensorSamples,
    filter_name: str,
    calibration: SensorCalibration | None,
    causal: bool,
    notices: NoticeBoard,
) -> Stream:
    """One sensor's estimates. Refuses samples that lack a channel, or whose units cannot be right."""
    if samples.has(ACC) and not (samples.has(GYRO) or samples.has(QUAT) or filter_name == "accel"):
        raise SpinegraphError(
            f"{name} has no gyro and no orientation. For tilt alone, use --filter accel."
        )
    if samples.has(GYRO) and not (samples.has(ACC) or samples.has(QUAT)):
        raise SpinegraphError(
            f"{name} has no accelerometer with gravity in it, and no orientation. Export one of them."
        )
    fusion = Fusion(name, filter_name, calibration, notices)
    estimates = fusion.run(samples, smooth=not causal)
    if fusion.fault:
        raise SpinegraphError(f"{name}: {fusion.fault}")
    return estimates


def analyze(recording: Recording, rig: Rig, settings: Settings, causal: bool = False) -> Result:
    """With `causal`, exactly what the live graph gives; without, the best estimate.

    It takes the samples out of the recording, so that a long one need not fit in memory twice.
    """
    notices = NoticeBoard(recording.notices)
    constraints, counter = Constraints(rig, settings, notices), RepetitionCounter(rig, notices)
    for mark in recording.marks:
        counter.add_mark(mark)
    angles, removed_rad, found = [], [], []
    for poses in _poses(recording, constraints, settings, causal):
        angles.append(poses.angles())
        removed_rad.append(poses.removed_rad.astype(np.float32))
        found += counter.update(angles[-1])
    counter.finish()
    if not constraints.ever_had_neutral:
        raise no_neutral_error(notices)

    repetitions, ranges = summarise(found, recording.marks, notices)
    return Result(
        rig=rig,
        settings=settings,
        causal=causal,
        angles=Stream.join(angles),
        removed_rad=np.concatenate(removed_rad),
        mounting_rad=constraints.mounting_rad,
        repetitions=repetitions,
        ranges=ranges,
        marks=recording.marks,
        notices=list(notices),
    )


def no_neutral_error(notices: NoticeBoard) -> SpinegraphError:
    causes = "".join(f"\n  {notice}" for notice in notices if notice.sensor)
    return SpinegraphError(
        "No neutral pose was found, so there are no angles. "
        f"The subject must stand upright and still for at least half a second.{causes}"
    )


def _poses(
    recording: Recording, constraints: Constraints, settings: Settings, causal: bool
) -> Iterator[Poses]:
    rig, requests_ns = (
        constraints.rig,
        [m.stamp_ns for m in recording.marks if m.kind == marks.NEUTRAL],
    )
    frames = orientation_frames(
        recording, rig.names, rig, settings.filter, causal, constraints.notices
    )
    if not causal:
        yield from hindsight.constrain(constraints, frames, requests_ns)
        return
    for stamp_ns in requests_ns:
        constraints.request_neutral(stamp_ns)
    yield from tracked(
        constraints.update(frames), "Following the spine", len(step_starts(frames.stamps_ns, 0))
    )
    constraints.finish()


def orientation_frames(
    recording: Recording,
    names: list[str],
    rig: Rig | None,
    filter_name: str,
    causal: bool,
    notices: NoticeBoard,
) -> Stream:
    """The sensors' estimates at common stamps. Takes the samples out of the recording as it goes."""
    aligner = Aligner(len(names))
    aligner.queues.reserve(
        max((len(samples.motion) for samples in recording.sensors.values()), default=0)
    )
    for i, name in enumerate(tracked(names, "Fusing")):
        if name in recording.sensors:
            calibration = rig.calibration_of(name) if rig else None
            aligner.add(
                i,
                fuse(name, recording.sensors.pop(name), filter_name, calibration, causal, notices),
            )
        if not aligner.queues.lanes["accepted"][i]:
            notices.post(name, "silent", "it gave no usable samples, so its angles are unknown.")
    doubts = [notice for notice in notices if notice.code == "sample_rate"]
    if 2 * len(doubts) > len(names):
        raise SpinegraphError(
            f"{doubts[0]} Most sensors agree on that: correct rate_hz or time_unit in the rig."
        )
    parts = [aligner.take(final=True)]
    while len(more := aligner.take(final=True)):
        parts.append(more)
    del aligner  # Its queues are as large as the frames.
    return Stream.join(parts)
