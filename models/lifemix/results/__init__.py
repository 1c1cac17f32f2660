"""Fits and what follows from them: checks, prediction, comparison, saving."""
