"""In a study, each sample's threshold is limited by that sample's own first failure."""

import numpy as np
import pytest
from scipy import stats

from lifemix.inference import bayes, exact, lindley, tierney_kadane
from lifemix.inference.contract import Options
from lifemix.inference.simulation import simulate_tests
from lifemix.model.spec import Model
from lifemix.rows.schemes import parse_scheme

SCALE, UNITS = 10.0, 30


def two_samples(shape):
    """The second sample's threshold lies well beyond the first sample's first failure."""
    model = Model("weibull3", {"threshold": "uniform(0,100)"}, {"shape": shape, "scale": SCALE})
    scheme, rng = parse_scheme(f"type2(n={UNITS},R={UNITS})"), np.random.default_rng(3)
    samples = simulate_tests(model, np.array([[20.0], [30.0]]), scheme, rng)
    return [model.placed(samples.data(i)) for i in range(2)], samples


@pytest.mark.parametrize("module", [exact, lindley, tierney_kadane, bayes])
def test_each_posterior_mean_is_that_of_a_grid(module):
    models, samples = two_samples(shape=4)
    found = module.replicate(models, samples, Options(losses=("se",)))
    for estimate, times in zip(found.estimates["se"][:, 0], samples.observed.lower, strict=True):
        grid = np.linspace(0, times.min(), 20_000, endpoint=False)
        logs = stats.weibull_min(4, grid[:, None], SCALE).logpdf(times).sum(axis=1)
        mean = np.average(grid, weights=np.exp(logs - logs.max()))
        assert estimate == pytest.approx(mean, abs=0.06)


def test_a_shortest_interval_ends_at_its_own_first_failure():
    """For exponential lives, the gap between the two has an exponential posterior."""
    models, samples = two_samples(shape=1)
    found = exact.replicate(models, samples, Options(losses=("se",), intervals=("hdi",)))
    first, gap = samples.observed.lower.min(axis=1), stats.expon(scale=SCALE / UNITS)
    expected = np.column_stack([first - gap.ppf(0.95), first])
    assert found.intervals["hdi"][:, 0] == pytest.approx(expected, abs=0.005)
