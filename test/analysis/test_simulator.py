import numpy as np
import vqf
from numpy.testing import assert_allclose, assert_array_equal
from support import Trial, make_rig, rotations, seconds

from spinegraph.core.drivers import Simulator
from spinegraph.drivers.simulator.simulation import Simulation


def test_the_seed_alone_decides_the_samples():
    def samples(seed, blocks):
        simulation = Simulation(make_rig(), Simulator(type="simulator", seed=seed, packet_loss=0.2))
        return np.vstack(
            [simulation.advance(6 / blocks)["c7"].motion.rows[:, :6] for _ in range(blocks)]
        )

    assert_allclose(samples(1, 1), samples(1, 30), atol=1e-9)
    assert 430 < len(samples(1, 1)) < 530
    assert not np.allclose(samples(1, 1)[:100], samples(2, 1)[:100], atol=1e-3)


def test_vqf_recovers_the_simulated_orientation():
    trial = Trial(gyro_bias_deg_s=0, mounting_error_deg=20)
    samples = trial.sensors["c7"]
    acc, gyro = (np.ascontiguousarray(samples.motion.rows[:, i : i + 3]) for i in (0, 3))
    theirs = rotations(vqf.offlineVQF(gyro, acc, samples.field.rows * 1e6, 0.01)["quat9D"])
    truth = rotations(trial.simulation.sensor_poses(seconds(samples.motion))[0][:, 2])
    assert np.degrees((theirs * truth.inv()).magnitude()).mean() < 1.5


def test_the_lever_arm_accelerates_high_sensors_most():
    trial = Trial(["flexion"], noise=0)
    departures = [
        abs(np.linalg.norm(s.motion.rows[:, :3], axis=1) - 9.80665).max()
        for s in trial.sensors.values()
    ]
    assert_array_equal(np.argsort(departures), [0, 1, 2])
    assert departures[2] > 0.5
