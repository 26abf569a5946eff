"""Rig files."""

from pathlib import Path

from spinegraph.core.calibration import Calibration
from spinegraph.core.rig import Rig
from spinegraph.files.documents import read_document, shipped_or_given


def load_rig(path_or_name: Path | str) -> Rig:
    return read_document(
        shipped_or_given(path_or_name, "config", "rig"), Rig, {"calibration": Calibration}
    )
