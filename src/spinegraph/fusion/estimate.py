"""The columns of a filter's output row. msg/FilterState.msg says what each means."""

ORIENTATION = slice(0, 4)
HEADING_CORRECTION = 4
MAGNETIC_HEADING = 5
FIELD_STRENGTH = 6
FIELD_DIP = 7
HEADING_DRIFT_STD = 8
RESTARTS = 9
MAGNETIC_DISTURBANCE = 10
# The constraints need only the columns up to here.
POSE_WIDTH = 11

AT_REST = 11
GYRO_BIAS_X = 12
GYRO_BIAS = slice(12, 15)
TILT_STD = 15
HEADING_STD = 16
WIDTH = 17
