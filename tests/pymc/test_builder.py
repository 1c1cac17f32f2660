import numpy as np
import pymc as pm
import pytest

from lifemix.engine.target import Target
from lifemix.errors import InputError
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.rows.table import Data

INF = np.inf
EVERY_KIND = Data.from_arrays(
    [0.7, 1.1, 2.5, 3.0, 0.0, 1.0, 4.0, 2.0, 3.5],
    [0.7, 1.1, 2.5, 3.0, 0.9, 2.0, INF, INF, 3.5],
    count=[1, 2, 1, 1, 3, 2, 6, 1, 1],
    component=[1, 0, 2, 0, 1, 0, 0, 0, 2],
    entry=[0, 0, 0, 1.5, 0, 0, 0, 0.5, 0],
)
EVERY_KIND = EVERY_KIND.followed_by(EVERY_KIND.take(slice(4, 7)))  # some rows twice
MODELS = {
    "defaults": Model("weibull+lognormal"),
    "named": Model(
        "weibull+lognormal",
        {"p1": "beta(2,8)", "shape1": "gamma(2,3)", "scale1": "halfnormal(4)", "mu2": "flat"},
    ),
    "cut and improper": Model(
        "transmuted_lomax+exponential",
        {
            "p1": "normal(0.3,0.2)",
            "alpha1": "normal(1,2)",
            "beta1": "flat",
            "lam1": "flat",
            "scale2": "reciprocal",
        },
    ),
    "a fixed weight among three": Model(
        "weibull_rate+exponential+exponential", {"p": "dirichlet(2,3,4)"}, {"p2": 0.25}
    ),
    "competing": Model(
        "weibull*weibull", {"shape": pm.InverseGamma.dist(3.1, 4.1)}, shared=["shape"]
    ),
}


def evaluate(built, outputs, point):
    function = built.compile_fn(
        outputs, inputs=built.value_vars, on_unused_input="ignore", mode="FAST_COMPILE"
    )
    return function(point)


def start_of(built):
    return {
        built.rvs_to_values[variable].name: value
        for variable, value in zip(built.free_RVs, built.initial_point().values(), strict=True)
    }


@pytest.mark.parametrize("name", MODELS)
def test_density_equals_the_engines(name):
    built, (model, data) = MODELS[name].to_pymc(EVERY_KIND), match(MODELS[name], EVERY_KIND)
    assert [potential.name for potential in built.potentials] == ["likelihood"]
    assert set(model.reported) <= set(built.named_vars)
    rng = np.random.default_rng(1)
    point = {k: v + rng.normal(0, 0.3, np.shape(v)) for k, v in start_of(built).items()}
    parameters = built.replace_rvs_by_values([built[own] for own in model.free])
    logp, *theta = evaluate(built, [built.logp(jacobian=False), *parameters], point)
    if "p" in built.named_vars:  # PyMC's density is of the shares of the unfixed weight
        logp = logp - np.log(model.free_weight)
    expected = Target(model, data).log_posterior(np.array(theta), natural=True).value[0]
    assert logp == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_initial_values_follow_the_time_unit(unit):
    model = Model("weibull+weibull_rate", {"scale1": "reciprocal"})
    times = np.array([1.0, 1.5, 2.0, 2.2, 7.0, 9.0, 10.0, 12.0])
    likelihoods = []
    for each in (1.0, unit):
        built = model.to_pymc(Data.from_arrays(times * each, component=np.repeat([1, 2], 4)))
        likelihoods.append(evaluate(built, built.potentiallogp, start_of(built)))
    assert likelihoods[1] + times.size * np.log(unit) == pytest.approx(likelihoods[0], abs=1e-6)


def test_pm_sample_finds_a_conjugate_posterior_in_a_huge_unit():
    times = np.array([2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 20.0]) * 1e9
    data = Data.from_arrays(times, np.append(times[:-1], INF))
    with Model("exponential", {"scale": "reciprocal"}).to_pymc(data):
        idata = pm.sample(500, tune=500, chains=2, cores=1, random_seed=1, progressbar=False)
    rates = times.sum() / idata.posterior["scale"].values  # gamma(6, 1)
    error = float(np.asarray(pm.stats.mcse(rates)).item())
    assert abs(rates.mean() - 6) < 4 * error < 1


def test_a_cut_prior_draws_inside_its_range():
    built = MODELS["cut and improper"].to_pymc(EVERY_KIND)
    draws = pm.draw(built["alpha1"], 50, random_seed=1, mode="FAST_COMPILE")
    assert draws.min() > 0
    assert draws.std() > 0.5


def test_nothing_to_sample_is_refused():
    with pytest.raises(InputError, match="nothing to sample"):
        Model("exponential", fixed={"scale": 2}).to_pymc(EVERY_KIND)
