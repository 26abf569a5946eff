"""Movella (Xsens) DOT."""
