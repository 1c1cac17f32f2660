"""Two Weibulls in plain PyMC: plain_pymc.py DRAWS.csv DATA.csv [MORE.csv]. Prints the times."""

import sys
import time

import numpy as np
import pandas as pd
import pymc as pm


def fit(path: str) -> pd.DataFrame:
    rows = pd.read_csv(path)
    failed = (rows.status == "failed").to_numpy()
    ages, survivors = np.unique(rows.time[~failed], return_counts=True)
    with pm.Model():
        p1 = pm.Beta("p1", 1, 1)
        weights = pm.math.stack([p1, 1 - p1])
        shape = pm.LogNormal("shape", 0.4, 0.75, shape=2)
        scale = pm.LogNormal("scale", 8, 2, shape=2, initval=np.quantile(rows.time, [0.2, 0.8]))
        pm.Mixture("time", weights, pm.Weibull.dist(shape, scale), observed=rows.time[failed])
        log_survival = pm.math.log(weights) - (ages[:, None] / scale) ** shape
        pm.Potential("survivors", survivors @ pm.math.logsumexp(log_survival, axis=1).flatten())
        draws = pm.sample(chains=4, random_seed=1, progressbar=False).posterior
    columns = {"p1": draws["p1"].values}
    for j in (0, 1):
        columns |= {f"{name}{j + 1}": draws[name].values[..., j] for name in ("shape", "scale")}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


if __name__ == "__main__":
    for path in sys.argv[2:]:
        start = time.perf_counter()
        fit(path).to_csv(sys.argv[1], index=False)
        print(time.perf_counter() - start)
