import numpy as np
import vqf
from scipy.io import loadmat
from support import DATA, SECOND, fuse, needs_data, rotations

from spinegraph.core.samples import SensorSamples, Stream


@needs_data
def test_the_ekf_beats_vqf_live_and_offline():
    errors_deg = []
    for path in sorted((DATA / "orientation/broad").glob("[0-9]*.mat")):
        trial = loadmat(path, simplify_cells=True)
        acc, gyro, mag = (
            np.ascontiguousarray(trial[f"imu_{key}"]) for key in ("acc", "gyr", "mag")
        )
        step_s = 1 / trial["sampling_rate"]
        stamps_ns = SECOND + np.rint(np.arange(len(acc)) * step_s * SECOND).astype(np.int64)
        motion = np.hstack([acc, gyro, np.full((len(acc), 4), np.nan)])
        samples = SensorSamples(Stream(stamps_ns, motion), Stream(stamps_ns, mag * 1e-6))
        scored = np.flatnonzero(trial["movement"] & np.isfinite(trial["opt_quat"][:, 0]))[::10]
        candidates = (
            fuse(samples, causal=True)[0].rows,
            vqf.VQF(step_s).updateBatch(gyro, acc, mag)["quat9D"],
            fuse(samples, causal=False)[0].rows,
            vqf.offlineVQF(gyro, acc, mag, step_s)["quat9D"],
        )
        truth = rotations(trial["opt_quat"][scored])
        angles = [(rotations(q[scored]) * truth.inv()).magnitude() for q in candidates]
        errors_deg.append(np.degrees(np.sqrt(np.mean(np.square(angles), axis=1))))
    live, vqf_live, offline, vqf_offline = np.mean(errors_deg, axis=0)
    assert len(errors_deg) == 15
    assert live < vqf_live
    assert offline < vqf_offline
