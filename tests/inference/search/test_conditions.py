"""Searches and their verdicts under effects and right truncation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import lifemix as lm
from lifemix.engine.target import Target
from lifemix.errors import NoEstimateError
from lifemix.inference.maxima.maximum import find_maximum
from lifemix.inference.propriety import require_proper
from lifemix.inference.search.numbering import swapped
from lifemix.model.matching import match
from lifemix.rows.covariates import Covariate
from lifemix.rows.table import Data

LOAD = np.tile([-1.0, 0.0, 1.0], 60)


def at_loads(times):
    return replace(Data.from_arrays(times), covariates={"load": Covariate(LOAD)})


def by_line(empty, component=None):
    line, times = np.arange(12.0) % 3, np.arange(1.0, 13)
    data = Data.from_arrays(times, np.where(line == empty, np.inf, times))
    data = replace(data, covariates={"line": Covariate(line, ("a", "b", "c"))})
    return data if component is None else replace(data, component=np.array(component))


def truncated(scale):
    rng = np.random.default_rng(1)
    horizon, times = rng.uniform(300, 1000, 100_000), scale * rng.weibull(1.8, 100_000)
    kept = np.flatnonzero(times < horizon)[:60]
    return replace(Data.from_arrays(times[kept]), right_truncation=horizon[kept])


def test_a_swap_moves_the_coefficients_and_keeps_the_likelihood():
    rng = np.random.default_rng(0)
    effects = ["life ~ load", "p1 ~ load", "p2 ~ load"]
    model = lm.Model(["exponential"] * 3, effects=effects)
    target = Target(*match(model, at_loads(rng.exponential(size=180))))
    points = rng.standard_normal((3, target.dim))
    moved = swapped(target.model, points, np.array([[1, 0, 2], [2, 0, 1], [0, 2, 1]]))
    assert not np.isclose(moved, points).all(axis=1).any()
    assert target.log_likelihood(moved).value == pytest.approx(target.log_likelihood(points).value)


@pytest.mark.parametrize("join", "+*")
def test_components_with_opposite_slopes_are_found(join):
    rng = np.random.default_rng(3)
    first, second = np.exp(1.5 * LOAD) * rng.weibull(3, 180), np.exp(-LOAD) * rng.weibull(2, 180)
    mixed = np.where(rng.random(180) < 0.4, first, second)
    data = at_loads(mixed if join == "+" else np.minimum(first, second))
    model, data = match(lm.Model(f"weibull{join}weibull", effects=["life ~ load"]), data)
    found = find_maximum(model, data, rng)
    target, truth = found.target, [0.4] * (join == "+") + [3, 1, 2, 1, 1.5, -1]
    near = optimize.minimize(lambda u: -target.log_likelihood(u).value[0], target.to_free(truth))
    assert found.log_likelihood == pytest.approx(-near.fun, abs=1e-5)


def test_a_coefficients_profile_ends_where_the_likelihood_has_fallen_enough():
    data = at_loads(np.exp(0.7 * LOAD) * np.random.default_rng(3).weibull(3, 180))
    model = lm.Model("weibull", effects=["life ~ load"])
    fit = lm.fit(data, model, "mle", intervals=["profile"])
    for slope in fit.parameters["life:load"].intervals["profile"]:
        back = data.lower * np.exp(-slope * LOAD)
        height = stats.weibull_min.logpdf(back, *stats.weibull_min.fit(back, floc=0)).sum()
        assert fit.to_dict()["log_likelihood"] - height == pytest.approx(1.9207, abs=1e-3)


@pytest.mark.parametrize(("empty", "name"), [(0, "a"), (2, "c")])
def test_a_level_without_failures_is_named(empty, name):
    with pytest.raises(NoEstimateError, match=f"no failure at line '{name}'"):
        lm.fit(by_line(empty), lm.Model("exponential", effects=["life ~ line"]), "mle")


def test_a_level_needs_failures_of_its_own_mode_unless_its_effect_is_known():
    data = by_line(None, [1, 1, 1, 2, 2, 1] * 2)
    model = lm.Model("exponential*exponential", effects=["life2 ~ line"])
    with pytest.raises(NoEstimateError, match=r"no failure of '.*2' at line 'c'"):
        find_maximum(*match(model, data), np.random.default_rng(0))
    known = model.replace(fixed={"life2:line[c]": 0.5})
    assert find_maximum(*match(known, data), np.random.default_rng(0)).is_interior


def test_a_flat_prior_on_a_coefficient_needs_failures_too():
    model = lm.Model("exponential", {"life:line[c]": "flat"}, effects=["life ~ line"])
    require_proper(*match(model, by_line(0)))
    with pytest.raises(NoEstimateError, match=r"line\[c\] grows"):
        require_proper(*match(model, by_line(2)))
    labelled = lm.Model(
        "exponential+exponential", {"life1:line[c]": "flat"}, effects=["life1 ~ line"]
    )
    require_proper(*match(labelled, by_line(None, [1, 1, 1, 2, 2, 2] * 2)))


def test_right_truncation_is_said_to_leave_long_lives_open_when_it_does():
    early, late = (lm.fit(truncated(scale), "weibull", "mle") for scale in (250, 700))
    assert not early.warnings
    assert any(
        "failed in time" in each.message or "failing in time" in each.message
        for each in late.warnings
    )
    data = truncated(250)

    def loss(theta):
        law = stats.weibull_min(theta[0], scale=theta[1])
        return (law.logcdf(data.horizon) - law.logpdf(data.lower)).sum()

    best = optimize.minimize(loss, [1.8, 250], method="Nelder-Mead")
    assert [each.estimate for each in early.parameters.values()] == pytest.approx(best.x, rel=1e-4)


def test_truncated_failures_do_not_make_an_improper_prior_safe():
    data, model = truncated(250), lm.Model("weibull", {"scale": "reciprocal"})
    require_proper(*match(model, replace(data, right_truncation=None)))
    with pytest.raises(NoEstimateError, match="failing in time"):
        require_proper(*match(model, data))


def test_right_truncation_hides_the_share_that_never_fails():
    (caveat,) = (
        c
        for c in lm.fit(truncated(250), "weibull+immortal", "mle").warnings
        if c.code == "mle_at_boundary"
    )
    assert "cancels out" in caveat.message
