import numpy as np
from scipy import stats

import lifemix as lm
from lifemix.inference import bayes
from lifemix.inference.contract import Options
from lifemix.inference.sampling import importance
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.simulation import simulate_tests
from lifemix.rows.schemes.built_in import Type2

OPTIONS = Options(losses=("se", "linex(-50)"), intervals=("hdi",), seed=1)


def simulated(model, theta, n, count):
    rng = np.random.default_rng(5)
    samples = simulate_tests(model, np.tile(theta, (count, 1)), Type2(n, n), rng)
    return model.placed(samples.data(0)), samples


def conjugate(count):
    """A gamma prior on an exponential's rate, and the gamma posteriors that follow."""
    model = lm.Model("weibull_rate", {"alpha": "gamma(2,1)"}, {"theta": 1})
    model, samples = simulated(model, [1.0], 6, count)
    return model, samples, stats.gamma(8, scale=1 / (1 + samples.observed.lower.sum(axis=1)))


def test_the_errors_are_those_of_400_draws_or_less_and_infinite_expectations_are_left_out():
    model, samples, exact = conjugate(200)
    found = bayes.replicate(model, samples, OPTIONS)
    z = (found.estimates["se"][:, 0] - exact.mean()) / (exact.std() / 400**0.5)
    assert abs(z.mean()) < 4 / 200**0.5
    assert z.std() < 1
    mass = np.diff(exact.cdf(found.intervals["hdi"][:, 0].T), axis=0)
    assert abs(mass.mean() - 0.95) < 0.005
    assert np.isnan(found.estimates["linex(-50)"]).all()
    assert "fell_back_to_nuts" not in found.tallies


def test_nuts_takes_over_when_no_round_passes(monkeypatch):
    monkeypatch.setattr(importance, "_ROUNDS", (300,))  # too few for an ESS of 400
    model, samples, exact = conjugate(2)
    found = bayes.replicate(model, samples, OPTIONS)
    assert found.tallies == {"fell_back_to_nuts": 2}
    assert (abs(found.estimates["se"][:, 0] - exact.mean()) < 4 * exact.std() / 400**0.5).all()


def test_a_thin_ridge_gets_its_share_of_the_mean():
    """A Lomax's alpha runs to the prior's bound along alpha * theta = constant."""
    model = lm.Model("lomax", {"alpha": "uniform(0,200)", "theta": "uniform(0,50)"})
    model, samples = simulated(model, [1.5, 1.0], 50, 20)
    found = bayes.replicate(model, samples, OPTIONS)
    alpha = np.geomspace(0.1, 200, 500)[:, None]
    theta = np.geomspace(1e-4, 50, 1500)
    ratios, z = [], []
    for i, times in enumerate(samples.observed.lower):
        logs = 51 * np.log(alpha * theta) - (alpha + 1) * np.log1p(np.outer(theta, times)).sum(1)
        weights = np.exp(logs - logs.max()).sum(axis=1)
        mean = np.average(alpha[:, 0], weights=weights)
        sd = np.average((alpha[:, 0] - mean) ** 2, weights=weights) ** 0.5
        z.append((found.estimates["se"][i, 0] - mean) / (sd / 400**0.5))
        ratios.append(found.risks["se"][i, 0] ** 0.5 / sd)
    assert np.abs(z).max() < 4
    assert abs(np.nanmedian(ratios) - 1) < 0.1


def test_a_poor_proposal_is_adapted_until_it_passes():
    far = Clusters(np.ones(1), np.array([[3.0, -3.0]]), 0.5 * np.eye(2)[None])
    found = importance.sample(lambda u: -(u**2).sum(axis=1) / 2, far, np.random.default_rng(0))
    assert found.rounds > 1
    assert found.ess >= 400
    assert found.pareto_k <= 0.7
    assert np.abs(found.weights @ found.points).max() < 4 / found.ess**0.5
