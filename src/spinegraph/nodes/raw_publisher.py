"""One sensor's raw topics, as every driver publishes them (REP 145)."""

from collections.abc import Sequence

from sensor_msgs.msg import Imu, MagneticField

from spinegraph.core import topics
from spinegraph.core.rig import Sensor
from spinegraph.nodes import conversions
from spinegraph.nodes.base import SpineNode


class RawPublisher:
    def __init__(self, node: SpineNode, sensor: Sensor) -> None:
        self._imu_publisher = node.publisher(topics.raw(sensor))
        self._field_publisher = node.publisher(topics.field(sensor))
        self.topic_name: str = self._imu_publisher.topic_name
        self._imu, self._field = Imu(), MagneticField()
        self._imu.header.frame_id = self._field.header.frame_id = node.frame(f"{sensor.name}_imu")

    @property
    def listener_count(self) -> int:
        return min(p.get_subscription_count() for p in (self._imu_publisher, self._field_publisher))

    def publish_motion(self, stamp_ns: int, row: Sequence[float]) -> None:
        conversions.set_time(self._imu.header.stamp, stamp_ns)
        conversions.set_motion(self._imu, row)
        self._imu_publisher.publish(self._imu)

    def publish_field(self, stamp_ns: int, row: Sequence[float]) -> None:
        conversions.set_time(self._field.header.stamp, stamp_ns)
        conversions.set_vector(self._field.magnetic_field, row[:3])
        self._field_publisher.publish(self._field)
