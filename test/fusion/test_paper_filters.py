import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from scipy.spatial.transform import Rotation
from support import Trial, codes, error_deg, fuse, rigid_body, rom_deg, rotations, waving

from spinegraph.core.errors import SpinegraphError
from spinegraph.fusion.accel import predicted_error_deg


def textbook_dcm(samples, step_s):
    """Equations 9 to 27 of Martínez-Hernández as plain matrices, for the up vector."""

    def skew(v):
        return np.cross(np.eye(3), v)

    acc, gyro, g = samples.motion.rows[:, :3], samples.motion.rows[:, 3:6], 9.80665
    up, covariance, external, ups = (
        acc[0] / np.linalg.norm(acc[0]),
        0.01 * np.eye(3),
        np.zeros(3),
        [],
    )
    for k in range(len(acc)):
        if k:
            transition = np.eye(3) - step_s * skew(gyro[k - 1] + gyro[k]) / 2
            noise = -(step_s**2) * np.radians(0.5) ** 2 * skew(up) @ skew(up)
            up, covariance = transition @ up, transition @ covariance @ transition.T + noise
        measurement_noise = (0.1**2 * external @ external / 3 + 0.1**2) * np.eye(3)
        gain = g * covariance @ np.linalg.inv(g**2 * covariance + measurement_noise)
        up = up + gain @ (acc[k] - 0.1 * external - g * up)
        covariance, up = (np.eye(3) - g * gain) @ covariance, up / np.linalg.norm(up)
        external = acc[k] - g * up
        ups.append(up)
    return np.array(ups)


def test_dcm_is_the_papers_filter():
    samples, truth = rigid_body(waving, 15)
    estimates, _ = fuse(samples, "dcm")
    # The paper turns the vector to first order only, which is what is left between the two.
    assert_allclose(
        rotations(estimates.rows).inv().apply([0, 0, 1]), textbook_dcm(samples, 0.01), atol=1e-3
    )
    assert error_deg(estimates, truth)[200:].max() < 1


def test_dcm_measures_a_spine_at_the_papers_rate():
    trial = Trial(rate_hz=20, gyro_bias_deg_s=0.05)
    assert trial.worst_joint_rmse_deg(trial.analyze(filter="dcm")) < 2


@pytest.mark.parametrize(
    ("causal", "reference"), [(True, signal.sosfilt), (False, signal.sosfiltfilt)]
)
def test_accel_uses_a_fourth_order_butterworth_at_one_hertz(causal, reference):
    samples, _ = rigid_body(
        lambda t: Rotation.from_rotvec(0.3 * np.sin(np.outer(t, [3, 7, 0]))), 30, 120
    )
    expected = reference(
        signal.butter(4, 1, fs=120, output="sos"), samples.motion.rows[:, :3], axis=0
    )
    ups = rotations(fuse(samples, "accel", causal)[0].rows).inv().apply([0, 0, 1])
    assert_allclose(
        ups[1000:-1000],
        (expected / np.linalg.norm(expected, axis=1)[:, None])[1000:-1000],
        atol=1e-4,
    )


@pytest.mark.parametrize("causal", [False, True])
def test_accel_corrects_crooked_sensors_and_never_reports_twist(causal):
    trial = Trial(
        ["flexion", "lateral_left", "rotation_left"],
        build="stiff",
        mounting_error_deg=20,
        rate_hz=50,
    )
    for name in trial.rig.names:
        trial.change(name, lambda _, rows: rows[:, 3:6].fill(np.nan))
    result = trial.analyze(causal, filter="accel")
    assert np.isnan(result.angles.rows[..., 2]).all()
    assert [r.movement for r in result.repetitions] == ["flexion", "lateral_left"]
    truth_deg = trial.truth_deg(result)[:, 3].max(axis=0)
    assert rom_deg(result, "flexion", "S1-T10") == pytest.approx(truth_deg[0], abs=0.7)
    assert rom_deg(result, "lateral_left", "S1-T10") == pytest.approx(truth_deg[1], abs=0.7)
    assert codes(result) == {"accel_only"}
    with pytest.raises(SpinegraphError, match="--filter accel"):
        trial.analyze()


@pytest.mark.parametrize(
    ("plane", "offset_deg", "twist_deg", "expected"),
    [("sagittal", 0, 18, 1.3), ("frontal", 0, 18, 0.8), ("sagittal", 25, 25, 7.1)],
)
def test_error_prediction_gives_the_papers_worked_examples(plane, offset_deg, twist_deg, expected):
    assert predicted_error_deg(plane, offset_deg, twist_deg) == pytest.approx(expected, abs=0.05)
