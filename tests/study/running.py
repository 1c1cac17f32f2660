"""`lm.run_study` without its tables and plots, which take longer than a small study does."""

from lifemix import study


def run_study(file, out, *, reps=None, families=(), schemes=(), losses=(), estimators=None, **how):
    read = study.read_study(file, reps, families, schemes, losses, estimators)
    return study.run_study(read, out, **how)
