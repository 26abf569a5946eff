"""Compiles the inner loops with numba, and keeps its on-disk cache sound."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from filelock import FileLock
from numba.core import event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> Path:
    """Numba notices a change to a function's own file only, not to what it takes from these."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    shared = [package / "core" / f"{name}.py" for name in ("jit", "compiled", "samples", "units")]
    for path in shared + sorted(package.glob("fusion/*.py")):
        digest.update(path.read_bytes())
    return Path(numba.config.CACHE_DIR or user_cache_path("spinegraph"), digest.hexdigest()[:16])


_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_FOLDER)
    try:
        # NumPy's error model drops a zero check from every division. NaN must keep its meaning.
        return numba.njit(cache=True, error_model="numpy", fastmath={"contract", "arcp", "nsz"})(
            function
        )
    finally:
        numba.config.CACHE_DIR = users_folder


class _OneWriter(event.Listener):
    """Two processes that fill the cache at once can leave it pointing at the wrong code."""

    def __init__(self) -> None:
        self._lock = FileLock(_FOLDER / "lock")
        self._depth = 0

    def on_start(self, happening: event.Event) -> None:
        if happening.kind == "numba:compiler_lock":
            self._depth += 1
        elif not self._lock.is_locked:
            with suppress(OSError):  # Then numba cannot write there either.
                self._lock.acquire(timeout=300)

    def on_end(self, happening: event.Event) -> None:
        if happening.kind == "numba:compiler_lock":
            self._depth -= 1
            if not self._depth:
                self._lock.release(force=True)


_listener = _OneWriter()
event.register("numba:compile", _listener)
event.register("numba:compiler_lock", _listener)
