"""Posterior summaries: estimates, intervals, losses and diagnostics, for every method."""
