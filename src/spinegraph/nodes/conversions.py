"""Between messages and the stages' arrays.

Building a message costs more than filling one, so the busy publishers fill the same one again.
"""

import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion
from sensor_msgs.msg import Imu, MagneticField

from spinegraph import msg
from spinegraph.core.marks import Mark
from spinegraph.core.samples import ACC, GYRO, QUAT, Stream
from spinegraph.core.topics import Topic
from spinegraph.core.units import SECOND_NS, Floats
from spinegraph.fusion import estimate

_ABSENT = -1.0  # As the first element of a covariance (REP 145).
_NO_VECTOR, _NO_QUATERNION = (math.nan,) * 3, (math.nan,) * 4


def message_type(topic: Topic) -> type:
    package, _, name = topic.type.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def stamp_ns(message: Any) -> int:
    stamp = message.header.stamp
    return stamp.sec * SECOND_NS + stamp.nanosec


def set_time(time: Time, time_ns: int) -> None:
    time.sec, time.nanosec = divmod(time_ns, SECOND_NS)


def set_vector(vector: Any, values: Sequence[float]) -> None:
    vector.x, vector.y, vector.z = values


def set_quaternion(q: Quaternion, values: Sequence[float]) -> None:
    q.w, q.x, q.y, q.z = values


def quaternions(messages: Sequence[Quaternion]) -> Floats:
    return np.array([(q.w, q.x, q.y, q.z) for q in messages])


def one_row(time_ns: int, row: Sequence[Any]) -> Stream:
    return Stream(np.array((time_ns,)), np.array((row,), float))


def motion_row(imu: Imu) -> tuple[float, ...]:
    a, g, q = imu.linear_acceleration, imu.angular_velocity, imu.orientation
    return (
        *(_NO_VECTOR if imu.linear_acceleration_covariance[0] == _ABSENT else (a.x, a.y, a.z)),
        *(_NO_VECTOR if imu.angular_velocity_covariance[0] == _ABSENT else (g.x, g.y, g.z)),
        *(_NO_QUATERNION if imu.orientation_covariance[0] == _ABSENT else (q.w, q.x, q.y, q.z)),
    )


def field_row(message: MagneticField) -> tuple[float, ...]:
    field = message.magnetic_field
    return field.x, field.y, field.z


def set_motion(imu: Imu, row: Sequence[float]) -> None:
    has_acc, has_gyro, has_quat = (not math.isnan(row[group.start]) for group in (ACC, GYRO, QUAT))
    set_vector(imu.linear_acceleration, row[ACC] if has_acc else (0.0, 0.0, 0.0))
    set_vector(imu.angular_velocity, row[GYRO] if has_gyro else (0.0, 0.0, 0.0))
    set_quaternion(imu.orientation, row[QUAT] if has_quat else (1.0, 0.0, 0.0, 0.0))
    imu.linear_acceleration_covariance[0] = 0.0 if has_acc else _ABSENT
    imu.angular_velocity_covariance[0] = 0.0 if has_gyro else _ABSENT
    imu.orientation_covariance[0] = 0.0 if has_quat else _ABSENT


def set_fused(imu: Imu, row: Sequence[float]) -> None:
    """Turns a raw message into the fused one. The covariance is about the world's axes."""
    known = not math.isnan(row[0])
    set_quaternion(imu.orientation, row[estimate.ORIENTATION] if known else (1.0, 0.0, 0.0, 0.0))
    if not known:
        imu.orientation_covariance[0] = _ABSENT
    elif not math.isnan(row[estimate.TILT_STD]):
        covariance = imu.orientation_covariance
        covariance[0] = covariance[4] = row[estimate.TILT_STD] ** 2
        covariance[8] = row[estimate.HEADING_STD] ** 2


def set_filter_state(state: msg.FilterState, row: Sequence[float]) -> None:
    set_quaternion(state.orientation, row[estimate.ORIENTATION])
    state.heading_correction_rad = row[estimate.HEADING_CORRECTION]
    state.magnetic_heading_rad = row[estimate.MAGNETIC_HEADING]
    state.field_strength_t = row[estimate.FIELD_STRENGTH]
    state.field_dip_rad = row[estimate.FIELD_DIP]
    state.heading_drift_std_rad_s = row[estimate.HEADING_DRIFT_STD]
    state.restarts = int(row[estimate.RESTARTS])
    state.magnetic_disturbance = row[estimate.MAGNETIC_DISTURBANCE] > 0
    state.at_rest = row[estimate.AT_REST] > 0
    set_vector(state.gyro_bias_rad_s, row[estimate.GYRO_BIAS])
    state.tilt_std_rad = row[estimate.TILT_STD]
    state.heading_std_rad = row[estimate.HEADING_STD]


def pose_row(state: msg.FilterState) -> tuple[float, ...]:
    """The first columns of an estimate row."""
    q = state.orientation
    return (
        *(q.w, q.x, q.y, q.z),
        state.heading_correction_rad,
        state.magnetic_heading_rad,
        state.field_strength_t,
        state.field_dip_rad,
        state.heading_drift_std_rad_s,
        state.restarts,
        state.magnetic_disturbance,
    )


def angles_row(angles: msg.SpineAngles) -> Floats:
    return np.array((angles.flexion_rad, angles.lateral_rad, angles.twist_rad)).T


def mark_message(mark: Mark) -> msg.Mark:
    message = msg.Mark(kind=mark.kind, trial=mark.trial, movement=mark.movement)
    set_time(message.header.stamp, mark.stamp_ns)
    return message


def mark_from(message: msg.Mark) -> Mark:
    return Mark(stamp_ns(message), message.kind, message.trial, message.movement)
