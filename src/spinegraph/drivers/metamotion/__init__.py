"""Mbientlab MetaMotion R, RL and S."""
