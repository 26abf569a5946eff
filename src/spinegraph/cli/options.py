"""Options that several commands share."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spinegraph.core.settings import CHOICES, Settings

Commands = Any  # argparse keeps the type private.
_SETTING_HELP = {
    "filter": "the orientation filter for each sensor",
    "constraint": "how the sensors' headings are held together",
    "plane": "the plane for the planar constraint",
}


def command(
    commands: Commands, run: Callable[[argparse.Namespace], None]
) -> argparse.ArgumentParser:
    """The function's name and docstring are the command's name and help."""
    parser = commands.add_parser(
        run.__name__, help=run.__doc__, description=run.__doc__, allow_abbrev=False
    )
    parser.set_defaults(run=run)
    return parser


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", type=Path, metavar="INPUT", help="a bag, a file or a folder of files"
    )
    parser.add_argument(
        "--rig", help="a rig file or a shipped rig's name; our own bags carry theirs"
    )


def add_out(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--out", type=Path, required=required, metavar="DIR", help="the folder for the results"
    )


def add_causal(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--causal", action="store_true", help="give exactly what the live graph gives"
    )


def add_settings(parser: argparse.ArgumentParser, *names: str) -> None:
    for name in names or CHOICES:
        default = getattr(Settings(), name)
        parser.add_argument(
            f"--{name}", choices=CHOICES[name], help=f"{_SETTING_HELP[name]} (default: {default})"
        )


def settings_from(options: argparse.Namespace, recorded: Settings | None = None) -> Settings:
    """What the options leave open comes from the run that made the bag."""
    return (recorded or Settings()).but({name: getattr(options, name, None) for name in CHOICES})


def positive(text: str) -> float:
    try:
        if 0 < (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")


def rate(text: str) -> float:
    return 0.0 if text == "max" else positive(text)
