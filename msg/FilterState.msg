# One sensor's orientation, with the health of the filter that estimated it.
# The stamp is that of the raw sample. A value that the filter does not have is NaN.
std_msgs/Header header

# Sensor to ENU, with y at magnetic north where there is a magnetometer.
geometry_msgs/Quaternion orientation
# The turn about the vertical that the magnetometer has added to `orientation`.
float64 heading_correction_rad
# The correction that the field asks for right now. NaN while it is absent or disturbed.
float64 magnetic_heading_rad
float64 field_strength_t
float64 field_dip_rad
# How fast the heading could be drifting without the magnetometer, as a standard deviation.
float64 heading_drift_std_rad_s
# Rises each time the filter restarts after a gap, and so loses its heading.
uint32 restarts

bool magnetic_disturbance
bool at_rest
geometry_msgs/Vector3 gyro_bias_rad_s
float64 tilt_std_rad
float64 heading_std_rad
