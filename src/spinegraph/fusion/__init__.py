"""One sensor's samples to its orientation."""
