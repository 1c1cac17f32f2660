"""A prior on B10 in place of the scale: its density, its draws, and its conflicts."""

import math

import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.errors import InputError, NoEstimateError
from lifemix.families import FAMILIES
from lifemix.families.b_lives import log_b_lives
from lifemix.families.logspace import pt
from lifemix.inference.propriety import require_proper
from lifemix.model.spec import Model
from lifemix.rows.table import Data

DATA = Data.from_arrays([900.0, 2100, 3300, 4100, 5200, 7700])
B10 = stats.lognorm(math.log(5) / 2 / stats.norm.ppf(0.975), scale=math.sqrt(5e6))
PRIOR = {"b10": "between(1000,5000)"}


@pytest.mark.parametrize("name", [n for n, f in FAMILIES.items() if f.has_scale and f.parameters])
def test_the_drawn_life_has_the_stated_prior(name):
    model = Model(name, PRIOR).placed(DATA)
    theta = model.sample_prior(np.random.default_rng(1), 500)
    assert stats.kstest(Curves(model).quantile(theta, 0.1)[:, 0], B10.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("name", "theta", "ratio"),
    [
        ("weibull", (1.7, 9000), None),
        ("lognormal", (8.5, 0.6), None),
        ("weibull_rate", (2e-7, 1.7), None),
        ("inverse_compound_rayleigh", (1.5, 1e-7), None),
        ("gamma", (2.6, 3000), None),
        ("weibull3", (1.7, 5000, 700), lambda shape, scale, threshold: threshold / scale),
    ],
)
def test_the_density_is_the_lifes_times_a_numerical_jacobian(name, theta, ratio):
    model = Model(name, PRIOR).placed(DATA)
    shapes = [own for own, prior in model.priors.items() if prior.is_default]

    def stated(point):
        life = Curves(model).quantile(point, 0.1)[0, 0]
        others = [point[model.free.index(own)] for own in shapes]
        return np.array([life, *others, *([ratio(*point)] if ratio else [])])

    theta = np.array(theta, float)
    slopes = [
        (stated(theta + h) - stated(theta - h)) / (2 * h.sum()) for h in np.diag(1e-5 * theta)
    ]
    laws = [model.priors[own].arguments for own in shapes] + [(-0.5, 1.5)] * bool(ratio)
    life, *others = stated(theta)
    expected = B10.logpdf(life) + np.linalg.slogdet(slopes)[1]
    for value, (mu, sigma) in zip(others, laws, strict=True):
        expected += stats.lognorm(sigma, scale=math.exp(mu)).logpdf(value)
    found = Target(model, DATA).log_prior(theta, natural=True).value
    assert found == pytest.approx(expected, abs=1e-6)


class Rayleigh(lm.Family):
    name, parameters = "rayleigh", (lm.Parameter("sigma", time_power=1),)

    def logpdf(self, x, sigma):
        return pt.log(x / sigma**2) + self.logsf(x, sigma)

    def logsf(self, x, sigma):
        return -((x / sigma) ** 2) / 2


@pytest.mark.parametrize("share", [0.001, 0.99])
def test_a_life_without_a_formula_is_solved_for(share):
    sizes = np.geomspace(0.05, 2000, 30)
    for family, parameters, law in (
        (FAMILIES["gamma"], [sizes, 1.0], stats.gamma(sizes)),
        (FAMILIES["inverse_gaussian"], [1.0, sizes], stats.invgauss(1 / sizes, scale=sizes)),
        (Rayleigh(), [sizes], stats.rayleigh(scale=sizes)),
    ):
        found = np.exp(log_b_lives(family, share, parameters))
        np.testing.assert_allclose(law.cdf(found), share, rtol=1e-6)


def test_the_posterior_is_that_of_a_grid_in_shape_and_b10():
    shape, life = np.meshgrid(np.geomspace(0.5, 8, 300), np.geomspace(200, 2e4, 300))
    scale = life / (-math.log(0.9)) ** (1 / shape)
    weights = np.exp(sum(stats.weibull_min.logpdf(x, shape, scale=scale) for x in DATA.lower))
    weights *= B10.pdf(life) * life * stats.gamma.pdf(shape, 8, scale=1 / 4) * shape
    fit = lm.fit(DATA, Model("weibull", PRIOR | {"shape": "gamma(8,4)"}), "exact").to_dict()
    for own, values in (("shape", shape), ("scale", scale)):
        expected = np.average(values, weights=weights)
        assert fit["parameters"][own]["estimate"] == pytest.approx(expected, rel=1e-4)


def test_it_survives_saving_and_gives_way_to_later_settings():
    model = Model("weibull3+lognormal", {"b1_1": "gamma(9,0.01)", "b50_2": "between(2,9)"})
    placed = model.placed(DATA)
    assert Model.from_dict(placed.to_dict()) == placed
    assert str(model.priors["mu2"]) == "b50_2=between(2,9)"
    assert set(model.replace({"scale1": "gamma(2,1)"}).priors) == {"scale1", "mu2"}
    again = Model("weibull", {"scale": "gamma(2,1)"}).replace(PRIOR)
    assert again == Model("weibull", PRIOR)


def test_a_parameter_called_b1_is_not_a_life():
    class Mine(type(FAMILIES["exponential"])):
        name, parameters = "mine", (lm.Parameter("b", time_power=1),)

    assert str(Model([Mine, Mine], {"b1": "gamma(2,1)"}).priors["b1"]) == "gamma(2,1)"


@pytest.mark.parametrize(
    ("formula", "priors", "fixed", "words"),
    [
        ("weibull", PRIOR | {"scale": "flat"}, {}, "scale has a prior too"),
        ("weibull", PRIOR | {"b50": "flat"}, {}, "scale has a prior too"),
        ("weibull3", PRIOR, {"threshold": 3}, "threshold is fixed"),
        ("weibull+weibull", PRIOR, {}, "Write b10_1 or b10_2"),
        ("weibull+immortal", {"b10_2": "flat"}, {}, "Write b10_1,"),
        ("chen", PRIOR, {}, "no scale or rate"),
        ("weibull", {"b100": "flat"}, {}, "between 0 and 100"),
        ("weibull", {"b10": "between(5,1)"}, {}, "low must be below high"),
    ],
)
def test_contradictions_are_named(formula, priors, fixed, words):
    with pytest.raises(InputError, match=words):
        Model(formula, priors, fixed)


def test_an_improper_prior_on_the_life_is_judged_as_one_on_the_scale_is():
    require_proper(Model("exponential", {"b10": "flat"}).placed(DATA), DATA)
    one = Data.from_arrays([900.0])
    with pytest.raises(NoEstimateError, match=r"improper .* with b10=flat"):
        require_proper(Model("exponential", {"b10": "flat"}).placed(one), one)
    with pytest.raises(NoEstimateError, match="turns into the exponential"):
        require_proper(Model("lomax", PRIOR | {"alpha": "reciprocal"}).placed(DATA), DATA)
