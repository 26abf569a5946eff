"""Angles to repetitions and ranges of motion, and the offline pipeline."""
