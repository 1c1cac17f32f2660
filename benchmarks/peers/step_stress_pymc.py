"""A Weibull step-stress model in plain PyMC: step_stress_pymc.py DRAWS.csv DATA.csv STEPS.csv."""

import sys

import numpy as np
import pandas as pd
import pymc as pm

rows, steps = pd.read_csv(sys.argv[2]), pd.read_csv(sys.argv[3])
time, failed = rows.time.to_numpy(), (rows.status == "failed").to_numpy()
starts = steps.start.to_numpy()
spent = np.clip(time[:, None] - starts, 0, np.diff(starts, append=np.inf))
last = np.searchsorted(starts, time) - 1
stress = np.log(steps.volts.to_numpy())
stress -= (stress[last] + spent @ stress / time).mean() / 2  # lifemix's reference condition
with pm.Model():
    shape, scale = pm.LogNormal("shape", 0.5, 0.9), pm.LogNormal("scale", 6, 2)
    power = pm.Normal("power", 0, 10)
    rate = pm.math.exp(-power * stress) / scale
    age = pm.math.dot(spent, rate)
    log_hazard = pm.math.log(shape * rate[last]) + (shape - 1) * pm.math.log(age)
    pm.Potential("likelihood", (failed * log_hazard - age**shape).sum())
    draws = pm.sample(chains=4, random_seed=1, progressbar=False).posterior
names = {"shape": "shape", "scale": "scale", "life:log(volts)": "power"}
columns = {ours: draws[own].values.ravel() for ours, own in names.items()}
pd.DataFrame(columns).to_csv(sys.argv[1], index=False)
