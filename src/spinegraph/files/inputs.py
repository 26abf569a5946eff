"""Opens a bag, a file or a folder of files as one recording."""

from pathlib import Path

from spinegraph.core.errors import SpinegraphError
from spinegraph.core.notices import Notice
from spinegraph.core.rig import Import, Rig, Sensor
from spinegraph.core.samples import Recording, SensorSamples
from spinegraph.files.bags.reader import read_bag
from spinegraph.files.bags.storage import storage_files
from spinegraph.files.tables import plain
from spinegraph.files.tables.table import Text

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def open_recording(path: Path, rig: Rig | None = None) -> Recording:
    """With a rig, the sensors have the rig's names. Without, their files' or topics'."""
    if not path.exists():
        raise SpinegraphError(f"There is no file or folder {path}. Check the path.")
    if bag := bag_in(path):
        return read_bag(bag, rig)

    recording, options = Recording({}, rig), rig.import_ if rig else Import()
    files = sorted(p for p in path.rglob("*") if _is_table(p)) if path.is_dir() else [path]
    if rig and path.is_dir():
        named = {sensor.name: _file_for(sensor, files, path) for sensor in rig.sensors}
    else:
        named = {file.stem: file for file in files}
    for name, file in named.items():
        if samples := _read_table(
            file, options, recording.notices, required=bool(rig) or file == path
        ):
            recording.sensors[name] = samples
    if not recording.sensors:
        raise SpinegraphError(f"{path} holds no bag and no table of IMU samples. Check the path.")
    return recording


def bag_in(path: Path) -> Path | None:
    """The path itself if it is a bag, or the bag in the folder of a run."""
    return next((p for p in (path, path / "bag") if p.exists() and storage_files(p)), None)


def _is_table(path: Path) -> bool:
    return (
        path.suffix.lower() in _TABLE_SUFFIXES and not path.name.startswith(".") and path.is_file()
    )


def _file_for(sensor: Sensor, files: list[Path], folder: Path) -> Path:
    pattern = sensor.file or f"{sensor.name}.*"
    if (folder / pattern).is_file():
        return folder / pattern
    found = [file for file in files if Path(str(file).lower()).match(pattern.lower())]
    if len(found) == 1:
        return found[0]
    listed = (
        ", ".join(str(file.relative_to(folder)) for file in (found or files)[:12]) or "no tables"
    )
    raise SpinegraphError(
        f"{folder} has {'several files' if found else 'no file'} {pattern!r} for the sensor "
        f"{sensor.name!r}; it holds {listed}. Name one recording's folder, or set file in the rig."
    )


def _read_table(
    file: Path, options: Import, notices: list[Notice], required: bool
) -> SensorSamples | None:
    table = Text(file).find(plain.is_header)
    if table is None:
        if required:
            raise SpinegraphError(
                f"{file} has no header that names IMU channels. "
                "Plain CSV has t, ax, ay, az, gx, gy, gz, mx, my, mz, qw, qx, qy, qz."
            )
        return None
    samples = plain.read(table, options).samples()
    if not len(samples.motion):
        raise SpinegraphError(f"{file} has a header but no samples. Export it again.")
    if table.cut:
        notices.append(
            Notice("", "cut_line", f"The last line of {file} stops short and was left out.")
        )
    return samples
