"""Fits of families whose support moves with the parameters, built in or a user's."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import lifemix as lm
from lifemix.errors import NoEstimateError
from lifemix.families.logspace import pt
from lifemix.inference.search.edges import at_edges
from lifemix.rows.covariates import Covariate
from lifemix.rows.table import Data


class Shifted(lm.Family):
    """The two-parameter exponential, as a paper would print it."""

    name = "shifted"
    parameters = (lm.Parameter("mu", time_power=1), lm.Parameter("scale", time_power=1))

    def logpdf(self, x, mu, scale):
        return -pt.log(scale) - (x - mu) / scale

    def logsf(self, x, mu, scale):
        return -(x - mu) / scale


class Power(lm.Family):
    """Its support ends at 1 / rate, which is no parameter."""

    name = "power"
    parameters = (lm.Parameter("a"), lm.Parameter("rate", time_power=-1))

    def logpdf(self, x, a, rate):
        return pt.log(a * rate) + (a - 1) * pt.log(x * rate)

    def logsf(self, x, a, rate):
        return pt.log1p(-((x * rate) ** a))


def lives(shape, n=60):
    return 500 + 300 * np.random.default_rng(1).weibull(shape, n)


def fitted(times, model, method="mle", **options):
    return lm.fit(Data.from_arrays(times), model, method, seed=1, **options)


def estimates(fit):
    return [each.estimate for each in fit.parameters.values()]


def codes(fit):
    return {caveat.code for caveat in fit.warnings}


@pytest.mark.parametrize(("shape", "n"), [(3, 60), (1.5, 40), (1.5, 3000)])
def test_the_estimate_is_the_interior_maximum(shape, n):
    times = lives(shape, n)
    fit = fitted(times, "weibull3")
    c, loc, scale = stats.weibull_min.fit(times, shape, loc=490, scale=300)
    assert estimates(fit) == pytest.approx([c, scale, loc], rel=1e-4)
    assert ("nonregular" in codes(fit)) == (c < 2)


def test_gev_is_fitted_in_any_unit():
    times = stats.genextreme.rvs(0.2, 1e6, 2e4, 80, random_state=2)
    c, loc, scale = stats.genextreme.fit(times / 1e4, 0.2, loc=100, scale=2)
    fit = fitted(times, "gev")
    assert estimates(fit) == pytest.approx([1e4 * loc, 1e4 * scale, -c], rel=1e-3)
    assert "nonregular" not in codes(fit)


@pytest.mark.parametrize(
    ("family", "times"),
    [("weibull3", lives(0.7)), ("gev", stats.genextreme.rvs(1.5, 1e6, 2e4, 60, random_state=2))],
)
def test_an_infinite_density_is_no_maximum(family, times):
    with pytest.raises(NoEstimateError, match="rises without limit"):
        fitted(times, family)


def test_a_density_is_infinite_however_slowly_it_soars():
    data = Data.from_arrays(lives(1))
    theta = [[shape, 300, data.lower.min() * (1 - 1e-12)] for shape in (0.9995, 1, 1.0005)]
    touching, unbounded = at_edges(lm.Model("weibull3"), data, np.array(theta))
    assert touching.all()
    assert unbounded.tolist() == [True, False, False]


def test_a_thresholds_profile_ends_where_the_likelihood_falls_or_at_the_first_failure():
    times = lives(1.5, 40)
    fit = fitted(times, "weibull3", intervals=["profile"])
    low, high = fit.parameters["threshold"].intervals["profile"]
    at_low = stats.weibull_min.logpdf(times, *stats.weibull_min.fit(times, floc=low)).sum()
    assert fit.to_dict()["log_likelihood"] - at_low == pytest.approx(1.9207, abs=1e-3)
    assert high == times.min()


def test_a_users_maximum_on_the_edge_is_the_textbook_one():
    times = lives(1, 30)
    fit = fitted(times, lm.Model(Shifted))
    assert estimates(fit) == pytest.approx([times.min(), times.mean() - times.min()], rel=1e-7)
    assert "mle_at_boundary" in codes(fit)
    times = 40 * np.random.default_rng(1).random(30) ** 0.5
    expected = [-1 / np.log(times / times.max()).mean(), 1 / times.max()]
    assert estimates(fitted(times, lm.Model(Power))) == pytest.approx(expected, rel=1e-7)


def test_a_users_support_is_found():
    shifted = lm.distribution(lm.Model(Shifted), mu=2, scale=3)
    assert (shifted.support(), shifted.modes()) == ((2, np.inf), (2,))
    assert shifted.cdf(2 - 1e-13) == 0
    power = lm.distribution(lm.Model(Power), a=2, rate=0.1)
    assert (power.support(), power.modes()) == ((0, 10), (10,))


def test_an_edge_that_an_effect_moves_is_followed():
    times, load = lives(1, 40), np.tile([0.0, 1.0], 20)
    data = Data.from_arrays(times * np.exp(-0.8 * load))
    data = replace(data, covariates={"load": Covariate(load)})
    fit = lm.fit(data, lm.Model(Shifted, effects=["life ~ load"]), "mle", seed=1)

    def loss(slope):
        back = data.lower * np.exp(-slope * (load - 0.5))
        return 40 * (np.log(back.mean() - back.min()) + 1)

    best = optimize.minimize_scalar(loss, bounds=(-2, 0), options={"xatol": 1e-10})
    assert fit.to_dict()["log_likelihood"] == pytest.approx(-best.fun, abs=1e-5)


@pytest.mark.parametrize("method", ["exact", "nuts"])
def test_the_posterior_of_a_users_threshold_is_the_textbook_one(method):
    """Under these priors, mu has a density proportional to (mean life - mu) ** -n."""
    times = lives(1, 12)
    model = lm.Model(Shifted, {"mu": "uniform(0,1e4)", "scale": "reciprocal"})
    found = fitted(times, model, method).parameters["mu"]
    grid = np.linspace(0, times.min(), 200_001)
    middles = (grid[1:] + grid[:-1]) / 2
    expected = np.average(middles, weights=(times.mean() - middles) ** -12.0)
    assert abs(found.estimate - expected) < (4 * found.mcse if method == "nuts" else 1e-3)


def test_the_samplers_agree_with_quadrature_at_an_infinite_density():
    exact, drawn = (fitted(lives(0.7, 40), "weibull3", method) for method in ("exact", "nuts"))
    assert not codes(drawn) & {"not_converged", "divergences"}
    for name, found in drawn.parameters.items():
        assert abs(found.estimate - exact.parameters[name].estimate) < 4 * found.mcse


def test_tied_first_failures_are_refused_only_where_they_matter():
    with pytest.raises(NoEstimateError, match="tied at 550"):
        fitted(np.ceil(lives(1) / 50) * 50, "weibull3", "nuts")
    times = np.sort(lives(2.5))
    times[1] = times[0]
    assert fitted(times, "weibull3", "exact").parameters["shape"].estimate > 2
