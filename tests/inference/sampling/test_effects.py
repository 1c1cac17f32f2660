"""The samplers on models with effects and lots."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import lifemix as lm
from lifemix.inference.sampling.modes import Ties
from lifemix.model.matching import match


@pytest.mark.parametrize("units", [2, 300])
def test_lots_with_few_or_many_units_match_the_closed_form(units):
    rng, count = np.random.default_rng(1), 5
    logs = 0.6 * rng.standard_normal((count, 1)) + 0.5 * rng.standard_normal((count, units))
    frame = pd.DataFrame({"time": np.exp(logs.ravel()), "lot": np.repeat(list("abcde"), units)})
    priors = {"mu": "normal(0,2)", "life:sd(lot)": "halfnormal(1)"}
    model = lm.Model("lognormal", priors, {"sigma": 0.5}, effects="life ~ (1|lot)")
    fit = lm.fit(frame, model, seed=1)

    sds = np.linspace(0.002, 5, 1250)
    covariances = ((sd**2 + 0.25 / units) * np.eye(count) + 4 for sd in sds)
    heights = [stats.multivariate_normal(cov=c).logpdf(logs.mean(axis=1)) for c in covariances]
    found = fit.parameters["life:sd(lot)"]
    assert abs(found.estimate - softmax(heights - sds**2 / 2) @ sds) < 4 * found.mcse
    assert not {caveat.code for caveat in fit.warnings} & {"not_converged", "divergences"}


def test_a_slope_stays_with_its_component():
    """The two cross at the reference condition, so only their slopes tell them apart."""
    rng = np.random.default_rng(1)
    load, slope = np.tile([-1.0, 1.0], 100), np.repeat([-0.8, 0.8], 100)
    frame = pd.DataFrame({"time": np.exp(slope * load) * rng.weibull(5, 200), "load": load})
    frame.loc[:49, "load"] = 0.0
    frame.loc[:49, "time"] = rng.weibull(5, 50)
    fit = lm.fit(frame, "weibull+weibull", effects="life ~ load", seed=1)
    slopes = sorted((fit.parameters[f"life{j}:load"] for j in (1, 2)), key=lambda s: s.estimate)
    for found, true in zip(slopes, (-0.8, 0.8), strict=True):
        assert abs(found.estimate - true) < 4 * found.sd < 0.2


def test_a_tie_is_sought_under_its_own_condition():
    frame = pd.DataFrame({"time": [8, 10, 10, 10, 10, 13, 70, 90], "load": [1] * 6 + [-3] * 2})
    model = lm.Model("weibull+weibull", effects="life ~ load")
    model, data = match(model, lm.read(frame, covariates=["load"]))
    point = dict.fromkeys(model.free, 0.5) | {"shape1": 200.0, "life1:load": -np.log(3)}
    theta = np.array([list((point | {"scale1": scale}).values()) for scale in (30.0, 10.0)])
    assert Ties(model, data).collapsed(theta).tolist() == [True, False]
