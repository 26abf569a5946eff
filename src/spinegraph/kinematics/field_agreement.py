"""What the magnetometers say about heading, for as long as they agree."""

import statistics

import numpy as np

from spinegraph.core.units import DEGREE, Bools, Floats, wrap
from spinegraph.fusion import estimate

# Of strength, as a share, and of dip.
_TOLERANCES = np.array([0.08, 5 * DEGREE])


class FieldAgreement:
    """A field counts while it is as it was in the neutral pose, and alike at most of the sensors."""

    def __init__(self, neutral_health: Floats, norths_rad: Floats) -> None:
        """`norths_rad` are the sensors' magnetic headings in the neutral pose."""
        self._neutral_shapes = _shapes(neutral_health)
        self._norths_rad = norths_rad

    def errors_rad(self, health: Floats, offsets_rad: Floats, trusted: Bools) -> Floats:
        """How far each heading is off by the field; NaN where the field does not count.

        `offsets_rad` is each tracked heading plus what the field would add to the sensor's yaw.
        """
        errors_rad, shapes = wrap(self._norths_rad - offsets_rad), _shapes(health)
        agree = np.isfinite(errors_rad) & (abs(shapes - self._neutral_shapes) < _TOLERANCES).all(
            axis=1
        )
        if agree.any():
            typical = [statistics.median(column) for column in shapes[agree].T.tolist()]
            agree &= (abs(shapes - typical) < _TOLERANCES).all(axis=1)
        if agree.sum() < max(2, len(agree) / 2):
            return np.full(len(agree), np.nan)
        # What all share may be the room's field, which turns from place to place.
        if shared := errors_rad[agree & trusted].tolist():
            errors_rad = wrap(errors_rad - statistics.median(shared))
        return np.where(agree, errors_rad, np.nan)


def _shapes(health: Floats) -> Floats:
    shapes = health[:, [estimate.FIELD_STRENGTH, estimate.FIELD_DIP]]
    shapes[:, 0] = np.log(shapes[:, 0])
    return shapes
