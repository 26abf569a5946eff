"""Retest ICC(2,1) of each full arc on TrunkyXL, in which each subject did three trials."""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from spinegraph.analysis.pipeline import analyze
from spinegraph.analysis.statistics.icc import icc
from spinegraph.core.movements import ARCS
from spinegraph.core.settings import Settings
from spinegraph.files.inputs import open_recording
from spinegraph.files.rigs import load_rig


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds 807_pp*/QSense/QSM_*")
    rig, arcs_deg = load_rig("trunkyxl"), defaultdict(lambda: defaultdict(list))
    for trial in sorted(parser.parse_args().folder.glob("807_pp*/QSense/QSM_*")):
        for found in analyze(open_recording(trial, rig), rig, Settings()).ranges:
            arcs_deg[found.movement, found.site][trial.parents[1].name].append(
                np.degrees(found.mean_rad)
            )

    print("arc                site    subjects  ICC(2,1) [95 %]     SEM")
    for arc in ARCS:
        for site in rig.sites:
            complete = np.array(
                [values for values in arcs_deg[arc, site].values() if len(values) == 3]
            )
            found = icc(complete)
            form = found.forms["2_1"]
            print(
                f"{arc:<19}{site:<8}{len(complete):8}  {form.value:.2f} [{form.low:5.2f}, "
                f"{form.high:.2f}]{found.sem:5.1f}°"
            )


if __name__ == "__main__":
    main()
