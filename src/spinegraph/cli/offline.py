"""The commands that work on recordings, without ROS."""

import argparse
import json

from spinegraph.cli import options as shared


def add_commands(commands: shared.Commands) -> None:
    parser = shared.command(commands, analyze)
    shared.add_input(parser)
    shared.add_out(parser)
    shared.add_settings(parser)
    shared.add_causal(parser)

    parser = shared.command(commands, inspect)
    shared.add_input(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def analyze(options: argparse.Namespace) -> None:
    """Find the angles and ranges of motion in a recording."""
    from spinegraph.analysis import pipeline
    from spinegraph.cli.results import deliver, open_input, refuse_to_overwrite_input, rig_of

    recording = open_input(options)
    refuse_to_overwrite_input(recording, options.out / "angles.csv")
    rig, settings = (
        rig_of(recording, options.input),
        shared.settings_from(options, recording.settings),
    )
    deliver(pipeline.analyze(recording, rig, settings, options.causal), options.out)


def inspect(options: argparse.Namespace) -> None:
    """Show a recording's sensors, channels, units, rates, gaps and quality."""
    from spinegraph.analysis.inspection import inspect_recording
    from spinegraph.cli.results import open_input
    from spinegraph.report.terminal import print_inspection

    inspection = inspect_recording(open_input(options))
    if options.json:
        print(json.dumps(inspection, indent=1, allow_nan=False))
    else:
        print_inspection(inspection)
