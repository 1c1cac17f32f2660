import numpy as np
import pytest
from scipy import stats

from lifemix.errors import InputError
from lifemix.prediction import predict
from tests.known_fits import EXPOSURE, SHAPE, exponential_fit, known_fit, rows

LEVELS = np.array([0.5, 0.025, 0.975])


def values(answer):
    return [answer["estimate"], *answer["eti"]]


def first_of(size):
    """The least of exponential lives with a gamma rate is a Lomax."""
    return stats.lomax(SHAPE, scale=EXPOSURE / size).ppf(LEVELS)


def test_first_failure_of_a_new_sample():
    found = predict(exponential_fit(), order=1, of=10)
    np.testing.assert_allclose(values(found["order"]["1"]), first_of(10), rtol=3e-4)


def test_order_statistics_with_known_parameters_are_beta_quantiles():
    found = predict(known_fit("weibull", shape=0.5, scale=1e-5), order=[3, 20], of=20)
    for rank in (3, 20):
        expected = stats.weibull_min(0.5, scale=1e-5).ppf(stats.beta(rank, 21 - rank).ppf(LEVELS))
        np.testing.assert_allclose(values(found["order"][str(rank)]), expected, rtol=1e-6)


@pytest.mark.parametrize("size", [1, 7, 200_000])
def test_next_failure_of_exponentials_ignores_their_ages(size):
    ages = np.random.default_rng(1).uniform(1, 500, size)
    found = predict(exponential_fit(rows([5.0], ages)), remaining=1)
    np.testing.assert_allclose(values(found["remaining"]["1"]), first_of(size), rtol=3e-4)


def test_withdrawn_units_are_not_forecast():
    data = rows([5.0], [10.0, 20.0], count=[1, 4, 50], withdrawn=[False, False, True])
    found = predict(exponential_fit(data), remaining=1, failures_within=1e9)
    assert found["in_service"] == 4
    np.testing.assert_allclose(values(found["remaining"]["1"]), first_of(4), rtol=3e-4)
    assert values(found["failures_within"]["1000000000.0"]) == pytest.approx([4, 4, 4])
    with pytest.raises(InputError, match="only 4 units"):
        predict(exponential_fit(data), remaining=5)
    with pytest.raises(InputError, match="withdrawn"):
        predict(exponential_fit(data.take(np.array([0, 2]))), failures_within=1)


def test_failures_among_millions_follow_the_negative_binomial():
    ages = np.linspace(1, 500, 5000)
    data = rows([5.0], ages, count=[1, *[4000] * ages.size])
    answer = predict(exponential_fit(data), failures_within=0.01)["failures_within"]["0.01"]
    expected = stats.nbinom(SHAPE, EXPOSURE / (EXPOSURE + 2e7 * 0.01))
    assert answer["estimate"] == pytest.approx(expected.mean(), rel=1e-4)
    np.testing.assert_allclose(answer["eti"], expected.ppf(LEVELS[1:]), atol=1)


def test_units_of_unequal_ages_match_simulated_lives():
    rng, size = np.random.default_rng(2), 100_000
    ages, shapes = rng.uniform(0, 900, 30), np.array([2.0, 4.0])
    fit = known_fit("weibull", rows([5.0], ages), shape=shapes, scale=1000.0)
    found = predict(fit, remaining=[4, 30], failures_within=200)
    shape = rng.choice(shapes, (size, 1))
    hazards = (ages / 1000) ** shape + rng.standard_exponential((size, 30))
    further = np.sort(1000 * hazards ** (1 / shape) - ages, axis=1)
    for rank in (4, 30):
        reached = (further[:, [rank - 1]] <= values(found["remaining"][str(rank)])).mean(axis=0)
        assert (abs(reached - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / size)).all()
    counts, answer = (further <= 200).sum(axis=1), found["failures_within"]["200"]
    assert answer["estimate"] == pytest.approx(counts.mean(), abs=4 * counts.std() / size**0.5)
    assert answer["eti"] == list(np.quantile(counts, LEVELS[1:], method="inverted_cdf"))


def test_a_labelled_survivor_follows_its_own_component():
    data = rows([5.0], [100.0] * 3, count=[1, 10, 20, 40], component=[1, 1, 2, 0])
    fit = known_fit("exponential+exponential", data, p1=0.5, scale1=100.0, scale2=1000.0)
    own = -np.expm1(-50 / np.array([100, 1000]))
    reached = np.exp(-100 / np.array([100, 1000]))
    expected = own @ [10, 20] + 40 * own @ reached / reached.sum()
    found = predict(fit, failures_within=50)["failures_within"]["50"]
    assert found["estimate"] == pytest.approx(expected)


def test_competing_risks_add_their_hazards():
    fit = known_fit("exponential*exponential", scale1=100.0, scale2=400.0)
    expected = stats.expon(scale=80 / 10).ppf(LEVELS)
    np.testing.assert_allclose(values(predict(fit, remaining=1)["remaining"]["1"]), expected)


def test_a_failure_that_may_never_come_is_null_and_explained():
    fit = known_fit("exponential+immortal", p1=0.2, scale1=100.0)
    found = predict(fit, order="1,9", of=10, remaining=1)
    first = found["order"]["1"]
    assert first["chance_never"] == pytest.approx(0.8**10)
    assert first["estimate"] == pytest.approx(-100 * np.log(1 - (1 - 0.5**0.1) / 0.2))
    assert first["eti"][1] is None
    assert values(found["order"]["9"]) == [None] * 3
    assert "never" in found["order"]["9"]["note"]
    immune = 0.8 / (0.8 + 0.2 * np.exp(-3))
    assert found["remaining"]["1"]["chance_never"] == pytest.approx(immune**10)
