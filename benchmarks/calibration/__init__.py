"""Simulation-based calibration, and how the defaults behave on realistic data."""
