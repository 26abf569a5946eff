"""Sources of samples, free of ROS."""
