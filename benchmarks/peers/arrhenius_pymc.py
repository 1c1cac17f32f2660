"""A lognormal Arrhenius model in plain PyMC: arrhenius_pymc.py DRAWS.csv DATA.csv."""

import sys

import numpy as np
import pandas as pd
import pymc as pm

rows = pd.read_csv(sys.argv[2])
stress = 11604.518 / (rows.temperature.to_numpy() + 273.15)
with pm.Model():
    mu, sigma = pm.Normal("mu", 8, 2), pm.LogNormal("sigma", -0.5, 0.9)
    energy = pm.Normal("energy", 0, 1.5)
    log_life = pm.Normal.dist(mu + energy * (stress - stress.mean()), sigma)
    logs = np.log(rows.time.to_numpy())
    limits = np.where(rows.status == "failed", np.inf, logs)
    pm.Censored("log_time", log_life, lower=None, upper=limits, observed=logs)
    draws = pm.sample(chains=4, random_seed=1, progressbar=False).posterior
names = {"mu": "mu", "sigma": "sigma", "life:arrhenius(temperature)": "energy"}
columns = {ours: draws[own].values.ravel() for ours, own in names.items()}
pd.DataFrame(columns).to_csv(sys.argv[1], index=False)
