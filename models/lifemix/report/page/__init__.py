"""The HTML report, and the short form of it that a notebook shows."""
