"""PyMC as an expert refits: data in `pm.Data`, compiled once, then `with_data`.

compiled_pymc.py weibulls|labelled DRAWS.csv DATA.csv [MORE.csv]. Prints the seconds of each fit
after the compiling, and writes the draws of the first.
"""

import sys
import time

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt


def weibull_columns(rows):
    failed = (rows.status == "failed").to_numpy()
    ages, survivors = np.unique(rows.time[~failed], return_counts=True)
    return {"times": rows.time[failed].to_numpy(), "ages": ages, "survivors": survivors * 1.0}


def weibulls(data):
    p1 = pm.Beta("p1", 1, 1)
    shape = pt.stack([pm.LogNormal(f"shape{j}", 0.4, 0.75) for j in (1, 2)])
    scale = pt.stack([pm.LogNormal(f"scale{j}", 8, 2) for j in (1, 2)])
    log_weights = pt.log(pt.stack([p1, 1 - p1]))
    failures = log_weights + pm.logp(pm.Weibull.dist(shape, scale), data["times"][:, None])
    survivors = log_weights - (data["ages"][:, None] / scale) ** shape
    pm.Potential("failures", pt.logaddexp(failures[:, 0], failures[:, 1]).sum())
    pm.Potential("survival", data["survivors"] @ pt.logaddexp(survivors[:, 0], survivors[:, 1]))
    return dict(
        zip(["scale1", "scale2"], np.quantile(data["times"].eval(), [0.2, 0.8]), strict=True)
    )


def labelled_columns(rows):
    times = {f"x{j}": rows.time[rows.component == j].to_numpy() for j in (1, 2)}
    alive = rows[rows.status != "failed"]
    return times | {"age": np.array(rows.time.max()), "survivors": np.array(len(alive) * 1.0)}


def labelled(data):
    """The model of icicr_type2_hybrid, without the terms that hold no parameter."""
    p1, lam1, lam2 = pm.Beta("p1", 2, 2), pm.Gamma("lam1", 0.5, 0.5), pm.Gamma("lam2", 0.3, 0.2)
    first, second = (lambda x: pt.expm1(x**-1.5)), (lambda x: pt.log1p(x**-2.0))
    failures = (pt.log(p1 * lam1) - lam1 * first(data["x1"])).sum()
    failures += (pt.log((1 - p1) * lam2) - lam2 * second(data["x2"])).sum()
    failed = p1 * pt.exp(-lam1 * first(data["age"])) + (1 - p1) * pt.exp(
        -lam2 * second(data["age"])
    )
    pm.Potential("likelihood", failures + data["survivors"] * pt.log1p(-failed))
    return {}


# A study's replications need only 400 effective draws.
MODELS = {
    "weibulls": (weibulls, weibull_columns, {"chains": 4, "draws": 1000}),
    "labelled": (labelled, labelled_columns, {"chains": 2, "draws": 300, "tune": 300}),
}

if __name__ == "__main__":
    build, columns, lengths = MODELS[sys.argv[1]]
    with pm.Model() as model:
        first = columns(pd.read_csv(sys.argv[3]))
        starts = build({name: pm.Data(name, values) for name, values in first.items()})
    compiled = nutpie.compile_pymc_model(model, initial_points=starts)
    for place, path in enumerate(sys.argv[3:]):
        start = time.perf_counter()
        refit = compiled.with_data(**columns(pd.read_csv(path)))
        draws = nutpie.sample(refit, **lengths, seed=1, progress_bar=False, save_warmup=False)
        print(time.perf_counter() - start)
        if not place:
            found = {
                each.name: draws.posterior[each.name].values.ravel() for each in model.free_RVs
            }
            pd.DataFrame(found).to_csv(sys.argv[2], index=False)
