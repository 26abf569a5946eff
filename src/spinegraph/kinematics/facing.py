"""Tells a subject who turns on their feet from one who twists at the hips."""

from spinegraph.core.notices import NoticeBoard
from spinegraph.core.units import DEGREE
from spinegraph.kinematics.neutral import STEP_S, WINDOW

# With planted feet the hips turn less than this, and not for long without the spine.
_HIP_TURN_RAD = 60 * DEGREE
_LONGEST_HIP_TURN_S = 10.0
_CLEAR_TURN_RAD = 15 * DEGREE


class Facing:
    def __init__(self, notices: NoticeBoard) -> None:
        self._notices = notices
        self.angle_rad = 0.0
        self.turning = False  # While set, the facing follows the pelvis.
        self.steps_off_centre = 0
        self._calm_steps = 0

    def step(self, pelvis_rad: float, rate_rad_s: float, untwisted: bool, flexing: bool) -> None:
        if self.turning:
            self.angle_rad += pelvis_rad
            self._calm_steps = self._calm_steps + 1 if rate_rad_s < 3 * DEGREE else 0
            self.turning = self._calm_steps < WINDOW
            self.steps_off_centre = 0
            return

        self.steps_off_centre = self.steps_off_centre + 1 if abs(pelvis_rad) > 2 * DEGREE else 0
        self._calm_steps = self._calm_steps + 1 if untwisted and self.steps_off_centre else 0
        clear = abs(pelvis_rad) > _CLEAR_TURN_RAD
        self.turning = (
            abs(pelvis_rad) > _HIP_TURN_RAD
            or self._calm_steps * STEP_S > _LONGEST_HIP_TURN_S
            or (clear and untwisted and flexing)
        )
        if self.turning:
            self.angle_rad += pelvis_rad
            self._calm_steps = 0
            if clear:
                message = (
                    "The subject turned on their feet. Segment angles follow the way they face."
                )
                self._notices.post("", "subject_turned", message)
