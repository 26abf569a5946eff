"""The commands for whole studies."""

import argparse
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from spinegraph.cli import options as shared
from spinegraph.core.errors import SpinegraphError

if TYPE_CHECKING:
    from spinegraph.studies.workers import Workers

_CLASSIFIERS = ["knn", "lr", "nb", "svm"]


def add_commands(commands: shared.Commands) -> None:
    parser = shared.command(commands, batch)
    parser.add_argument(
        "manifest", type=Path, metavar="MANIFEST", help="a table of subject,session,recording"
    )
    parser.add_argument("--rig", help="for the rows that name none")
    parser.add_argument("--protocol", help="for the rows that name none")
    shared.add_out(parser)
    shared.add_settings(parser)
    _add_workers(parser)

    parser = shared.command(commands, placement)
    parser.add_argument(
        "input", type=Path, metavar="TABLE",
        help="subject,movement,label and a column for each sensor; or a batch's folder",
    )  # fmt: skip
    shared.add_out(parser)
    parser.add_argument("--rig", help="the full rig, from which the recommended one is taken")
    parser.add_argument(
        "--classifier", choices=[*_CLASSIFIERS, "all"], default="knn", help="default: knn"
    )
    parser.add_argument(
        "--constrained", action="store_true", help="keep both ends, a lumbar and a thoracic sensor"
    )
    parser.add_argument(
        "--require", nargs="+", default=[], metavar="NAME", help="keep these sensors"
    )
    parser.add_argument(
        "--one-of", nargs="+", action="append", default=[], metavar="NAME",
        help="keep at least one of these; may be repeated",
    )  # fmt: skip
    parser.add_argument(
        "--kappa", type=shared.positive, default=0.5, help="the vote's threshold (default: 0.5)"
    )
    parser.add_argument(
        "--greedy", action="store_true", help="add sensors one by one, not every set"
    )
    parser.add_argument(
        "--max-hours", type=shared.positive, default=12, help="refuse a longer search (default: 12)"
    )
    _add_workers(parser)


def _add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=shared.positive, metavar="N", help="processes (default: one for each core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _workers(options: argparse.Namespace) -> "closing[Workers]":
    from spinegraph.studies.workers import Cluster, Cores

    return closing(
        Cluster(options.scheduler) if options.scheduler else Cores(int(options.jobs or 0))
    )


def _keep(given: Path, out: Path, *names: str) -> None:
    if given.resolve() in [(out / name).resolve() for name in names]:
        raise SpinegraphError(f"The results would overwrite {given}. Choose another --out.")


def batch(options: argparse.Namespace) -> None:
    """Analyse every recording of a study. Run it again to resume."""
    from spinegraph.files.manifest import read_manifest
    from spinegraph.report.statistics_tables import print_reliability
    from spinegraph.studies.batch import run_batch

    _keep(options.manifest, options.out, "rom.csv")
    entries = read_manifest(options.manifest, options.rig, options.protocol)
    with _workers(options) as workers:
        found = run_batch(entries, shared.choices(options), options.out, workers)
    if "retest" in found:
        print_reliability(found["retest"])
    failed = [r for r in found["recordings"] if "error" in r]
    resumed = sum(r.get("resumed", False) for r in found["recordings"])
    print(
        f"Analysed {len(entries) - len(failed)} of {len(entries)} recordings ({resumed} were done before)."
    )
    print(f"The table is {options.out / 'rom.csv'}, and the report {options.out / 'report.html'}")
    if failed:
        listed = "".join(f"\n  {r['subject']}, {r['session']}: {r['error']}" for r in failed)
        raise SpinegraphError(f"These recordings are missing from the results:{listed}")


def placement(options: argparse.Namespace) -> None:
    """Find the fewest sensors that do the job. Run it again to resume."""
    from spinegraph.files.cohorts import read_cohort
    from spinegraph.files.rigs import load_rig
    from spinegraph.report.statistics_tables import print_placement
    from spinegraph.studies.placement import run_placement, space_for

    _keep(options.input, options.out, "", "scores.csv")
    _keep(Path(options.rig or ""), options.out, "recommended_rig.yaml")
    cohort = read_cohort(options.input, load_rig(options.rig) if options.rig else None)
    space = space_for(cohort, options.constrained, options.require, options.one_of)
    classifiers = _CLASSIFIERS if options.classifier == "all" else [options.classifier]
    with _workers(options) as workers:
        found = run_placement(
            cohort, space, classifiers, options.out, workers,
            greedy=options.greedy, kappa=options.kappa, most_hours=options.max_hours,
        )  # fmt: skip
    print_placement(found)
    print(f"The report is {options.out / 'report.html'}")
