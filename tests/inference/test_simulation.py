import numpy as np
import pytest
from scipy import stats

from lifemix.inference.simulation import draw_lives, simulate_tests
from lifemix.model.spec import Model
from lifemix.rows.schemes import parse_scheme

UNITS = 20_000


def assert_share(chosen, chance):
    assert chosen.mean() == pytest.approx(
        chance, abs=4 * stats.bernoulli(chance).std() / UNITS**0.5
    )


@pytest.mark.parametrize("entry", [0.0, 5.0])
def test_competing_exponentials_add_their_rates(entry):
    model, rng = Model("exponential*exponential"), np.random.default_rng(0)
    lives, cause = draw_lives(model, np.array([1.0, 4.0]), UNITS, rng, entry)
    assert stats.kstest(lives[0], stats.expon(entry, 1 / 1.25).cdf).pvalue > 1e-3
    assert_share(cause == 1, 1 / 1.25)


def test_late_entry_thins_out_the_weak_component():
    model, rng = Model("exponential+exponential"), np.random.default_rng(0)
    lives, component = draw_lives(model, np.array([0.5, 1.0, 4.0]), UNITS, rng, 2.0)
    assert_share(component == 1, np.exp(-2) / (np.exp(-2) + np.exp(-0.5)))
    assert stats.kstest(lives[component == 2], stats.expon(2, 4).cdf).pvalue > 1e-3


def test_units_that_never_fail_are_no_empty_component():
    model, scheme = Model("exponential+immortal"), parse_scheme("type1(n=30,T=5)")
    samples = simulate_tests(
        model, np.array([[0.6, 1], [1e-9, 1]]), scheme, np.random.default_rng(0)
    )
    assert samples.lacks_failures(model.mortal, model.k).tolist() == [False, True]
