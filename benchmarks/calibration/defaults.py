"""`lifemix.fit` with no options, on data sets such as engineers bring."""

import math
import traceback

import numpy as np

import lifemix as lm
from benchmarks.calibration.runner import Record
from benchmarks.calibration.sbc import holds
from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.inference.simulation import draw_lives
from lifemix.rows.table import Data

# The default model is two Weibulls; for the last two kinds it is too large, or slightly wrong.
KINDS = {"separated": 0.45, "overlapping": 0.3, "one population": 0.1, "lognormal part": 0.15}


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _truth(kind: str, rng: np.random.Generator) -> tuple[lm.Model, Floats]:
    scale, shape = _log_uniform(rng, 1e-6, 1e9), _log_uniform(rng, 1.5, 6)
    if kind == "one population":
        return lm.Model("weibull"), np.array([[shape / 2, scale]])
    ratio = {"separated": (10, 100), "overlapping": (1.3, 4)}.get(kind, (3, 30))
    weak = [rng.uniform(0.05, 0.5), _log_uniform(rng, 0.7, 3), scale / _log_uniform(rng, *ratio)]
    if kind == "lognormal part":
        return lm.Model("weibull+lognormal"), np.array([[*weak, math.log(scale), 1.28 / shape]])
    return lm.Model("weibull+weibull"), np.array([[*weak, shape, scale]])


def simulate(seed: int, number: int) -> tuple[Data, Record]:
    rng = np.random.default_rng([seed, number])
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    model, truth = _truth(kind, rng)
    curves, n = Curves(model), round(_log_uniform(rng, 15, 5000))
    censored = max(0.0, rng.uniform(-0.1, 0.95))
    (lives,), (component,) = draw_lives(model, truth, n, rng)
    # A test stops all units together; in the field they are of all ages.
    ages = rng.uniform(0.1, 1, n) if rng.random() < 0.4 else np.ones(n)
    stops = ages * np.quantile(lives / ages, 1 - censored) if censored else np.inf
    failed = lives <= stops
    is_labelled = model.k == 2 and rng.random() < 0.25 and len(set(component[failed])) == 2
    data = Data.from_arrays(
        np.minimum(lives, stops),
        np.where(failed, lives, np.inf),
        component=component * failed * is_labelled,
    )
    share = (1 - censored) / 2  # reliability is asked for at an age that the data reach
    age, b10 = curves.quantile(truth, [share, 0.1])[0]
    fewest = min(int((failed & (component == j)).sum()) for j in (1, 2))
    facts = {"kind": kind, "n": n, "censored": censored, "fewest_failures": fewest}
    facts["share"] = truth[0, 0] if model.k == 2 else None  # of the smaller component
    return data, facts | {"labelled": is_labelled, "age": age, "reliability": 1 - share, "b10": b10}


def trial(seed: int, number: int) -> Record:
    data, facts = simulate(seed, number)
    try:
        fit = lm.fit(data, seed=number)
        answers = fit.predict(reliability=facts["age"], b_life=10)
    except Exception:  # counting these is the point
        return facts | {"crash": traceback.format_exc(), "codes": ["crash"]}
    (reliability,), (b10,) = answers["reliability"].values(), answers["b_life"].values()
    return facts | {
        "codes": sorted({caveat.code for caveat in fit.warnings}),
        "covers_reliability": holds(reliability["eti"], facts["reliability"]),
        "covers_b10": holds(b10["eti"], facts["b10"]),
    }


def is_clear(record: Record) -> bool:
    """Large and well separated: both components are in plain view."""
    return record["kind"] == "separated" and record["n"] >= 500 and record["fewest_failures"] >= 30


def measures(records: list[Record]) -> dict[str, list[bool]]:
    unsettled = {"crash", "not_converged", "divergences"}
    clear, quiet = [r for r in records if is_clear(r)], [r for r in records if not r["codes"]]
    warned = [r for r in records if r["codes"] and "crash" not in r]
    return {
        "Crashed or refused": ["crash" in r for r in records],
        "Converged": [not unsettled & set(r["codes"]) for r in records],
        "Warned, among the large and well separated": [bool(r["codes"]) for r in clear],
        "No warning: reliability covered": [r["covers_reliability"] for r in quiet],
        "No warning: B10 covered": [r["covers_b10"] for r in quiet],
        "With a warning: reliability covered": [r["covers_reliability"] for r in warned],
        "With a warning: B10 covered": [r["covers_b10"] for r in warned],
    }
