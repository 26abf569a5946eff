"""Recordings that are stored as text."""
