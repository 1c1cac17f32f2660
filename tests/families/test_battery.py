"""One set of identities for every family, at ordinary and at extreme parameters."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from lifemix.api.distributions import distribution
from lifemix.engine.curves import Curves
from lifemix.families import FAMILIES
from tests.families import oracle

every_family = pytest.mark.parametrize("name", oracle.CASES)
every_point = pytest.mark.parametrize(("name", "theta"), oracle.EVERY_POINT, ids=str)

TAILS = np.array([1e-250, 1e-60, 1e-17, 1e-9, 1e-3, 0.1, 0.3, 0.5])


def known(name, theta):
    return distribution(oracle.model_of(name), **oracle.values_of(name, theta))


def mortal_quantile(life, share):
    return life.ppf(np.asarray(share) * (1 - life.never_failing))


def far_and_near(life):
    times = np.concatenate([mortal_quantile(life, TAILS), life.isf(TAILS, 1)])
    return times[(times > 1e-280) & (times < 1e280) & oracle.is_clear_of_ends(life, times)]


def test_the_battery_covers_every_family():
    assert set(oracle.CASES) == set(FAMILIES)


@every_point
def test_values_match_the_definition(name, theta):
    life = known(name, theta)
    times = far_and_near(life)
    logpdf, logcdf, logsf = oracle.table(name, times, theta)
    assert times.size >= 10
    np.testing.assert_allclose(life.logpdf(times), logpdf, rtol=1e-10, atol=1e-13)
    np.testing.assert_allclose(life.logcdf(times), logcdf, rtol=1e-10)
    np.testing.assert_allclose(life.logsf(times), logsf, rtol=1e-10)


@every_point
def test_quantiles_invert_both_tails(name, theta):
    life = known(name, theta)
    for inverse, log_tail in ((life.ppf, life.logcdf), (life.isf, life.logsf)):
        times = inverse(TAILS, 1)
        fits = (times > 1e-280) & (times < 1e280)
        clear = fits & oracle.is_clear_of_ends(life, times)
        assert clear.sum() >= 4
        np.testing.assert_allclose(log_tail(times[clear], 1), np.log(TAILS[clear]), rtol=1e-9)
        for time, share in zip(times[fits & ~clear], TAILS[fits & ~clear], strict=True):
            either_side = log_tail([time * (1 - 1e-13), time * (1 + 1e-13)], 1)
            assert either_side.min() <= math.log(share) <= either_side.max()
        # A quantile may leave the range of a float only if the tail there is still too large.
        for time, share in zip(times[~fits], TAILS[~fits], strict=True):
            assert log_tail(np.clip(time, 1e-280, 1e280), 1) > math.log(share)


@every_point
def test_the_density_integrates_to_the_cdf(name, theta):
    life = known(name, theta)
    ends = np.log(mortal_quantile(life, [0.001, 0.1, 0.5, 0.9, 0.999]))
    for a, b in pairwise(ends):
        area, _ = integrate.fixed_quad(lambda t: np.exp(life.logpdf(np.exp(t)) + t), a, b, n=80)
        assert area == pytest.approx(life.cdf(np.exp(b)) - life.cdf(np.exp(a)), rel=1e-9)


@every_point
def test_no_time_gives_nan_or_an_impossible_share(name, theta):
    life = known(name, theta)
    times = np.r_[0, np.geomspace(1e-300, 1e300, 1201), np.inf]
    logpdf, logcdf, logsf = life.logpdf(times), life.logcdf(times), life.logsf(times)
    assert not np.isnan(logpdf[0])  # at age 0 the density may be infinite, as a Weibull's can
    assert (logpdf[1:] < np.inf).all()
    assert (logcdf[1:] >= logcdf[:-1]).all()
    assert (logsf[1:] <= logsf[:-1] + 1e-15).all()
    np.testing.assert_allclose(np.exp(logcdf) + np.exp(logsf), 1, rtol=1e-12)


@every_family
@settings(max_examples=40)
@given(data=st.data())
def test_no_parameters_give_nan(name, data):
    model, theta = oracle.model_of(name), []
    for own in model.free:
        low, high = model.bounds(own)
        if math.isfinite(high):
            theta.append(data.draw(st.floats(low, high)) if low else 0.5)
        else:
            size = data.draw(st.floats(-12, 12))
            theta.append(10**size if low == 0 else size)
    curves, times = Curves(model), np.geomspace(1e-304, 1e304, 305)
    assert (curves.logpdf(theta, times) < np.inf).all()
    assert (curves.logcdf(theta, times) < 1e-15).all()
    assert (curves.logsf(theta, times) < 1e-15).all()
    assert (curves.quantile(theta, [1e-300, 1e-9, 0.3, 0.9, 1 - 1e-15]) >= 0).all()


@every_point
def test_the_stated_moment_limit_is_the_power_of_the_tail(name, theta):
    life = known(name, theta)
    with np.errstate(invalid="ignore"):
        power = (life.logsf(1e150) - life.logsf(1e250)) / math.log(1e100)
    if life.moment_limit == math.inf:
        assert not power < 10
    else:
        assert power == pytest.approx(life.moment_limit, rel=1e-9)


@every_point
def test_draws_follow_the_distribution(name, theta):
    life = known(name, theta)
    lives = life.rvs(int(1000 / (1 - life.never_failing)), random_state=1)
    shares = life.cdf(lives[np.isfinite(lives)]) / (1 - life.never_failing)
    assert stats.kstest(shares, "uniform").pvalue > 1e-5


@every_family
def test_a_family_has_a_scale_exactly_when_it_says_so(name):
    """Moving each parameter as its unit says must stretch every life by the same factor."""
    model, theta, factor = oracle.model_of(name), oracle.CASES[name][1][0], 3600.0
    values, moved = oracle.values_of(name, theta), {}
    for own, value in values.items():
        parameter = model.parameter(own)
        power = -values[parameter.rate_of] if parameter.rate_of else parameter.time_power
        moved[own] = value + math.log(factor) if parameter.log_time else value * factor**power
    before, after = known(name, theta), distribution(model, **moved)
    times = mortal_quantile(before, [0.01, 0.5, 0.99])
    is_stretched = np.allclose(after.cdf(factor * times), before.cdf(times), rtol=1e-10, atol=0)
    assert is_stretched == FAMILIES[name].has_scale


@every_family
@settings(max_examples=25)
@given(log_median=st.floats(-14, 21), log_sd=st.floats(0.05, 4))
def test_a_start_is_in_range_and_near_the_median(name, log_median, log_sd):
    model = oracle.model_of(name)
    start = model.components[0].start(np.array([log_median]), np.array([log_sd]))
    for parameter, value in zip(model.components[0].parameters, start, strict=True):
        assert parameter.low < value.item() < parameter.high
    theta = np.concatenate([[0.5] * (model.k - 1), *start])
    assert 0.25 < np.exp(Curves(model).logcdf(theta, math.exp(log_median), 1)) < 0.75
