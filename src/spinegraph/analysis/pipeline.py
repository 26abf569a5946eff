"""The stages of the live graph, called on a whole recording."""

from collections.abc import Iterator

import numpy as np

from spinegraph.analysis.repetitions import RepetitionCounter
from spinegraph.analysis.result import Result, summarise
from spinegraph.core import marks
from spinegraph.core.calibration import SensorCalibration
from spinegraph.core.errors import SpinegraphError
from spinegraph.core.notices import NoticeBoard
from spinegraph.core.rig import Rig
from spinegraph.core.samples import ACC, GYRO, QUAT, Recording, SensorSamples, Stream
from spinegraph.core.settings import Settings
from spinegraph.fusion.stage import Fusion
from spinegraph.kinematics import hindsight
from spinegraph.kinematics.alignment import Aligner
from spinegraph.kinematics.constraints import Constraints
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
    """With `causal`, exactly what the live graph gives; without, the best estimate."""
    notices = NoticeBoard()
    for notice in recording.notices:
        notices.post(notice.sensor, notice.code, notice.message)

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
    requests_ns = [mark.stamp_ns for mark in recording.marks if mark.kind == marks.NEUTRAL]
    chunks = _frames(recording, constraints.rig, settings, causal, constraints.notices)
    if not causal:
        if frames := list(chunks):
            yield from hindsight.constrain(constraints, Stream.join(frames), requests_ns)
        return
    for stamp_ns in requests_ns:
        constraints.request_neutral(stamp_ns)
    for chunk in chunks:
        yield from constraints.update(chunk)
    constraints.finish()


def _frames(
    recording: Recording, rig: Rig, settings: Settings, causal: bool, notices: NoticeBoard
) -> Iterator[Stream]:
    aligner = Aligner(len(rig.sensors))
    for i, name in enumerate(rig.names):
        if name in recording.sensors:
            aligner.add(
                i,
                fuse(
                    name,
                    recording.sensors[name],
                    settings.filter,
                    rig.calibration_of(name),
                    causal,
                    notices,
                ),
            )
        if not aligner.queues.lanes["accepted"][i]:
            notices.post(name, "silent", "it gave no usable samples, so its angles are unknown.")
    while len(frames := aligner.take(final=True)):
        yield frames
