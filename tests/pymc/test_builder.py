from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytest

import lifemix as lm
from lifemix.compat import variable_name
from lifemix.engine.target import Target
from lifemix.errors import InputError
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.pymc import data_values
from lifemix.rows.covariates import Covariate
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
EVERY_KIND = replace(
    EVERY_KIND,
    right_truncation=np.array([5, INF, INF, 6, 2, *[INF] * 7]),
    covariates={
        "km/h": Covariate(np.resize([900.0, 2000, 3500, 1200, 700], 12)),
        "line": Covariate(np.resize([0.0, 1], 12), ("east", "west")),
        "lot": Covariate(np.resize([2.0, 0, 1], 12), ("a", "b", "c")),
    },
)
MODELS = {
    "effects": Model(
        "weibull+lognormal",
        fixed={"life2:line[west]": 0.3},
        effects=["life ~ `km/h` + line + `km/h`:line", "p1 ~ line", "shape1 ~ log(`km/h`)"],
    ),
    "lots": Model("weibull", effects=["life ~ line + (1|lot)", "shape ~ (1|lot)"]),
    "a prior on B10": Model("weibull", {"b10": "between(0.2,2)", "shape": "between(1,4)"}),
    "a threshold": Model("weibull3"),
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


@pytest.fixture(autouse=True)
def _interpreted():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def evaluate(built, outputs, point):
    function = built.compile_fn(
        outputs, inputs=built.value_vars, on_unused_input="ignore", mode="FAST_COMPILE"
    )
    return function(point)


def variable_of(built, model, name):
    if name not in model.effects.lots:
        return built[variable_name(name)]
    return built[name[:-3]][built.coords["lot"].index(name[-2])]


def start_of(built):
    return {
        built.rvs_to_values[variable].name: value
        for variable, value in zip(built.free_RVs, built.initial_point().values(), strict=True)
    }


@pytest.mark.parametrize("name", MODELS)
def test_density_equals_the_engines(name):
    built, (model, data) = MODELS[name].to_pymc(EVERY_KIND), match(MODELS[name], EVERY_KIND)
    assert [potential.name for potential in built.potentials] == ["likelihood"]
    variables = {own: variable_of(built, model, own) for own in model.reported}
    rng = np.random.default_rng(1)
    point = {k: v + rng.normal(0, 0.3, np.shape(v)) for k, v in start_of(built).items()}
    parameters = built.replace_rvs_by_values([variables[own] for own in model.free])
    logp, *theta = evaluate(built, [built.logp(jacobian=False), *parameters], point)
    values = model.values(theta)
    for lot in model.effects.lots:  # PyMC's density is of each lot in units of their sd
        logp = logp - np.log(values[model.effects.by_name[lot].sd_name])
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


def test_other_data_can_be_set():
    model = Model("weibull+lognormal").placed(EVERY_KIND)
    built, fewer = model.to_pymc(EVERY_KIND), EVERY_KIND.take(np.array([0, 2, 6]))
    pm.set_data(data_values(built, model, fewer), model=built)
    parameters = built.replace_rvs_by_values([built[own] for own in model.free])
    logp, *theta = evaluate(built, [built.potentiallogp, *parameters], start_of(built))
    expected = Target(model, fewer).log_likelihood(np.array(theta), natural=True).value[0]
    assert logp == pytest.approx(expected, abs=1e-9)
    with pytest.raises(InputError, match="kind of row"):
        data_values(model.to_pymc(fewer), model, EVERY_KIND)


def test_other_data_keep_the_components_of_their_labels():
    model = Model("weibull+weibull")
    built = model.to_pymc(lm.read({"time": [1, 2, 10, 11], "mode": ["seal"] * 2 + ["wear"] * 2}))
    for labels in (["wear", "wear"], [2, 2]):
        found = data_values(built.copy(), model, lm.read({"time": [20, 21], "mode": labels}))
        assert found["failure1_time"].tolist() == []
        assert found["failure2_time"].tolist() == [20, 21]
    with pytest.raises(InputError, match="zinc"):
        data_values(built, model, lm.read({"time": [20, 21], "mode": ["wear", "zinc"]}))


def test_a_model_with_lots_can_be_copied_changed_and_drawn_from():
    built = pm.do(MODELS["lots"].to_pymc(EVERY_KIND).copy(), {"life:sd(lot)": 1e-3})
    with built, pytest.warns(UserWarning, match="Potentials"):
        prior = pm.sample_prior_predictive(50, random_seed=1)["prior"]
    assert prior["life:lot"].coords["lot"].values.tolist() == ["a", "b", "c"]
    assert float(prior["life:lot"].std()) == pytest.approx(1e-3, rel=0.3)


def test_a_cut_prior_draws_inside_its_range():
    built = MODELS["cut and improper"].to_pymc(EVERY_KIND)
    draws = pm.draw(built["alpha1"], 50, random_seed=1, mode="FAST_COMPILE")
    assert draws.min() > 0
    assert draws.std() > 0.5


def test_nothing_to_sample_is_refused():
    with pytest.raises(InputError, match="nothing to sample"):
        Model("exponential", fixed={"scale": 2}).to_pymc(EVERY_KIND)
