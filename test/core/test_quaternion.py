import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support import rotations

from spinegraph.core import quaternion

A, B = Rotation.random(200, 1), Rotation.random(200, 2)
QA, QB = A.as_quat(scalar_first=True), B.as_quat(scalar_first=True)


def test_products_match_scipy():
    assert_allclose(
        rotations(quaternion.multiply(QA, QB)).as_matrix(), (A * B).as_matrix(), atol=1e-12
    )
    assert_allclose(
        rotations(quaternion.between(QA, QB)).as_matrix(), (A.inv() * B).as_matrix(), atol=1e-12
    )
    assert_allclose(quaternion.rotate(QA, B.as_rotvec()), A.apply(B.as_rotvec()), atol=1e-12)


def test_rotation_vectors_match_scipy():
    assert_allclose(quaternion.to_rotation_vector(QA), A.as_rotvec(), atol=1e-10)
    assert_allclose(
        rotations(quaternion.from_rotation_vector(A.as_rotvec())).as_matrix(),
        A.as_matrix(),
        atol=1e-12,
    )


def test_the_mean_ignores_each_quaternions_sign():
    close = A[0] * Rotation.from_rotvec(np.random.default_rng(0).normal(0, 0.02, (50, 3)))
    flipped = close.as_quat(scalar_first=True) * np.resize([1, -1], 50)[:, None]
    assert (rotations(quaternion.mean(flipped)) * close.mean().inv()).magnitude() < 1e-5
