import numpy as np
import pytest

from spinegraph.core.queues import SampleQueues
from spinegraph.core.samples import Stream


def feed(queues, lane, times_s, chunk=1000):
    stamps_ns = np.rint(np.array(times_s) * 1e9).astype(np.int64)
    for first in range(0, len(stamps_ns), chunk):
        part = stamps_ns[first : first + chunk]
        queues.extend(lane, Stream(part, part[:, None] / 1e9))


def queued(queues, lane, name="rows"):
    return getattr(queues, name)[lane, : queues.lanes["tail"][lane]].ravel()


@pytest.mark.parametrize("chunk", [1, 3, 1000])
def test_bad_stamps_are_counted_and_dropped(chunk):
    queues = SampleQueues(1, 1)
    feed(queues, 0, [10.0, 10.1, 10.1, 0, 10.05, 10.2, 3.0, 10.3, 5e8, 10.4], chunk)
    assert queued(queues, 0).tolist() == [10.0, 10.1, 10.2, 10.3, 10.4]
    assert (queues.lanes["unstamped"][0], queues.lanes["out_of_order"][0]) == (1, 4)


@pytest.mark.parametrize("chunk", [1, 1000])
def test_every_pass_of_a_loop_gets_the_same_times_in_every_lane(chunk):
    queues, one_pass = SampleQueues(2, 1), (10 + np.arange(300) / 100).tolist()
    for lane in range(2):
        feed(queues, lane, one_pass * 3, chunk)
    assert len(queued(queues, 0)) == 900
    assert (np.diff(queued(queues, 0, "times_ns")) > 0).all()
    assert (queued(queues, 0, "times_ns") == queued(queues, 1, "times_ns")).all()
