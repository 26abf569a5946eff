# Tilt/twist angles from the neutral pose. Unknown ones are NaN.
std_msgs/Header header

# Segments ("T10"), then the joints between neighbouring sensors ("S1-T10").
string[] sites
# Positive forward.
float64[] flexion_rad
# Positive to the left.
float64[] lateral_rad
# Positive to the left.
float64[] twist_rad
