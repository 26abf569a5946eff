"""The commands that judge measurements: against a reference, on retest, and between visits."""

import argparse
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from spinegraph.cli import options as shared
from spinegraph.core.errors import SpinegraphError

if TYPE_CHECKING:
    import pandas as pd

_TAPE_MEASURES: dict[str, str | int] = {
    "lateral_flexion_cm": "+",
    "tragus_to_wall_cm": "+",
    "schober_cm": 1,
    "intermalleolar_cm": 1,
}


def add_commands(commands: shared.Commands) -> None:
    parser = shared.command(commands, agreement)
    shared.add_input(parser)
    parser.add_argument(
        "reference",
        type=Path,
        metavar="REFERENCE",
        help="any recording, or a table like angles.csv",
    )
    parser.add_argument(
        "--reference-rig", metavar="RIG", help="names the reference's bodies or markers"
    )
    parser.add_argument(
        "--search-axes", action="store_true", help="find the best axes for the planar constraint"
    )
    shared.add_out(parser)
    shared.add_settings(parser)

    parser = shared.command(commands, reliability)
    parser.add_argument(
        "inputs",
        type=Path,
        nargs="+",
        metavar="TABLE",
        help="tables of subject,session,value, or results",
    )
    parser.add_argument("--sessions", nargs="+", metavar="NAME", help="use only these")
    shared.add_json(parser)

    parser = shared.command(commands, compare)
    parser.add_argument(
        "results", type=Path, nargs="+", metavar="RESULT", help="results, with the baseline first"
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--reliability",
        type=Path,
        metavar="FILE",
        help="a retest table, or the JSON of reliability",
    )
    source.add_argument(
        "--mdc", type=shared.positive, metavar="DEG", help="one MDC for every measure"
    )
    shared.add_json(parser)

    parser = shared.command(commands, basmi)
    parser.add_argument(
        "result",
        type=Path,
        nargs="?",
        metavar="RESULT",
        help="a result with neck rotation to both sides",
    )
    for name, count in _TAPE_MEASURES.items():
        sides = "one for each side, or their mean" if count == "+" else None
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=float, nargs=count, metavar="CM", help=sides
        )
    shared.add_json(parser)


def agreement(options: argparse.Namespace) -> None:
    """Compare an IMU recording with an optical or other reference."""
    from spinegraph.cli.results import open_input
    from spinegraph.files.rigs import load_rig
    from spinegraph.report.statistics_tables import print_agreement
    from spinegraph.workflows import validate_recording

    reference_rig = load_rig(options.reference_rig) if options.reference_rig else None
    choices = shared.choices(options)
    print_agreement(
        validate_recording(
            open_input(options),
            choices,
            options.reference,
            reference_rig,
            options.search_axes,
            options.out,
        )
    )
    print(f"The figures and plots are in {options.out}")


def reliability(options: argparse.Namespace) -> None:
    """Give the six ICC forms, SEM and MDC of repeated measurements."""
    import pandas as pd

    from spinegraph.analysis.statistics import reliability as statistics
    from spinegraph.files import tidy
    from spinegraph.report.statistics_tables import print_reliability

    table = pd.concat(map(_measurements, options.inputs), ignore_index=True)
    if unknown := set(options.sessions or ()) - set(table.session):
        raise SpinegraphError(
            f"There is no session {min(unknown)!r}. Use some of {', '.join(table.session.unique())}."
        )
    found = statistics.reliability(
        table[table.session.isin(options.sessions)] if options.sessions else table
    )
    if options.json:
        print(tidy.as_json({"format": tidy.RESULT_FORMAT} | found))
    else:
        print_reliability(found)


def _measurements(path: Path) -> "pd.DataFrame":
    from spinegraph.files import tidy

    if not tidy.is_result(path):
        return tidy.read_measurements(path)
    table = tidy.rom_table(tidy.read_result(path))
    if (table[["subject", "session"]] == "").any(axis=None):
        raise SpinegraphError(
            f"{path} names no subject or no session. Analyse it again with --label and --session."
        )
    return table


def compare(options: argparse.Namespace) -> None:
    """Set a subject's visits side by side, and say which changes exceed the MDC."""
    import pandas as pd

    from spinegraph.analysis import comparing
    from spinegraph.analysis.statistics import reliability as statistics
    from spinegraph.files import tidy
    from spinegraph.report.statistics_tables import print_comparison

    if len(options.results) < 2:
        raise SpinegraphError("Give the results of two visits or more.")
    documents = [tidy.read_result(path) for path in options.results]
    subjects = [document.get("rig", {}).get("subject", {}) for document in documents]
    if len(labels := {subject.get("label") for subject in subjects} - {"", None}) > 1:
        raise SpinegraphError(
            f"These results are of different subjects: {', '.join(sorted(labels))}."
        )
    visits = [subject.get("session", "") for subject in subjects]
    if "" in visits or len(set(visits)) < len(visits):
        visits = [f"visit {i}" for i in range(1, len(documents) + 1)]
    table = pd.concat(
        [
            tidy.rom_table(d).assign(session=visit)
            for d, visit in zip(documents, visits, strict=True)
        ]
    )
    if table.session.nunique() < len(visits):
        raise SpinegraphError("One of the results has no repetitions to compare.")

    study = None
    if (path := options.reliability) is not None:
        is_json = path.suffix.lower() == ".json"
        study = (
            tidy.read_json(path, "icc_2_1", "the JSON of reliability")
            if is_json
            else statistics.reliability(tidy.read_measurements(path))
        )
    rows = comparing.compare(table, options.mdc, study, str(path))
    warnings = [
        f"{visit}: {w['sensor']} {w['message']}".replace(":  ", ": ")
        for visit, d in zip(visits, documents, strict=True)
        for w in d.get("warnings", [])
    ]
    if any(document.get("settings") != documents[0].get("settings") for document in documents):
        warnings.insert(
            0, "The visits were analysed with different settings, which alone can make a change."
        )
    found: dict[str, Any] = {
        "format": tidy.RESULT_FORMAT,
        "visits": visits,
        "changes": rows,
        "warnings": warnings,
    }
    if options.json:
        print(tidy.as_json(found))
    else:
        print_comparison(found)


def basmi(options: argparse.Namespace) -> None:
    """Score the linear BASMI, with cervical rotation from the sensors and the rest from a tape."""
    from spinegraph.analysis import basmi as scoring
    from spinegraph.files import tidy
    from spinegraph.report.statistics_tables import print_basmi

    measures = {}
    for name in _TAPE_MEASURES:
        if values := getattr(options, name):
            if len(values) > 2:
                raise SpinegraphError(f"{name} takes one value for each side, not {len(values)}.")
            measures[name] = fmean(values)
    if options.result:
        found = tidy.read_result(options.result).get("repetitions", [])
        sides = [
            [
                r["size_deg"]
                for r in found
                if (r["region"], r["movement"]) == ("neck", f"rotation_{side}")
            ]
            for side in ("left", "right")
        ]
        if all(sides):
            measures["cervical_rotation_deg"] = fmean(map(fmean, sides))
    scored = scoring.basmi(**measures)
    if options.json:
        print(tidy.as_json(scored))
    else:
        print_basmi(scored)
