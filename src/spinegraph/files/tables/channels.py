"""Turns the columns of a table into one sensor's samples, in SI units."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from spinegraph.core import units
from spinegraph.core.errors import SpinegraphError
from spinegraph.core.samples import ACC, GYRO, MOTION_WIDTH, QUAT, SensorSamples, Stream
from spinegraph.core.units import SECOND_NS, Floats, Ints

# Times that count from the start of a recording are moved up, since a zero stamp means "none".
FIRST_STAMP_NS = 1000 * SECOND_NS
_EPOCH_TIMES_FROM_S = 1e8

_FACTORS = {
    "acc": units.ACC_UNITS,
    "gyro": units.GYRO_UNITS,
    "mag": units.MAG_UNITS,
    "quat": {"": 1.0},
}
_COLUMNS = {"acc": ACC, "gyro": GYRO, "quat": QUAT}


@dataclass
class Channels:
    """`values` and `units` have any of the keys acc, gyro, mag and quat (scalar first)."""

    source: str
    stamps_ns: Ints
    values: dict[str, Floats] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    def samples(self) -> SensorSamples:
        motion = np.full((len(self.stamps_ns), MOTION_WIDTH), np.nan)
        field_t = Stream.empty(3)
        for channel, values in self.values.items():
            factor = _FACTORS[channel][self.units.get(channel, "")]
            if channel != "mag":
                np.multiply(values, factor, out=motion[:, _COLUMNS[channel]])
            elif (measured := np.isfinite(values).all(axis=1) & values.any(axis=1)).any():
                field_t = Stream(self.stamps_ns, np.ascontiguousarray(values) * factor)[measured]
        return SensorSamples(
            Stream(self.stamps_ns, motion), field_t, self.source, tuple(self.units.items())
        )


def stamps_from_seconds(times_s: Floats) -> Ints:
    """A row without a time gets a zero stamp, which is counted and dropped later."""
    known = np.isfinite(times_s) & (abs(times_s) < 9e9)
    whole_s = np.floor(np.where(known, times_s, 0))
    fractions_ns = np.rint((np.where(known, times_s, 0) - whole_s) * SECOND_NS)
    stamps_ns = whole_s.astype(np.int64) * SECOND_NS + fractions_ns.astype(np.int64)
    if known.any() and times_s[known][0] < _EPOCH_TIMES_FROM_S:
        stamps_ns += FIRST_STAMP_NS
    return np.where(known, stamps_ns, 0)


def seconds_from_stamps(stamps_ns: Ints) -> Floats:
    relative = len(stamps_ns) and stamps_ns.max() < _EPOCH_TIMES_FROM_S * SECOND_NS
    return (stamps_ns - FIRST_STAMP_NS * relative) / SECOND_NS


def required_rate_hz(rate_hz: float | None, path: Path) -> float:
    if rate_hz is None:
        raise SpinegraphError(
            f"{path} has no time column and does not state its rate. "
            "Give a rig with the rate, as in import: {rate_hz: 50}."
        )
    return rate_hz


def unit_named(channel: str, text: str, path: Path) -> str:
    """The unit that a heading gives, under the name that we use for it."""
    tidy = (
        text.casefold().replace(" ", "").replace("sec", "s").replace("°", "deg").replace("μ", "u")
    )
    tidy = {
        "dps": "deg/s",
        "m/s/s": "m/s2",
        "ms-2": "m/s2",
        "tesla": "t",
        "g": "gauss" if channel == "mag" else "g",
    }.get(tidy, tidy)
    for unit in _FACTORS[channel]:
        if unit.casefold() == tidy:
            return unit
    raise SpinegraphError(
        f"{path} gives its {channel} columns in {text!r}, which is not one of "
        f"{', '.join(_FACTORS[channel])}. Convert them, or correct the heading."
    )
