"""The five papers, recomputed. `python -m analyses` writes their tables, figures and pages."""
