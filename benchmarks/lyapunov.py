"""The Lyapunov exponent of 12,000 samples, against nolds."""

import runpy
import time
from pathlib import Path

import numpy as np

from spinegraph import lyapunov_exponent


def timed(function, *arguments):
    start_s = time.perf_counter()
    return function(*arguments), time.perf_counter() - start_s


def main():
    nolds = runpy.run_path(str(Path(__file__).parents[1] / "test/peers.py"))["rosenstein"]
    rng = np.random.default_rng(0)
    series = np.sin(np.cumsum(rng.normal(2 * np.pi / 400, 0.01, 12_000))) + rng.normal(
        0, 0.003, 12_000
    )
    lyapunov_exponent(series)  # Compiles.
    (ours, ours_s), (theirs, theirs_s) = (
        timed(f, series, 6, 40, 200, 200) for f in (lyapunov_exponent, nolds)
    )
    print(
        f"ours {ours:.6f} in {ours_s:.3f} s; nolds {theirs:.6f} in {theirs_s:.2f} s: {theirs_s / ours_s:.0f}×"
    )


if __name__ == "__main__":
    main()
