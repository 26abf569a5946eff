"""A simulated subject with known angles, wearing imperfect sensors."""
