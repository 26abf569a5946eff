"""Whole jobs, from opened files to results, for the commands and the Python API alike."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from spinegraph import __version__, outputs
from spinegraph.analysis import pipeline, validation
from spinegraph.analysis.protocols import apply_protocol
from spinegraph.analysis.registration import register
from spinegraph.analysis.result import Result
from spinegraph.core.errors import SpinegraphError
from spinegraph.core.notices import NoticeBoard
from spinegraph.core.protocol import Protocol
from spinegraph.core.rig import Rig
from spinegraph.core.samples import Recording
from spinegraph.core.settings import Settings
from spinegraph.files.references import open_reference
from spinegraph.files.tidy import RESULT_FORMAT, plain_values
from spinegraph.kinematics import tilt_twist

Choices = Mapping[str, str | None]


def rig_of(recording: Recording) -> Rig:
    if recording.rig is None:
        raise SpinegraphError(
            "The input carries no rig, so its sensors' places are unknown. Give one with --rig."
        )
    return recording.rig


def settings_for(
    recording: Recording | None, protocol: Protocol | None, choices: Choices
) -> Settings:
    """The user's choices come first, then a newly given protocol's, then those of the recorded run."""
    recorded = recording.settings if recording else None
    return (
        (recorded or Settings()).but({"filter": protocol.filter if protocol else None}).but(choices)
    )


def analyze_recording(
    recording: Recording, protocol: Protocol | None, choices: Choices, causal: bool
) -> Result:
    result = pipeline.analyze(
        recording, rig_of(recording), settings_for(recording, protocol, choices), causal
    )
    protocol = protocol or recording.protocol
    return apply_protocol(result, protocol) if protocol else result


def validate_recording(
    recording: Recording,
    choices: Choices,
    reference_path: Path,
    reference_rig: Rig | None,
    search_axes: bool,
    out: Path | None,
) -> dict[str, Any]:
    rig = rig_of(recording)

    def analyzed(rig: Rig, choices: Choices) -> Result:
        copy = replace(recording, sensors=dict(recording.sensors), rig=rig, protocol=None)
        return analyze_recording(copy, None, choices, causal=False)

    def with_axis(axis: str) -> Result:
        sensors = tuple(sensor.model_copy(update={"frontal_axis": axis}) for sensor in rig.sensors)
        return analyzed(
            rig.model_copy(update={"sensors": sensors}),
            {**choices, "constraint": "planar", "plane": "frontal"},
        )

    result = analyzed(rig, choices)
    if result.settings.filter == "accel":
        raise SpinegraphError(
            "The accel filter gives no full rotations to align the frames by. Use ekf or dcm."
        )
    notices = NoticeBoard(result.notices)
    reference = open_reference(reference_path, rig, reference_rig, notices)
    segments = tilt_twist.from_angles(result.angles.rows[:, : len(rig.sensors)])
    registration = register(
        result.times_s, segments, reference.times_s, reference.orientations, reference.one_world
    )
    if registration.ambiguous:
        notices.post(
            "",
            "offset_ambiguous",
            "Another time offset fits nearly as well, since the repetitions are so alike. Check the plot.",
        )

    validated = validation.validate(result, registration)
    document = {
        "format": RESULT_FORMAT,
        "version": __version__,
        "settings": asdict(result.settings),
    }
    document |= validated.statistics() | {"warnings": [asdict(notice) for notice in notices]}
    if search_axes:
        document["axis_search"] = validation.search_axes(validated, with_axis)
    if out is not None:
        outputs.save_validation(out, validated, document)
    return plain_values(document)
