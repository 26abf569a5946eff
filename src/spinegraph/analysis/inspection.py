"""Describes a recording without analysing it."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from spinegraph.analysis.timing import rate_and_loss
from spinegraph.core.notices import NoticeBoard
from spinegraph.core.rig import nearest_axis
from spinegraph.core.samples import ACC, GYRO, MAX_GAP_NS, QUAT, Recording, SensorSamples
from spinegraph.core.units import MICROTESLA, SECOND_NS, Floats
from spinegraph.fusion.stage import Fusion

_MOST_GAPS_LISTED = 1000


def inspect_recording(recording: Recording) -> dict[str, Any]:
    notices = NoticeBoard()
    sensors = [_describe(name, samples, notices) for name, samples in recording.sensors.items()]
    return {
        "sensors": sensors,
        "has_rig": recording.rig is not None,
        "marks": [asdict(mark) for mark in recording.marks],
        "warnings": [asdict(notice) for notice in (*recording.notices, *notices)],
    }


def _describe(name: str, samples: SensorSamples, notices: NoticeBoard) -> dict[str, Any]:
    motion = samples.motion
    channels = [
        channel
        for channel, columns in (("acc", ACC), ("gyro", GYRO), ("quat", QUAT))
        if samples.has(columns)
    ]
    channels += ["mag"] * bool(len(samples.field))
    if "gyro" in channels or "quat" in channels:
        Fusion(name, "ekf", None, notices).run(samples, smooth=False)  # For what it notices.

    stamps_ns = motion.stamps_ns[motion.stamps_ns > 0]
    rate_hz, loss = rate_and_loss(stamps_ns)
    steps_ns = np.diff(stamps_ns)
    gaps = np.flatnonzero(steps_ns > MAX_GAP_NS)[:_MOST_GAPS_LISTED]
    acc = motion.rows[np.isfinite(motion.rows[:, ACC]).all(axis=1), ACC]
    return {
        "name": name,
        "source": samples.source,
        "samples": len(motion),
        "rate_hz": _rounded(rate_hz),
        "duration_s": sum(
            int(np.ptp(part.stamps_ns)) for part in motion[motion.stamps_ns > 0].passes()
        )
        / SECOND_NS,
        "channels": channels,
        "units": {channel: unit for channel, unit in samples.units if channel in channels},
        "loss_percent": _rounded(100 * loss),
        "gaps": [
            {
                "start_s": int(stamps_ns[i] - stamps_ns[0]) / SECOND_NS,
                "duration_s": int(steps_ns[i]) / SECOND_NS,
            }
            for i in gaps
        ],
        "median_acc_m_s2": _median_size(acc),
        "median_field_ut": _median_size(samples.field.rows / MICROTESLA),
        "mostly_up": nearest_axis(np.median(acc, axis=0)) if len(acc) else None,
    }


def _median_size(vectors: Floats) -> float | None:
    return _rounded(float(np.median(np.linalg.norm(vectors, axis=1)))) if len(vectors) else None


def _rounded(value: float) -> float | None:
    return round(value, 3) if math.isfinite(value) else None
