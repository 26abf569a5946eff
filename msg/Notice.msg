# A reason to doubt the angles. Each sensor and code is sent once.
std_msgs/Header header
# Empty where no single sensor is at fault.
string sensor
string code
string message
