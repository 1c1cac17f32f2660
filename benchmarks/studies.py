"""A study's replications a second, beside PyMC compiled once and recompiled each time."""

import logging
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import lifemix as lm
from benchmarks.agreement import checked_ess
from benchmarks.workload import LIFEMIX, PEERS, Row, run, write_data

_SCHEME, _REPS, _LOOPED = "type2_hybrid(n=50,R=45,T=6)", 2000, 3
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
    work, own = f"`lifemix study`, {_REPS:,} posteriors, whole process", f"{ours:.0f} a second"
    theirs = _compiled_once(model, folder)
    yield Row(
        work, own, f"PyMC compiled once: {theirs:.1f} a second", f"{ours / theirs:.0f} × faster"
    )
    _sample(model, 0)  # fills PyTensor's cache
    start = time.perf_counter()
    for seed in range(1, _LOOPED + 1):
        _sample(model, seed)
    theirs = _LOOPED / (time.perf_counter() - start)
    beside, ratio = f"PyMC recompiled each time: {theirs:.2f} a second", ours / theirs
    yield Row(work, own, beside, f"{ratio:,.0f} × faster", "≥ 200 × faster", ratio >= 200)


def _compiled_once(model: lm.Model, folder: Path) -> float:
    """Posteriors a second, not counting the compiling."""
    samples = [lm.simulate(model.replace(fixed=_TRUTH), _SCHEME, seed=seed) for seed in range(41)]
    paths, draws = [folder / f"sample{i}.csv" for i in range(len(samples))], folder / "draws.csv"
    for data, path in zip(samples, paths, strict=True):
        units = data.take(np.repeat(np.arange(len(data)), data.count))
        write_data(path, units.lower, units.is_exact, component=units.component * units.is_exact)
    printed = run([sys.executable, PEERS / "compiled_pymc.py", "labelled", draws, *paths]).output
    checked_ess(lm.fit(samples[0], model, "exact").to_dict()["parameters"], draws, chains=2)
    return 1 / statistics.median(map(float, printed.split()[-40:]))


def _sample(model: lm.Model, seed: int) -> None:
    """Just long enough for the 400 effective draws that a study's replications have."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    data = lm.simulate(model.replace(fixed=_TRUTH), _SCHEME, seed=seed)
    with model.to_pymc(data):
        pm.sample(300, tune=300, chains=2, random_seed=seed, progressbar=False)
