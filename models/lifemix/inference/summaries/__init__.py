"""From what a method knows of a posterior to estimates, intervals, losses and diagnostics."""
