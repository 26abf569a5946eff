"""Measures how a spine moves from body-worn IMUs."""

__version__ = "0.1.0"
