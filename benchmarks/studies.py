"""A study's replications a second, beside a loop over `pm.sample`."""

import logging
import time
from collections.abc import Iterator
from pathlib import Path

import lifemix as lm
from benchmarks.workload import LIFEMIX, Row, run

_SCHEME, _REPS, _LOOPED = "type2_hybrid(n=50,R=45,T=6)", 2000, 5
_TRUTH = {"p1": 0.45, "lam1": 1.0, "lam2": 2.0}


def measure(folder: Path) -> Iterator[Row]:
    model = lm.papers.icicr_type2_hybrid.model()
    lines = [
        f'model = "{model.formula}"\nschemes = ["{_SCHEME}"]\nlabelled = true',
        f'methods = ["bayes"]\nlosses = ["se"]\nreps = {_REPS}\nseed = 1',
    ]
    tables = {"fixed": model.fixed, "truths.a": _TRUTH, "priors.informative": model.priors}
    for title, table in tables.items():
        values = {name: v if isinstance(v, float) else f'"{v}"' for name, v in table.items()}
        lines += [f"[{title}]", *(f"{name} = {value}" for name, value in values.items())]
    study = folder / "study.toml"
    study.write_text("\n".join(lines))
    run([LIFEMIX, "study", study, "--out", folder / "warm", "--reps", "10"])
    ours = _REPS / run([LIFEMIX, "study", study, "--out", folder / "timed"]).seconds
    _sample(model, 0)  # fills PyTensor's cache
    start = time.perf_counter()
    for seed in range(1, _LOOPED + 1):
        _sample(model, seed)
    theirs = _LOOPED / (time.perf_counter() - start)
    yield Row(
        f"`lifemix study`, {_REPS:,} posteriors, whole process",
        f"{ours:.0f} a second",
        f"a loop over `pm.sample`: {theirs:.2f} a second",
        f"{ours / theirs:,.0f} × faster",
        "≥ 200 × faster",
        ours / theirs >= 200,
    )


def _sample(model: lm.Model, seed: int) -> None:
    """Just long enough for the 400 effective draws that a study's replications have."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    data = lm.simulate(model.replace(fixed=_TRUTH), _SCHEME, seed=seed)
    with model.to_pymc(data):
        pm.sample(300, tune=300, chains=2, random_seed=seed, progressbar=False)
