import math
import pickle

import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from lifemix.engine.target import Target
from lifemix.errors import InputError
from lifemix.families import FAMILIES
from lifemix.model.spec import Model
from lifemix.rows.table import Data

DATA = Data.from_arrays([1.0, 2.0, 4.0, 9.0], [1.0, 2.0, 4.0, np.inf])
ONE_UNKNOWN = {
    "scale": ("exponential", {}),
    "mu": ("lognormal", {"sigma": 1}),
    "lam": ("transmuted_lomax", {"alpha": 1, "beta": 1}),
    "p1": ("exponential+exponential", {"scale1": 1, "scale2": 2}),
}


def alone(name, prior):
    formula, fixed = ONE_UNKNOWN[name]
    return Model(formula, {name: prior}, fixed)


def log_prior(model, theta):
    return Target(model, DATA).log_prior(theta, natural=True).value


@pytest.mark.parametrize(
    ("name", "prior", "reference"),
    [
        ("scale", "gamma(2,3)", stats.gamma(2, scale=1 / 3)),
        ("scale", "Gamma( rate=3, shape=2 )", stats.gamma(2, scale=1 / 3)),
        ("scale", "lognormal(1,0.5)", stats.lognorm(0.5, scale=math.e)),
        ("scale", "between(2,18)", stats.lognorm(math.log(3) / stats.norm.ppf(0.975), scale=6)),
        ("p1", "between(0.1,0.9)", stats.lognorm(math.log(3) / stats.norm.ppf(0.975), scale=0.3)),
        ("scale", "inverse_gamma(3,2)", stats.invgamma(3, scale=2)),
        ("p1", "inverse_gamma(3,2)", stats.invgamma(3, scale=2)),
        ("scale", "halfnormal(2)", stats.halfnorm(scale=2)),
        ("scale", "normal(-1,2)", stats.norm(-1, 2)),
        ("scale", "normal(-20,2)", stats.truncnorm(10, np.inf, -20, 2)),
        ("scale", "uniform(-1,5)", stats.uniform(-1, 6)),
        ("scale", "beta(2,3)", stats.beta(2, 3)),
        ("mu", "normal(1,2)", stats.norm(1, 2)),
        ("mu", "gamma(2,3)", stats.gamma(2, scale=1 / 3)),
        ("lam", "flat", stats.uniform(-1, 2)),
        ("lam", "normal(0.5,1)", stats.norm(0.5, 1)),
        ("p1", "beta(2,8)", stats.beta(2, 8)),
        ("p1", "gamma(2,3)", stats.gamma(2, scale=1 / 3)),
        ("p1", "lognormal(0,1)", stats.lognorm(1)),
        ("p1", "uniform(0.1,0.4)", stats.uniform(0.1, 0.3)),
        ("scale", pm.Gamma.dist(mu=2, sigma=1), stats.gamma(4, scale=0.5)),
        ("scale", pm.Exponential.dist(4), stats.expon(scale=0.25)),
        ("scale", pm.InverseGamma.dist(3.1, 2.1), stats.invgamma(3.1, scale=2.1)),
        ("lam", pm.Laplace.dist(0.1, 0.7), stats.laplace(0.1, 0.7)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_density_and_draws_are_scipys_cut_to_the_range(name, prior, reference):
    model = alone(name, prior)
    parameter = model.parameter(name)
    below, up_to = reference.cdf([parameter.low, parameter.high])
    points = reference.ppf(below + (up_to - below) * np.array([0.01, 0.3, 0.7, 0.99]))
    expected = reference.logpdf(points) - math.log(up_to - below)
    np.testing.assert_allclose(log_prior(model, points[:, None]), expected, rtol=1e-7, atol=1e-7)
    draws = model.sample_prior(np.random.default_rng(0), 2000)[:, 0]
    assert stats.kstest((reference.cdf(draws) - below) / (up_to - below), "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "prior"),
    [("scale", "gamma(2,3)"), ("scale", "uniform(2,5)"), ("lam", "flat"), ("p1", "beta(2,8)")],
)
def test_the_density_of_the_unconstrained_coordinate_sums_to_one(name, prior):
    u = np.linspace(-40, 40, 4001)
    density = np.exp(Target(alone(name, prior), DATA).log_prior(u[:, None]).value)
    assert integrate.trapezoid(np.nan_to_num(density), u) == pytest.approx(1, abs=1e-8)


def test_a_dirichlet_is_conditioned_on_the_fixed_weights():
    scales = {"scale1": 1, "scale2": 2, "scale3": 3}
    model = Model(["exponential"] * 3, {"p": "dirichlet(2,3,4)"}, scales)
    assert log_prior(model, [0.2, 0.3]) == pytest.approx(
        stats.dirichlet([2, 3, 4]).logpdf([0.2, 0.3, 0.5])
    )
    given_p2 = model.replace(fixed={"p2": 0.25})
    assert log_prior(given_p2, [0.3]) == pytest.approx(stats.beta(2, 4, scale=0.75).logpdf(0.3))


def test_an_implied_scale_is_lognormal_whatever_the_power():
    model = Model("weibull_rate", {"alpha": "implied_scale(1,0.5)"}, {"theta": 2.5})
    expected = stats.lognorm(2.5 * 0.5, scale=math.exp(-2.5)).logpdf(0.2)
    assert log_prior(model, [0.2]) == pytest.approx(expected)


def test_improper_priors():
    flat, reciprocal = alone("scale", "flat"), alone("scale", "reciprocal")
    assert np.ptp(log_prior(flat, [[1.0], [8.0]])) == 0
    assert np.diff(log_prior(reciprocal, [[1.0], [8.0]])) == pytest.approx(-math.log(8))
    assert not alone("p1", "reciprocal").priors["p1"].is_proper
    assert not alone("scale", pm.HalfFlat.dist()).priors["scale"].is_proper
    with pytest.raises(InputError, match="no proper prior"):
        flat.sample_prior(np.random.default_rng(0), 1)


@pytest.mark.parametrize("name", [n for n, f in FAMILIES.items() if f.has_scale and f.parameters])
def test_defaults_give_the_same_lives_in_any_unit(name):
    """A change of unit maps each parameter as its family declares; the draws must follow."""
    family, unit = FAMILIES[name], 3600.0
    draws = []
    for each in (1.0, unit):
        model = Model(name).placed(Data.from_arrays(DATA.lower * each, DATA.upper * each))
        assert all(prior.is_proper and prior.is_default for prior in model.priors.values())
        draws.append(model.values(model.sample_prior(np.random.default_rng(0), 20)))
    for parameter in family.parameters:
        hours, seconds = (values[parameter.name] for values in draws)
        power = -draws[0][parameter.rate_of] if parameter.rate_of else parameter.time_power
        expected = hours + math.log(unit) if parameter.log_time else hours * unit**power
        np.testing.assert_allclose(seconds, expected, rtol=2e-3)  # defaults print four decimals


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e9])
@pytest.mark.parametrize("name", [n for n, f in FAMILIES.items() if not f.has_scale])
def test_families_without_a_scale_get_proper_defaults(name, unit):
    model = Model(name).placed(Data.from_arrays(DATA.lower * unit, DATA.upper * unit))
    assert np.isfinite(log_prior(model, model.sample_prior(np.random.default_rng(0), 20))).all()


@pytest.mark.parametrize(
    ("name", "prior", "message"),
    [
        ("scale", "gama(1,2)", "Did you mean 'gamma'"),
        ("scale", "gamma(1)", "wrong number"),
        ("scale", "gamma(0,2)", "shape must be above 0"),
        ("scale", "gamma(1,nan)", "not a finite number"),
        ("scale", "gamma(1+1,2)", "not a finite number"),
        ("scale", "uniform(3,1)", "low must be below high"),
        ("scale", "uniform(-3,-1)", "allows no value"),
        ("scale", "dirichlet(1,1)", "for all the weights"),
        ("scale", "implied_scale(0,1)", "is for a rate"),
        ("scale", 3.0, "fix it"),
        ("mu", "reciprocal", "may be negative"),
        ("p1", "beta(0,1)", "above 0"),
        ("scale", pm.Poisson.dist(3), "continuous"),
        ("scale", pm.Normal.dist(shape=2), "one continuous number"),
        ("scale", pm.Gamma.dist(pm.Exponential.dist(1), 2), "depends on another variable"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_priors_are_refused_with_the_cause(name, prior, message):
    with pytest.raises(InputError, match=message):
        alone(name, prior)


def test_text_is_never_evaluated(tmp_path):
    mark = tmp_path / "mark"
    code = f"open({str(mark)!r},'w')"
    for text in (code, f"gamma({code},1)", f"gamma(shape={code})"):
        with pytest.raises(InputError):
            alone("scale", text)
    assert not mark.exists()


KIND = st.sampled_from(
    ["gamma", "beta", "uniform", "normal", "lognormal", "halfnormal", "flat", "dirichlet"]
)
CALL = st.builds(
    lambda kind, numbers: f"{kind}({','.join(map(repr, numbers))})",
    KIND,
    st.lists(st.floats(), min_size=1, max_size=2),
)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.sampled_from(list(ONE_UNKNOWN)), CALL | st.text("gamm()=,[]1.e- ", max_size=15))
def test_any_text_is_refused_or_reads_back_as_itself(name, text):
    try:
        model = alone(name, text)
    except InputError:
        return
    assert alone(name, str(model.priors[name])) == model == pickle.loads(pickle.dumps(model))


def test_a_saved_pymc_prior_says_that_it_must_be_given_again():
    model = Model.from_dict(alone("scale", pm.InverseGamma.dist(3.1, 2.1)).to_dict())
    assert "3.1" in str(model.priors["scale"])
    with pytest.raises(InputError, match="Give it again"):
        model.sample_prior(np.random.default_rng(0), 1)


def test_a_pymc_prior_survives_being_copied_and_saved():
    model = Model("lognormal", {"mu": pm.HalfFlat.dist()})
    for other in (model, model.replace(fixed={"sigma": 1}), Model.from_dict(model.to_dict())):
        assert other.bounds("mu") == (0, math.inf)
    unbound = Model("weibull", {"life:load": pm.Normal.dist(0, 2)}, effects="life ~ load")
    assert unbound.to_dict()["priors"] == {"life:load": "normal(0.0,2.0)"}
