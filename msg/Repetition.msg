# One excursion from neutral and back. The stamp is its end.
std_msgs/Header header
builtin_interfaces/Time start
builtin_interfaces/Time peak

# trunk or neck
string region
# flexion, extension, lateral_left, lateral_right, rotation_left or rotation_right
string movement
# Empty outside a trial.
string trial
# Counts from 1 for each region, movement and trial.
uint32 number
# The excursion of the region as a whole.
float64 size_rad

string[] sites
# Positive in the named direction. NaN where a site was unknown.
float64[] excursions_rad
