"""The statistics commands' tables in the terminal."""

import math
from collections.abc import Iterable
from typing import Any

from rich import box
from rich.table import Table

from spinegraph.analysis.statistics.reliability import GROUP_COLUMNS
from spinegraph.core.notices import Notice
from spinegraph.report.terminal import plain_console, print_notices

Document = dict[str, Any]


def print_table(title: str, headings: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    table = Table(title=title, box=box.SIMPLE_HEAD, title_justify="left")
    for i, heading in enumerate(headings):
        table.add_column(heading, justify="right" if i else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    plain_console().print(table, soft_wrap=False)


def number(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{decimals}f}"


def group_name(group: Document) -> str:
    return " ".join(str(group[key]) for key in GROUP_COLUMNS if group.get(key))


def _icc(group: Document, form: str = "2_1") -> str:
    low, high = group.get(f"icc_{form}_ci95", (None, None))
    return f"{number(group.get(f'icc_{form}'), 2)} [{number(low, 2)}, {number(high, 2)}]"


def print_reliability(found: Document) -> None:
    say = plain_console().print
    for title, key in (
        ("Each site", "groups"),
        ("Pooled over sites, which flatters", "pooled_over_sites"),
    ):
        if found.get(key):
            rows = [
                (
                    group_name(g),
                    str(g.get("subjects", "too few")),
                    _icc(g),
                    number(g.get("sem")),
                    number(g.get("mdc95")),
                )
                for g in found[key]
            ]
            print_table(title, ("", "subjects", "ICC(2,1) [95 %]", "SEM", "MDC95"), rows)
    title = (
        "Everything pooled"
        if found.get("pooled")
        else f"{found['subjects']} subjects, {len(found['sessions'])} sessions"
    )
    forms = ("1_1", "2_1", "3_1", "1_k", "2_k", "3_k")
    print_table(
        title,
        ("form", "ICC [95 %]"),
        [(f"ICC({form.replace('_', ',')})", _icc(found, form)) for form in forms],
    )
    say(f"SEM {found['sem']:.3g}, MDC95 {found['mdc95']:.3g}")
    for subject, sessions in found["left_out"].items():
        say(
            f"Left out where incomplete: {subject} has no value for session {', '.join(sessions)}.",
            style="yellow",
        )


def print_agreement(found: Document) -> None:
    plain_console().print(f"The reference's time is the IMU's {found['time_offset_s']:+.3f} s.")
    rows = [
        (
            f"{t['site']} {t['angle']}",
            number(t["rmse_deg"], 2),
            number(t["max_error_deg"], 2),
            number(t["spearman_rho"], 3),
        )
        for t in found["traces"]
    ]
    print_table("Angles over time, in degrees", ("", "RMSE", "maximum error", "Spearman"), rows)
    print_table(
        "Range of motion, in degrees",
        ("", "pairs", "bias [limits]", "ICC(2,1) [95 %]", "MDC95", "MAPE %"),
        [
            (
                g["kind"],
                str(g["pairs"]),
                "{bias_deg:.1f} [{lower_deg:.1f}, {upper_deg:.1f}]".format(**g["bland_altman"])
                if "bland_altman" in g
                else "-",
                _icc(g),
                number(g.get("mdc95_deg")),
                number(g["mape_percent"]),
            )
            for g in found["rom"]
        ],
    )
    if search := found.get("axis_search"):
        rows = [
            (s["site"], s["best"], number(s["mean_error_deg"][s["best"]], 2), "") for s in search
        ]
        print_table(
            "Best frontal axes", ("site", "axis, or lower and upper", "mean error", ""), rows
        )
    print_notices(Notice(**warning) for warning in found["warnings"])


def _with_change(row: Document, visit: str) -> str:
    mean, change = number(row["mean_deg"][visit]), row["change_deg"][visit]
    mark = "*" if row["exceeds_mdc"][visit] else " "
    return mean if math.isnan(change) else f"{mean} ({change:+.1f}) {mark}"


def print_comparison(found: Document) -> None:
    first, *later = found["visits"]
    rows = [
        (
            group_name(row),
            number(row["mean_deg"][first]),
            *(_with_change(row, visit) for visit in later),
            number(row["mdc95_deg"]),
        )
        for row in found["changes"]
    ]
    print_table(
        "Degrees, with * for a change beyond the MDC", ("", *found["visits"], "MDC95"), rows
    )
    for source in dict.fromkeys(row["mdc_source"] for row in found["changes"]):
        plain_console().print(f"The MDC comes from: {source}.")
    for warning in found["warnings"]:
        plain_console().print(f"Warning: {warning}", style="yellow")


def print_basmi(scored: Document) -> None:
    rows = [
        (name, number(value), number(scored["scores"][name]))
        for name, value in scored["measures"].items()
    ]
    print_table("Linear BASMI", ("measure", "value", "score"), rows)
    missing = ", ".join(scored["missing"])
    plain_console().print(
        f"No total, since these are missing: {missing}."
        if missing
        else f"Total: {scored['total']:.2f} of 10"
    )


def print_placement(found: Document) -> None:
    plain_console().print(f"Recommended: {', '.join(found['recommended'])}")
    keys = ("accuracy", "sensitivity", "specificity", "precision", "auc")
    rows = [(name, *(number(s[key], 3) for key in keys)) for name, s in found["held_out"].items()]
    print_table("On subjects who took no part in choosing", ("", *keys), rows)
    for warning in found["warnings"]:
        plain_console().print(f"Warning: {warning}", style="yellow")
