import numpy as np
import pytest
from scipy import stats

from lifemix.inference.simulation import draw_lives, simulate_tests
from lifemix.model.spec import Model
from lifemix.rows.design import design_of
from lifemix.rows.schemes import parse_scheme
from lifemix.rows.table import Data

UNITS = 20_000
HORIZONS = [2, 9, np.inf, np.inf]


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


def within(formula, theta, entry, horizon):
    rng, horizons = np.random.default_rng(0), np.full(UNITS, horizon)
    lives, component = draw_lives(Model(formula), np.array(theta), UNITS, rng, entry, horizons)
    return lives[0], component[0]


@pytest.mark.parametrize(
    ("entry", "horizon"), [(0, 1e-12), (0, 1), (2, 3), (900, 901), (1, np.inf)]
)
def test_truncated_competing_risks_stay_within_the_window(entry, horizon):
    lives, cause = within("exponential*exponential", [1.0, 4.0], entry, horizon)
    known = stats.truncexpon(min(1.25 * (horizon - entry), 700), entry, 1 / 1.25)
    assert stats.kstest(lives, known.cdf).pvalue > 1e-3
    assert_share(cause == 1, 1 / 1.25)


def test_truncation_thins_out_the_strong_component_and_leaves_no_immortal():
    lives, component = within("weibull+exponential+immortal", [0.2, 0.3, 2, 1, 9], 0.5, 2)
    weak, strong = stats.weibull_min(2), stats.expon(0, 9)
    shares = [p * (each.cdf(2) - each.cdf(0.5)) for p, each in ((0.2, weak), (0.3, strong))]
    assert_share(component == 1, shares[0] / sum(shares))
    assert component.max() == 2
    known = 0.2 * (weak.cdf(lives) - weak.cdf(0.5)) + 0.3 * (strong.cdf(lives) - strong.cdf(0.5))
    assert stats.kstest(known / sum(shares), "uniform").pvalue > 1e-3


def test_a_unit_without_a_horizon_may_be_immortal():
    lives, component = within("exponential+immortal", [0.3, 1], 0, np.inf)
    assert_share(np.isinf(lives), 0.7)
    assert (np.isinf(lives) == (component == 2)).all()


def test_replicates_of_truncated_data_keep_each_horizon():
    data = Data.from_arrays([1, 2, 3, 4], [1, 2, 3, np.inf], right_truncation=np.array(HORIZONS))
    theta, rng = np.full((300, 1), 50.0), np.random.default_rng(0)
    samples = simulate_tests(Model("exponential"), theta, design_of(data), rng)
    assert (samples.observed.upper <= HORIZONS).all()
    assert (samples.observed.upper[:, 1] > 4).any()  # the survivor's time does not censor it
    assert set(samples.data(0).horizon) == set(HORIZONS)
