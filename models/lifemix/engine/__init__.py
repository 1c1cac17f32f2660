"""Graphs turned into compiled, cached functions, and large data made small."""
