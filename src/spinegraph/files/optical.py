"""Optical references: C3D and Qualisys TSV. Marker clusters become orientations."""

import struct
import warnings
from dataclasses import dataclass
from pathlib import Path

import c3d
import numpy as np

from spinegraph.core.errors import SpinegraphError
from spinegraph.core.rig import Import
from spinegraph.core.units import Floats, Ints
from spinegraph.files.tables.channels import (
    Channels,
    from_matrix_columns,
    required_rate_hz,
    stamps_from_seconds,
)
from spinegraph.files.tables.table import MAX_BYTES, Table, Text, plain

_C3D_KEY = 0x50
# A cluster whose markers stray from its shape by this share of its size has a mislabelled one.
_MOST_DEFORMATION = 0.25


@dataclass(frozen=True)
class Markers:
    path: Path
    names: list[str]
    stamps_ns: Ints
    positions: Floats  # Of shape (frames, markers, 3), with NaN where one is hidden.
    unit: str

    def cluster(self, wanted: tuple[str, ...]) -> Channels:
        """Its x runs from the first marker to the second, and its y towards the third."""
        points = self.positions[:, [self._index(name) for name in wanted]]
        seen = np.isfinite(points[..., 0])
        if not seen.all(axis=1).any():
            raise SpinegraphError(
                f"In {self.path}, {', '.join(wanted)} are never all in view. Choose other markers."
            )
        first = points[seen.all(axis=1).argmax()]
        along, towards = first[1] - first[0], first[2] - first[0]
        normal = np.cross(along, towards)
        if not np.linalg.norm(normal) > 0.05 * np.linalg.norm(along) * np.linalg.norm(towards):
            raise SpinegraphError(
                f"The markers {', '.join(wanted[:3])} lie on one line. Choose others."
            )
        axes = np.array([along, np.cross(normal, along), normal])
        shape = first @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T

        channels = Channels(self.path, "+".join(wanted), drift_free=True)
        matrices = _fit_rotations(shape, points, seen)
        channels.add(
            "quat", self.stamps_ns, from_matrix_columns(matrices.transpose(0, 2, 1).reshape(-1, 9))
        )
        return channels

    def _index(self, name: str) -> int:
        # Vicon puts the subject's name in front.
        found = [
            i
            for i, own in enumerate(self.names)
            if name.lower() in (own.lower(), own.lower().rpartition(":")[2])
        ]
        if len(found) != 1:
            raise SpinegraphError(
                f"{self.path} has no single marker {name!r}. It has {', '.join(self.names)}."
            )
        return found[0]


def _fit_rotations(shape: Floats, points: Floats, seen: np.ndarray) -> Floats:
    """The least-squares rotation in each frame (Kabsch), from the markers in view."""
    weights = seen[..., None] / np.maximum(seen.sum(axis=1), 1)[:, None, None]
    points = np.nan_to_num(points)
    moved, model = (
        (p - (weights * p).sum(axis=1, keepdims=True)) * seen[..., None] for p in (points, shape)
    )
    left, spreads, right = np.linalg.svd(moved.transpose(0, 2, 1) @ model)
    left[..., 2] *= np.linalg.det(left @ right)[:, None]
    matrices = left @ right
    strays = np.linalg.norm(moved - model @ matrices.transpose(0, 2, 1), axis=(1, 2))
    usable = (spreads[:, 1] > 1e-3 * spreads[:, 0]) & (
        strays < _MOST_DEFORMATION * np.linalg.norm(model, axis=(1, 2))
    )
    return np.where(usable[:, None, None], matrices, np.nan)


def is_c3d(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(512)
    return len(start) == 512 and start[1] == _C3D_KEY and 0 < start[0] < 32 and b"\0" in start


def read_c3d(path: Path) -> Markers:
    if path.stat().st_size > MAX_BYTES:
        raise SpinegraphError(f"{path} is over the limit of {MAX_BYTES / 1e6:g} MB. Crop it.")
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About missing analog channels, which we do not use.
            reader = c3d.Reader(file)
            frames = np.array([points[:, :4] for _, points, _ in reader.read_frames()], float)
            names = [str(label).strip() for label in reader.point_labels][: frames.shape[1]]
            unit = reader.get("POINT:UNITS")
            times_s = np.arange(len(frames)) / required_rate_hz(float(reader.point_rate), path)
    except (
        AssertionError,
        AttributeError,
        IndexError,
        KeyError,
        ValueError,
        struct.error,
    ) as error:
        raise SpinegraphError(f"{path} is a damaged C3D file ({error}). Export it again.") from None
    hidden = (frames[..., 3:] < 0) | ~frames[..., :3].any(axis=-1, keepdims=True)
    positions = np.where(hidden, np.nan, frames[..., :3])
    return Markers(
        path,
        names,
        stamps_from_seconds(times_s),
        positions,
        unit.string_value.strip().lower() if unit else "",
    )


def read_qualisys(text: Text, options: Import) -> Markers | list[Channels]:
    listing = text.find(
        lambda cells: len(cells) > 1 and plain(cells[0]) in ("markernames", "bodynames")
    )
    if listing is None:
        return []
    names, are_markers = listing.headings[1:], listing.names[0] == "markernames"
    table = text.find_numbers(3 * len(names), listing.first_line, listing.delimiter)
    if table is None:
        raise SpinegraphError(f"{text.path} has a header but no samples. Export it again.")
    if are_markers:
        # The frame and its time may come first, and each position may have its residual.
        width = len(table.headings)
        first, stride = next(
            ((f, s) for s in (3, 4) for f in (0, 2, 1) if f + s * len(names) == width), (0, 0)
        )
        if not stride:
            raise SpinegraphError(
                f"{text.path} has {width} columns for {len(names)} markers. Export it again."
            )
        groups = [
            list(range(first + stride * i, first + stride * i + 3)) for i in range(len(names))
        ]
    else:
        groups = _matrix_columns(table, len(names))
    values = table.groups(groups, keep_unknown_rows=True)
    rate_hz = required_rate_hz(text.stated_number("FREQUENCY") or options.rate_hz, text.path)
    stamps_ns = stamps_from_seconds(np.arange(len(values[0])) / rate_hz)

    if are_markers:
        positions = np.stack(values, axis=1)
        return Markers(
            text.path,
            names,
            stamps_ns,
            np.where(positions.any(axis=-1, keepdims=True), positions, np.nan),
            "mm",
        )
    bodies = [Channels(text.path, name, drift_free=True) for name in names]
    for body, matrices in zip(bodies, values, strict=True):
        body.add("quat", stamps_ns, from_matrix_columns(matrices))
    return bodies


def _matrix_columns(table: Table, body_count: int) -> list[list[int]]:
    """Old exports head the first body's columns only. An empty cell parts the bodies."""
    header = table.text.find(lambda cells: "rot0" in map(plain, cells))
    if header is None:
        raise SpinegraphError(
            f"{table.text.path} has no columns Rot[0] to Rot[8]. Export it with column headers."
        )
    starts = [column for column, name in enumerate(header.names) if name == "rot0"]
    if len(starts) != body_count:
        stride = (len(table.headings) - starts[0] - 9) // max(body_count - 1, 1)
        starts = [starts[0] + stride * i for i in range(body_count)]
    return [list(range(start, start + 9)) for start in starts]
