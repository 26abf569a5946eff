"""How far each sensor is turned about the vertical, which only a movement can show."""

import numpy as np

from spinegraph.core.notices import NoticeBoard
from spinegraph.core.rig import Rig
from spinegraph.core.units import DEGREE, Bools, Floats

_LEAST_LEAD_RAD = 8 * DEGREE
_LEAST_OWN_RAD = 2 * DEGREE
_ENOUGH = 10 * (3 * DEGREE) ** 2  # A second at 3°.
_MOST_SCATTER_RAD = 12 * DEGREE


class Mounting:
    """Takes the direction in which a sensor tilts during flexion as its true forward."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        # Tilts as complex numbers, forward plus i times left, summed with their size as weight.
        self._direction_sums = np.zeros(len(rig.sensors), complex)
        self._weight_sums = np.zeros(len(rig.sensors))
        self.twists_rad = np.full(len(rig.sensors), np.nan)
        self.applied_rad = np.zeros(len(rig.sensors))

    def step(self, angles_rad: Floats) -> None:
        """Takes each segment's angles, as measured with the rig's nominal axes."""
        tilts = angles_rad[:, 0] + 1j * angles_rad[:, 1]
        sizes_rad = abs(tilts)
        forward = (tilts.real > abs(tilts.imag)) & (abs(angles_rad[:, 2]) < sizes_rad / 3)
        leading = forward & (sizes_rad > _LEAST_LEAD_RAD)
        trunk_count = self._rig.trunk_count
        leading[:trunk_count] = leading[trunk_count - 1]
        flexing = leading & forward & (sizes_rad > _LEAST_OWN_RAD)
        if not flexing.any():
            return
        self._direction_sums[flexing] += (tilts * sizes_rad)[flexing]
        self._weight_sums[flexing] += sizes_rad[flexing] ** 2
        self._estimate()

    def assume(self, twists_rad: Floats) -> None:
        """Starts from an earlier estimate, worth about one flexion."""
        self._weight_sums = np.isfinite(twists_rad) * 10.0
        self._direction_sums = self._weight_sums * np.exp(1j * np.nan_to_num(twists_rad))
        self._estimate()

    def merge(self, other: "Mounting", sensors: Bools | bool = True) -> None:
        self._direction_sums += other._direction_sums * sensors
        self._weight_sums += other._weight_sums * sensors
        self._estimate()

    def _estimate(self) -> None:
        consistent = abs(self._direction_sums) > np.cos(_MOST_SCATTER_RAD) * self._weight_sums
        found = consistent & (self._weight_sums > _ENOUGH)
        self.applied_rad = np.angle(self._direction_sums) * found
        self.twists_rad = np.where(found, self.applied_rad, np.nan)

    def report(self, notices: NoticeBoard) -> None:
        for name, twist_rad in zip(self._rig.names, self.twists_rad, strict=True):
            if np.isnan(twist_rad):
                notices.post(
                    name,
                    "nominal_mounting",
                    "no clear forward bend showed how it is turned on the skin, so the rig's "
                    "nominal axes were used. If it sits crooked, flexion and lateral bend mix.",
                )
