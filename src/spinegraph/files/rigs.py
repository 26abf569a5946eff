"""Rig files."""

from pathlib import Path

from spinegraph.core.calibration import Calibration
from spinegraph.core.errors import SpinegraphError
from spinegraph.core.paths import shipped
from spinegraph.core.rig import Rig
from spinegraph.files.documents import read_document


def shipped_rigs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("config").glob("*.yaml"))}


def load_rig(path_or_name: Path | str) -> Rig:
    """Reads a rig file, or one of the shipped rigs by its name."""
    path = Path(path_or_name)
    if not path.is_file():
        rigs = shipped_rigs()
        if str(path_or_name) not in rigs:
            raise SpinegraphError(
                f"There is no rig file {path}. Give a path, or one of {', '.join(rigs)}."
            )
        path = rigs[str(path_or_name)]
    return read_document(path, Rig, {"calibration": Calibration})
