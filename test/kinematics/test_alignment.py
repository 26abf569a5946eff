import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import SECOND

from spinegraph.core import quaternion
from spinegraph.core.samples import Stream
from spinegraph.fusion import estimate
from spinegraph.kinematics.alignment import Aligner


def turning(times_s):
    rows = np.zeros((len(times_s), estimate.POSE_WIDTH))
    rows[:, :4] = quaternion.about_vertical(times_s) * np.resize([1, -1], len(times_s))[:, None]
    return Stream(SECOND + np.rint(times_s * SECOND).astype(np.int64), rows)


def align_live(streams, delays_s):
    arrivals = sorted(
        (stamp / SECOND + delay_s, sensor, i)
        for sensor, (stream, delay_s) in enumerate(zip(streams, delays_s, strict=True))
        for i, stamp in enumerate(stream.stamps_ns)
    )
    aligner, frames, most_queued = Aligner(len(streams)), [], 0
    for _, sensor, i in arrivals:
        aligner.add(sensor, streams[sensor][i : i + 1])
        frames.append(aligner.take())
        most_queued = max(
            most_queued, (aligner.queues.lanes["tail"] - aligner.queues.lanes["head"]).max()
        )
    return Stream.join([*frames, aligner.take(final=True)]), most_queued


def test_frames_depend_on_stamps_and_not_on_arrival():
    rng = np.random.default_rng(0)
    streams = [turning(np.cumsum(rng.uniform(0.5, 1.5, 3 * hz) / hz)) for hz in (100, 60, 25)]
    batch = Aligner(3)
    for sensor, stream in enumerate(streams):
        batch.add(sensor, stream)
    expected = batch.take(final=True)
    for delays_s in rng.uniform(0, 0.3, (4, 3)):
        frames, _ = align_live(streams, delays_s)
        assert_array_equal(frames.stamps_ns, expected.stamps_ns)
        assert_array_equal(frames.rows, expected.rows)

    middle = expected[20:250]
    assert_allclose(
        quaternion.angle(middle.rows[..., :4]).T, [middle.stamps_ns / SECOND - 1] * 3, atol=1e-4
    )


def test_a_silent_pelvis_blocks_nothing_and_rejoins():
    times_s = np.arange(600) / 100
    gone = (times_s > 1) & (times_s < 4)
    frames, most_queued = align_live([turning(times_s[~gone]), turning(times_s)], [0, 0.001])
    assert len(frames) == 600
    assert_array_equal(np.isnan(frames.rows[:, 0, 0]), (times_s > 1) & (times_s < 4.05))
    assert most_queued < 60


def test_a_sensor_that_lags_far_is_unknown_and_the_queues_stay_bounded():
    times_s = np.arange(1000) / 100
    frames, most_queued = align_live([turning(times_s), turning(times_s)], [0, 2])
    assert np.isfinite(frames.rows[:, 0, 0]).all()
    assert np.isnan(frames.rows[:900, 1, 0]).all()
    assert most_queued < 60
