"""Measurements of speed and of calibration. Each prints the table that the manual quotes."""
