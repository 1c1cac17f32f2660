import numpy as np
import pytest
from scipy import stats

from lifemix.model.spec import Model
from lifemix.prediction import predict
from lifemix.rows.covariates import Covariate
from tests.known_fits import exponential_scales, known_fit, rows


def spares(fit, horizon, **options):
    (found,) = predict(fit, spares=horizon, **options)["spares"].values()
    return found


@pytest.mark.parametrize(("units", "horizon"), [(1, 3), (7, 900), (10**6, 250), (2, 10_000)])
def test_exponential_lives_need_a_poisson_number(units, horizon):
    fit = known_fit("exponential", rows([5.0], [30.0], count=[1, units]), scale=100.0)
    found, need = spares(fit, horizon, service=0.99), stats.poisson(units * horizon / 100)
    assert found["estimate"] == pytest.approx(need.mean(), rel=2e-4)
    assert [*found["eti"], found["stock"]] == pytest.approx(need.ppf([0.025, 0.975, 0.99]), 2e-4)


def test_an_uncertain_rate_makes_that_negative_binomial():
    data = rows([5.0], [30.0], count=[1, 10])
    fit = known_fit("exponential", data, scale=exponential_scales(12, 3000, 500))
    assert spares(fit, 400)["stock"] == stats.nbinom(12, 3000 / 7000).ppf(0.95)


def simulated(first, later, horizon):
    """The replacements within `horizon`, from each place's first further life."""
    counts, times = np.zeros(first.shape), first
    while (times <= horizon).any():
        counts, times = counts + (times <= horizon), times + later(first.shape)
    return counts.sum(axis=1)


@pytest.mark.parametrize("shape", [0.5, 3.0, 30.0])
def test_units_of_several_ages_and_loads_match_simulated_renewals(shape):
    loads, ages, counts = np.array([1.0, 1, 4, 4]), np.array([0.0, 150, 20]), [4, 6, 10]
    data = rows([9.0], ages, count=[1, *counts], covariates={"load": Covariate(loads)})
    model = Model("weibull", effects="life ~ log(load)")
    fit = known_fit(model, data, shape=shape, scale=100.0, **{"life:log(load)": -1.0})
    scales = np.repeat(100 * fit.model.effects.reference["load"] / loads[1:], counts)
    rng, ages = np.random.default_rng(1), np.repeat(ages, counts)
    hazards = (ages / scales) ** shape + rng.standard_exponential((20_000, 20))
    first = scales * hazards ** (1 / shape) - ages
    need = simulated(first, lambda size: scales * rng.weibull(shape, size), 250)
    found = spares(fit, 250)
    assert found["estimate"] == pytest.approx(need.mean(), abs=4 * need.std() / need.size**0.5)
    assert abs(found["stock"] - np.quantile(need, 0.95)) <= 1


def test_a_survivor_of_known_kind_is_replaced_from_the_whole_mixture():
    data = rows([5.0], [30.0], count=[1, 100], component=1)
    fit = known_fit("exponential+immortal", data, p1=0.4, scale1=10.0)
    assert spares(fit, 400)["estimate"] == pytest.approx(100 / 0.6, rel=1e-4)


def test_spares_for_a_bad_lot_come_from_a_new_one():
    lots = {"lot": Covariate(np.array([1.0, 0]), ("bad", "good"))}
    data = rows([5.0], [0.0], count=[1, 100], covariates=lots)
    values = {"life:sd(lot)": 1e-9, "life:lot[bad]": -5.0, "life:lot[good]": 0.0}
    fit = known_fit(Model("exponential", effects="life ~ (1|lot)"), data, scale=1e3, **values)
    assert spares(fit, 200)["estimate"] == pytest.approx(100 * (1.2 - np.exp(-5)), rel=1e-4)
