"""`Lifetime` and `log_likelihood`, against SciPy."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import lifemix as lm
from lifemix.pymc import Lifetime, log_likelihood

WEAK, SOUND = stats.weibull_min(1.5, scale=2), stats.lognorm(0.4, scale=np.exp(2))
OWN = {"shape1": 1.5, "scale1": 2.0, "mu2": 2.0, "sigma2": 0.4}
CASES = {
    "weibull+lognormal": (
        OWN | {"p1": 0.3},
        lambda x: 0.3 * WEAK.pdf(x) + 0.7 * SOUND.pdf(x),
        lambda x: 0.3 * WEAK.sf(x) + 0.7 * SOUND.sf(x),
    ),
    "weibull*lognormal": (
        OWN,
        lambda x: WEAK.pdf(x) * SOUND.sf(x) + WEAK.sf(x) * SOUND.pdf(x),
        lambda x: WEAK.sf(x) * SOUND.sf(x),
    ),
    "weibull+immortal": (
        {"p1": 0.3, "shape1": 1.5, "scale1": 2.0},
        lambda x: 0.3 * WEAK.pdf(x),
        lambda x: 0.3 * WEAK.sf(x) + 0.7,
    ),
}


@pytest.fixture(autouse=True)
def _interpreted():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


@pytest.mark.parametrize("formula", CASES)
def test_it_is_censored_at_either_end_and_draws(formula):
    parameters, pdf, sf = CASES[formula]
    life = Lifetime.dist(formula, **parameters)
    found = pm.logp(pm.Censored.dist(life, lower=0.5, upper=9.0), np.array([0.5, 3.0, 9.0]))
    np.testing.assert_allclose(np.exp(found.eval()), [1 - sf(0.5), pdf(3), sf(9)], rtol=1e-7)
    drawn = pm.draw(Lifetime.dist(formula, **parameters, size=4000), random_seed=1)
    ages = np.linspace(0.1, 20, 200)
    assert np.abs((drawn[:, None] > ages).mean(axis=0) - sf(ages)).max() < 1.95 / np.sqrt(4000)


def test_the_far_tail_keeps_its_digits_and_its_gradient_under_censoring():
    scale = pt.dscalar()
    life = Lifetime.dist("weibull", shape=2.0, scale=scale)
    logp = pm.logp(pm.Censored.dist(life, lower=None, upper=[30.0, np.inf]), [30.0, 2.0]).sum()
    assert logp.eval({scale: 1.0}) == pytest.approx(-900 + np.log(4) - 4)
    assert pt.grad(logp, scale).eval({scale: 1.0}) == pytest.approx(1800 - 2 + 8)


def test_parameters_go_by_row_in_a_model_that_predicts():
    with pm.Model(coords={"unit": ["a", "b"]}):
        scale = pm.LogNormal("scale", np.log([1.0, 1000.0]), 0.01, dims="unit")
        Lifetime("t", "weibull", shape=50.0, scale=scale, observed=[1.0, 990.0], dims="unit")
        drawn = pm.sample_prior_predictive(20, random_seed=1)["prior_predictive"]["t"]
    np.testing.assert_allclose(drawn.median(["chain", "draw"]), [1, 1000], rtol=0.05)


@pytest.mark.parametrize("family", lm.families(), ids=lambda family: family.name)
def test_every_family_draws_lives_that_it_finds_possible(family):
    if family.never_fails:
        return
    start = family.start(np.zeros(1), np.full(1, 0.5))
    values = {p.name: float(np.ravel(v)[0]) for p, v in zip(family.parameters, start, strict=True)}
    life = Lifetime.dist(family, **values, size=5)
    assert np.isfinite(pm.logp(life, pm.draw(life, random_seed=1)).eval()).all()


def test_each_row_has_its_own_term_with_truncation():
    data = lm.Data.from_arrays(
        [2.0, 3.0, 0.0, 1.0, 2.5],
        [2.0, np.inf, 1.5, 2.0, 2.5],
        count=[1, 4, 2, 1, 3],
        entry=[0.5, 0, 0, 0, 1],
        right_truncation=np.array([np.inf, np.inf, 4, np.inf, 3]),
    )
    scales = np.array([1.0, 2.0, 3.0, 4.0, 5.0])
    a, b, c, d, e = (stats.weibull_min(2, scale=scale) for scale in scales)
    chances = [a.pdf(2) / a.sf(0.5), b.sf(3), c.cdf(1.5) / c.cdf(4), d.sf(1) - d.sf(2)]
    chances += [e.pdf(2.5) / (e.sf(1) - e.sf(3))]
    found = log_likelihood("weibull", data, shape=2, scale=scales).eval()
    np.testing.assert_allclose(found, data.count * np.log(chances), rtol=1e-12)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"shape": 2}, "needs scale too"),
        ({"shape": 2, "scael": 1}, "scale"),
        ({"shape": 2, "scale": np.ones(3)}, "one for each of the 2 rows"),
    ],
)
def test_wrong_parameters_are_named(parameters, message):
    with pytest.raises(lm.InputError, match=message):
        log_likelihood("weibull", lm.read([1.0, 2.0]), **parameters)


def test_a_threshold_may_be_zero():
    own = {"shape": 1.5, "scale": 2.0, "threshold": 0.0}
    expected = pytest.approx(WEAK.logpdf(3))
    assert pm.logp(Lifetime.dist("weibull3", **own), 3.0).eval() == expected
    assert log_likelihood("weibull3", lm.read([3.0, 4.0]), **own).eval()[0] == expected
