"""Each method on right-truncated rows and on a signed coefficient, against sums done by hand."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from tests.inference import by_hand

LOSSES = ("se", "linex(1)", "ge(-0.5)", "precautionary", "degroot")
SLOPE, N = "life:load", 120
_rng = np.random.default_rng(5)
LOAD, HORIZON = np.repeat([1.0, 2.0, 3.0], N // 3), _rng.uniform(9, 20, N)
_scale = 10 * np.exp(-0.3 * (LOAD - 2))
LIVES = stats.weibull_min.ppf(
    _rng.random(N) * stats.weibull_min.cdf(HORIZON, 2, 0, _scale), 2, 0, _scale
)
TABLE = {"time": LIVES, "right_truncation": HORIZON, "load": LOAD}
MODEL = lm.Model(
    "weibull",
    priors={"scale": "gamma(6,0.6)", SLOPE: "normal(0,1)"},
    fixed={"shape": 2},
    effects="life ~ load",
)
USE = {"load": 0.5}
WANTED = {
    "scale": lambda scale, slope: scale,
    SLOPE: lambda scale, slope: slope,
    "reliability(8)": lambda scale, slope: np.exp(-((8 / (scale * np.exp(-1.5 * slope))) ** 2)),
}


def log_likelihood(scale, slope):
    total = 0
    for life, horizon, load in zip(LIVES, HORIZON, LOAD, strict=True):
        own = scale * np.exp(slope * (load - 2))
        total += by_hand.log_density(life, 2, own) - np.log(-np.expm1(-((horizon / own) ** 2)))
    return total


@cache
def grid():
    def log_posterior(scale, slope):
        return log_likelihood(scale, slope) + 5 * np.log(scale) - 0.6 * scale - slope**2 / 2

    return by_hand.Grid(log_posterior, (5, 45), (-1.8, 0.6), points=241)


def summaries(method, **more):
    fit = lm.fit(TABLE, MODEL, method, quantities="reliability(8)", given=USE, seed=1, **more)
    return {**fit.parameters, **fit.inference.quantities}, fit.warnings


@pytest.mark.parametrize(
    ("method", "within"),
    [("exact", 1e-3), ("nuts", 0.1), ("tierney_kadane", 0.05), ("lindley", 0.2)],
)
def test_the_posterior_under_every_loss_that_has_a_meaning(method, within):
    found, warnings = summaries(method, losses=LOSSES)
    for name, function in WANTED.items():
        values = function(*grid().axes)
        expected, sd = grid().estimates(values), grid().sd(values)
        estimates = {loss: each.estimate for loss, each in found[name].losses.items()}
        assert estimates == pytest.approx(dict.fromkeys(LOSSES) | expected, abs=within * sd)
    assert [caveat.about for caveat in warnings if caveat.code == "undefined_loss"] == [(SLOPE,)]


def test_the_mle_and_its_errors():
    found, _ = summaries("mle")
    at, covariance = by_hand.maximum(log_likelihood, [10, 0])
    for name, function in WANTED.items():
        assert found[name].estimate == pytest.approx(function(*at), rel=1e-6)
        assert found[name].sd == pytest.approx(
            by_hand.delta_error(function, at, covariance), rel=1e-3
        )


def test_side_by_side_gives_the_quantity_at_the_use_condition():
    lines = lm.side_by_side(TABLE, MODEL, quantities="reliability(8)", given=USE, seed=1).lines
    values = WANTED["reliability(8)"](*grid().axes)
    found = [line.estimate for line in lines if line.parameter == "reliability(8)"]
    assert found == pytest.approx([grid().mean(values)] * 6, abs=0.3 * grid().sd(values))


@pytest.mark.parametrize("method", ["exact", "nuts", "tierney_kadane", "lindley"])
def test_linex_of_a_coefficient_is_blank_just_where_it_is_infinite(method):
    """Under a flat prior, exp(-coefficient) is gamma(3, 6): E exp(s coefficient) ends at s = 3."""
    table = {"time": [1.0, 1.0, 1.0, 2.0, 3.0], "line": list("aabbb")}
    model = lm.Model("exponential", {"life:line[b]": "flat"}, {"scale": 1}, effects="life ~ line")
    losses = ("linex(-1)", "linex(-3.1)")
    found = lm.fit(table, model, method, losses=losses, seed=1).parameters["life:line[b]"].losses
    assert found["linex(-1)"].estimate == pytest.approx(np.log(3), abs=0.15)
    assert found["linex(-3.1)"].estimate is None
