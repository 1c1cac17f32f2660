"""Expected information against closed forms, and against quadrature with SciPy's distributions."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import lifemix as lm
from lifemix.planning.quasi_random import prior_draws


def sd_of_one_unit(model, values, quantity, duration, **options):
    found = lm.plan(
        "precision",
        model,
        assume=values,
        quantity=quantity,
        duration=duration,
        units=10**6,
        reps=0,
        **options,
    )
    return 1000 * found["sd_log"]


@settings(max_examples=25)
@given(log_scale=st.floats(-20, 20), log_ratio=st.floats(-12, 6))
def test_an_exponential_mean_has_the_variance_one_over_the_failures(log_scale, log_ratio):
    scale, ratio = math.exp(log_scale), math.exp(log_ratio)
    sd = sd_of_one_unit("exponential", {"scale": scale}, "mean_life", scale * ratio)
    assert sd**-2 == pytest.approx(-math.expm1(-ratio), rel=1e-6)


@pytest.mark.parametrize("shape", [0.2, 2.0, 40.0])
def test_a_complete_weibull_sample_has_the_textbook_variance_however_it_is_written(shape):
    z = math.log(-math.log(0.9))
    variance = (1 + 6 * (z + np.euler_gamma - 1) ** 2 / math.pi**2) / shape**2
    by_rate = {"alpha": 3.0**-shape, "theta": shape}
    for model, values in (("weibull", {"shape": shape, "scale": 3}), ("weibull_rate", by_rate)):
        sd = sd_of_one_unit(model, values, "b_life(10)", 1e12)
        assert sd**2 == pytest.approx(variance, rel=1e-5)


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("joint", ["+", "*"])
def test_two_components_agree_with_the_variance_of_the_score(joint, labelled):
    """The reference uses densities and the survivors' term, and not the hazards."""
    values = {"shape1": 1.3, "scale1": 300.0, "mu2": 6.0, "sigma2": 0.2}
    values |= {"p1": 0.3} if joint == "+" else {}
    theta, end, age = np.array(list(values.values())), 450.0, 380.0

    def logs(theta, t):
        one = stats.weibull_min.pdf(t, theta[0], 0, theta[1]), np.exp(-((t / theta[1]) ** theta[0]))
        z = (np.log(t) - theta[2]) / theta[3]
        two = stats.norm.pdf(z) / (theta[3] * t), stats.norm.sf(z)
        shares = (theta[4], 1 - theta[4]) if joint == "+" else (two[1], one[1])
        kinds = [shares[0] * one[0], shares[1] * two[0]]
        lasting = shares[0] * one[1] + shares[1] * two[1] if joint == "+" else one[1] * two[1]
        return np.log(np.array([*(kinds if labelled else [sum(kinds)]), lasting]) + 1e-300)

    def slopes(t):
        steps = 1e-6 * np.diag(theta)
        return np.array([(logs(theta + h, t) - logs(theta - h, t)) / (2 * h.sum()) for h in steps])

    u = np.linspace(-12, math.log(end), 8001)
    scores, densities = slopes(np.exp(u))[:, :-1], np.exp(logs(theta, np.exp(u))[:-1] + u)
    information = integrate.simpson(np.einsum("pku,qku,ku->pqu", scores, scores, densities), x=u)
    last = slopes(end)[:, -1]
    information += np.exp(logs(theta, end)[-1]) * np.outer(last, last)
    g = slopes(age)[:, -1] / logs(theta, age)[-1]
    found = sd_of_one_unit(
        f"weibull{joint}lognormal", values, f"reliability({age})", end, labelled=labelled
    )
    assert found**2 == pytest.approx(g @ np.linalg.solve(information, g), rel=1e-3)


def test_quasi_random_draws_follow_every_kind_of_prior_closely():
    priors = {"p": "dirichlet(2,3,5)", "shape1": "gamma(3,2)", "scale1": "inverse_gamma(4,9)"}
    priors |= {"mu2": "normal(1,2)", "sigma2": "halfnormal(1)", "scale3": "uniform(2,5)"}
    model = lm.Model("weibull+lognormal+exponential", priors=priors)
    expected = {
        "p1": stats.beta(2, 8),
        "p2": stats.beta(3, 7),
        "shape1": stats.gamma(3, scale=0.5),
        "scale1": stats.invgamma(4, scale=9),
        "mu2": stats.norm(1, 2),
        "sigma2": stats.halfnorm(),
        "scale3": stats.uniform(2, 3),
    }
    draws = prior_draws(model, 4096, seed=1)
    for name, column in zip(model.free, draws.T, strict=True):
        # Random draws would typically be at a distance of 0.013.
        assert stats.kstest(column, expected[name].cdf).statistic < 0.004
    assert np.abs(np.triu(stats.spearmanr(draws[:, 1:]).statistic, 1)).max() < 0.02
