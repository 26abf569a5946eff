"""Plain CSV, and tables like it that leave their rate and units to the rig."""

import numpy as np

from spinegraph.core.errors import SpinegraphError
from spinegraph.core.rig import Import
from spinegraph.files.tables.channels import (
    Channels,
    required_rate_hz,
    stamps_from_seconds,
    unit_named,
)
from spinegraph.files.tables.table import Table, name_and_unit

_GROUPS: dict[str, list[tuple[str, ...]]] = {
    "acc": [("ax", "ay", "az")],
    "gyro": [("gx", "gy", "gz")],
    "mag": [("mx", "my", "mz")],
    "quat": [("qw", "qx", "qy", "qz"), ("q0", "q1", "q2", "q3"), ("q1", "q2", "q3", "q4")],
}
_TIME_UNITS = {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}


def is_header(cells: list[str]) -> bool:
    names = {name_and_unit(cell)[0] for cell in cells}
    return any(len(names & set(group)) > 1 for groups in _GROUPS.values() for group in groups)


def read(table: Table, options: Import) -> Channels:
    path = table.text.path
    groups = {channel: found for channel in _GROUPS if (found := _group(table, channel))}
    time = table.column("t", "time", "timestamp")
    columns = [column for group in groups.values() for column in group]
    values = table.numbers(columns if time is None else [*columns, time])

    if time is None:
        times_s = np.arange(len(values)) / required_rate_hz(options.rate_hz, path)
    elif (unit := name_and_unit(table.headings[time])[1].lower()) in _TIME_UNITS:
        times_s = values[:, -1] * _TIME_UNITS[unit]
    else:
        raise SpinegraphError(f"{path} gives its time in {unit!r}. Use s, ms, us or ns.")

    channels = Channels(str(path), stamps_from_seconds(times_s))
    for channel, group in groups.items():
        first = columns.index(group[0])
        channels.values[channel] = values[:, first : first + len(group)]
        if channel != "quat":
            stated = {name_and_unit(table.headings[column])[1] for column in group} - {""}
            named = {unit_named(channel, text, path) for text in stated}
            if len(named) > 1:
                raise SpinegraphError(
                    f"{path} gives its {channel} axes in different units. Use one."
                )
            channels.units[channel] = named.pop() if named else getattr(options, f"{channel}_unit")
    return channels


def _group(table: Table, channel: str) -> list[int]:
    nearest = max(_GROUPS[channel], key=lambda names: sum(name in table.names for name in names))
    columns = [table.column(name) for name in nearest]
    if 0 < columns.count(None) < len(columns):
        raise SpinegraphError(
            f"{table.text.path} lacks the column {nearest[columns.index(None)]!r}. "
            f"Give all of {', '.join(nearest)}, or none."
        )
    return [column for column in columns if column is not None]
