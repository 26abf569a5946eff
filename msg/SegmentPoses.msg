# Rotations from the neutral pose, for each sensor from the pelvis up. Unknown ones are NaN.
std_msgs/Header header
string[] levels

# In the subject's frame: x forward, y left, z up.
geometry_msgs/Quaternion[] segments
# Each segment in the frame of the one below it; one fewer than the segments.
geometry_msgs/Quaternion[] joints
# False with the accel filter. The rotations then hold tilt alone.
bool twist_known
# The turn about the vertical that the constraint took out of each segment.
float64[] removed_rad
# Each sensor's turn on the skin, found from flexion. NaN while the nominal axes are in use.
float64[] mounting_rad
bool[] magnetic_disturbance
