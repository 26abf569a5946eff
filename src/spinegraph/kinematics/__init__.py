"""All sensors' orientations to the pose of a spine."""
