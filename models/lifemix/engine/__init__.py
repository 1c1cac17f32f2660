"""Compile the likelihood to cached machine code, and compress large data."""
