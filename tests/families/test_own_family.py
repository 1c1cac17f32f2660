"""A user's family needs a name, parameters and two formulas, and then gets everything."""

import math

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import lifemix as lm
from lifemix.families import Family, Parameter
from lifemix.rows.table import Data


class Rayleigh(Family):
    name = "rayleigh"
    parameters = (Parameter("sigma", time_power=1),)

    def logpdf(self, x, sigma):
        return pt.log(x / sigma**2) + self.logsf(x, sigma)

    def logsf(self, x, sigma):
        return -((x / sigma) ** 2) / 2


class HeavyTailed(Family):
    """It does not say which moments exist."""

    name = "heavy"
    parameters = (Parameter("alpha"),)

    def logpdf(self, x, alpha):
        return pt.log(alpha) - (alpha + 1) * pt.log1p(x)

    def logsf(self, x, alpha):
        return -alpha * pt.log1p(x)


def test_it_is_a_whole_distribution():
    ours, theirs = lm.distribution(lm.Model(Rayleigh), sigma=3), stats.rayleigh(scale=3)
    assert ours.ppf([1e-9, 0.5, 0.999]) == pytest.approx(theirs.ppf([1e-9, 0.5, 0.999]), rel=1e-10)
    assert ours.stats("mvsk") == pytest.approx(theirs.stats("mvsk"), rel=1e-9)
    assert ours.entropy() == pytest.approx(theirs.entropy(), rel=1e-9)
    assert ours.modes() == pytest.approx([3])


def test_infinite_moments_are_seen_in_the_tail():
    life = lm.distribution(lm.Model(HeavyTailed), alpha=2)
    assert (life.mean(), life.var()) == (pytest.approx(1), math.inf)


def test_it_can_be_fitted():
    lives = stats.rayleigh(scale=300).rvs(60, random_state=1)
    data = Data.from_arrays(np.minimum(lives, 450), np.where(lives < 450, lives, np.inf))
    exposure, failed = (data.lower**2).sum() / 2, data.failed
    best = lm.fit(data, lm.Model(Rayleigh), "mle", seed=1).parameters["sigma"]
    assert best.estimate == pytest.approx(math.sqrt(exposure / failed), rel=1e-7)

    # Under the prior 1 / sigma, 1 / sigma**2 is gamma.
    mean = math.sqrt(exposure) * math.gamma(failed - 0.5) / math.gamma(failed)
    model = lm.Model(Rayleigh, priors={"sigma": "reciprocal"})
    found = lm.fit(data, model, "nuts", seed=1).parameters["sigma"]
    assert abs(found.estimate - mean) < 4 * found.mcse


def test_it_joins_the_others_by_name():
    model = lm.Model("rayleigh*exponential", families=[Rayleigh])
    assert lm.distribution(model, sigma1=3, scale2=5).sf(2) == pytest.approx(math.exp(-2 / 9 - 0.4))


@pytest.mark.parametrize(("alpha", "further"), [(0.9, math.inf), (1, math.inf), (3, 2.5)])
def test_the_mean_residual_life_is_infinite_when_the_mean_is(alpha, further):
    life = lm.distribution(lm.Model(HeavyTailed), alpha=alpha)
    assert life.mean_residual_life(4) == pytest.approx(further)


class Piecewise(Family):
    """The hazard jumps at age 1."""

    name = "piecewise"
    parameters = (Parameter("early"), Parameter("late"))

    def logpdf(self, x, early, late):
        return pt.log(pt.switch(x < 1, early, late)) + self.logsf(x, early, late)

    def logsf(self, x, early, late):
        return -pt.switch(x < 1, early * x, early + late * (x - 1))


@pytest.mark.parametrize(("early", "late"), [(0.5, 2), (3, 0.01), (1e-4, 5)])
def test_a_hazard_that_jumps_has_moments(early, late):
    life = lm.distribution(lm.Model(Piecewise), early=early, late=late)
    mean = -math.expm1(-early) / early + math.exp(-early) / late
    assert life.describe()["mean"] == pytest.approx(mean, rel=1e-7)
