"""LOO-PIT against a conjugate model's closed form, and its uniformity under censoring."""

import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from tests.known_fits import exponential_scales, known_fit

TRUTH = {"shape": 2, "scale": 100}


def test_it_is_the_closed_form_without_that_unit():
    """With a gamma(a, b) posterior of the rate, the predictive survival is (1 + t / b) ** -a."""
    lower, upper = np.array([30.0, 400.0, 90.0, 200.0]), np.array([30.0, 400.0, 90.0, np.inf])
    entry, failed = np.array([0.0, 0.0, 50.0, 0.0]), np.isfinite(upper)
    data = lm.Data.from_arrays(lower, upper, entry=entry, count=[1, 1, 1, 2000])
    found = known_fit("exponential", data, scale=exponential_scales(12, 3000)).loo_pit()
    exposure = lower - entry
    expected = 1 - (1 + exposure / (3000 - exposure)) ** -(12.0 - failed)
    np.testing.assert_allclose(found[:3], expected[:3], atol=5e-4)
    assert found[3:].min() == pytest.approx(expected[3], abs=2e-3)
    assert stats.kstest(found[3:], stats.uniform(expected[3], 1 - expected[3]).cdf).pvalue > 1e-3


def observed(kind, rng):
    lives, ages = 100 * rng.weibull(2, 3000), rng.uniform(10, 150, 3000)
    if kind == "entry":
        return lm.Data.from_arrays(lives[lives > ages], entry=ages[lives > ages])
    if kind == "right truncation":
        return lm.Data.from_arrays(lives[lives < ages], right_truncation=ages[lives < ages])
    if kind == "inspections":
        return lm.Data.from_arrays(40 * np.floor(lives / 40), 40 * np.ceil(lives / 40))
    return lm.simulate("weibull", kind, TRUTH, seed=1)


@pytest.mark.parametrize(
    "kind", ["type2(n=2000,R=800)", "entry", "right truncation", "inspections"]
)
def test_it_is_uniform_for_the_true_model_and_for_no_other(kind):
    data = observed(kind, np.random.default_rng(1))
    right, wrong = (known_fit("weibull", data, shape=shape, scale=100) for shape in (2, 1.3))
    assert len(right.loo_pit()) == data.units
    assert stats.kstest(right.loo_pit(), "uniform").pvalue > 1e-3
    assert stats.kstest(wrong.loo_pit(), "uniform").pvalue < 1e-6


def test_units_that_never_fail_fill_the_top_of_the_range():
    values = {"p1": 0.3, "shape1": 2, "scale1": 100}
    data = lm.simulate("weibull+immortal", "type1(n=2000,T=300)", values, seed=1)
    assert (
        stats.kstest(known_fit("weibull+immortal", data, **values).loo_pit(), "uniform")[1] > 1e-3
    )
