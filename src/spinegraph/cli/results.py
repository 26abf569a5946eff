"""Opens a command's input, and writes and shows its results."""

import argparse
from pathlib import Path

from spinegraph.analysis.result import Result
from spinegraph.core.errors import SpinegraphError
from spinegraph.core.rig import Rig
from spinegraph.core.samples import Recording, SensorSamples
from spinegraph.files.inputs import open_recording
from spinegraph.files.results import write_angles, write_result
from spinegraph.files.rigs import load_rig
from spinegraph.report.terminal import plain_console, print_result
from spinegraph.report.traces import write_traces


def open_input(options: argparse.Namespace) -> Recording:
    return open_recording(options.input, load_rig(options.rig) if options.rig else None)


def rig_of(recording: Recording, path: Path) -> Rig:
    if recording.rig is None:
        raise SpinegraphError(
            f"{path} carries no rig, so its sensors' places are unknown. Give one with --rig."
        )
    return recording.rig


def chosen_sensors(recording: Recording, name: str | None) -> dict[str, SensorSamples]:
    """All of them, or the named one. A lone sensor takes the name."""
    sensors = recording.sensors
    if name is None:
        return sensors
    if name not in sensors and len(sensors) > 1:
        raise SpinegraphError(f"There is no sensor {name!r}. Use one of {', '.join(sensors)}.")
    return {name: sensors[name] if name in sensors else next(iter(sensors.values()))}


def refuse_to_overwrite_input(recording: Recording, *outputs: Path) -> None:
    sources = {Path(samples.source).resolve() for samples in recording.sensors.values()}
    for path in outputs:
        if path.resolve() in sources:
            raise SpinegraphError(
                f"{path} is a recording, and is never overwritten. Choose another --out."
            )


def deliver(result: Result, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    write_angles(out / "angles.csv", result.rig.sites, result.times_s, result.angles.rows)
    write_result(out / "result.json", result)
    write_traces(out / "traces.png", result)
    print_result(result)
    plain_console().print(f"Results are in {out}")
