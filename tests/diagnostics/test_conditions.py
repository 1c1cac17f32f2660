"""The checks on rows that have curves of their own."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

from benchmarks.misfit import censored, one_group, under_loads
from lifemix.diagnostics.conditions import counts_by_row, counts_by_stratum
from lifemix.engine.curves import Curves
from lifemix.model.spec import Model
from lifemix.rows.covariates import Covariate
from lifemix.rows.table import Data
from tests.diagnostics.test_checks import warnings

LIFE = stats.weibull_min(1.5, scale=3)
EDGES = np.array([[0.0, 0.8, 2.0, 3.5, 20.0]])
POWER_LAW = Model("weibull", effects="life ~ log(load)")


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(0, 1), st.floats(0.01, 3), st.floats(0.01, 3), st.sampled_from([0.5, 2, np.inf]))
def test_counts_within_an_interval_agree_with_quadrature(entry, wait, width, slack):
    lower, upper = entry + wait, entry + wait + width
    late = LIFE.sf(upper + slack)
    rows = Data.from_arrays(lower, upper, entry=entry, right_truncation=np.array([upper + slack]))
    seen, expected = counts_by_row(Curves(Model("weibull")), np.array([[1.5, 3]]), rows, EDGES)

    def hazard_met(age):
        alive = np.clip((LIFE.sf(age) - LIFE.sf(upper)) / (LIFE.sf(lower) - LIFE.sf(upper)), 0, 1)
        return alive * LIFE.pdf(age) / (LIFE.sf(age) - late)

    ends = np.clip(EDGES[0], entry, upper)
    met = [quad(hazard_met, *ends[g : g + 2], points=[lower])[0] for g in range(4)]
    shares = np.diff(LIFE.cdf(np.clip(EDGES[0], lower, upper)))
    np.testing.assert_allclose(seen[0, 0], shares / shares.sum(), atol=1e-9)
    np.testing.assert_allclose(expected[0, 0], met, atol=1e-6)


def test_a_failure_rounded_onto_its_horizon_meets_a_finite_hazard():
    rows = Data.from_arrays(3.0, right_truncation=np.array([3.0]))
    seen, expected = counts_by_row(Curves(Model("weibull")), np.array([[1.5, 3]]), rows, EDGES)
    np.testing.assert_allclose(seen[0, 0], [0, 0, 1, 0], atol=1e-12)
    assert expected.sum() == pytest.approx(1 - np.log(1 - LIFE.cdf(2) / LIFE.cdf(3)))


def test_a_sample_of_survivors_stands_for_all_their_hazard():
    rng = np.random.default_rng(0)
    loads, ages = rng.uniform(0.5, 2, 30_000), rng.uniform(0, 20, 30_000)
    data = censored(one_group(30_000) / loads**2, ages, covariates={"load": Covariate(loads)})
    scale = 100 / np.exp(np.log(loads).mean()) ** 2
    book = counts_by_stratum(
        Curves(POWER_LAW.placed(data)), np.array([[2, scale, -2]]), data, 0, rng
    )
    assert book.observed.sum() == data.failed
    assert book.expected.sum() == pytest.approx(np.square(data.lower * loads**2 / 100).sum())


def test_the_condition_that_breaks_the_law_is_named():
    loads = np.repeat([0.7, 1.0, 1.4, 2.0], [200, 200, 60, 200])
    lives = one_group(660) * np.where(loads == 1.4, 0.5, 1)
    assert "where load is 1.4," in warnings(POWER_LAW, under_loads(lives, loads), "mle")["poor_fit"]


def test_an_interaction_far_from_zero_is_not_taken_for_vagueness():
    heat, line = np.tile([500.0, 510], 100), np.repeat([0.0, 1], 100)
    columns = {"heat": Covariate(heat), "line": Covariate(line, ("east", "west"))}
    data = Data.from_arrays(one_group(200), covariates=columns)
    assert not warnings(Model("weibull", effects="life ~ heat*line"), data)


def test_a_level_without_failures_is_vague():
    line = Covariate(np.repeat([0.0, 1], [60, 5]), ("east", "west"))
    data = replace(censored(one_group(65), np.repeat([200, 5], [60, 5])), covariates={"line": line})
    message = warnings(Model("weibull", effects="life ~ line"), data)["weakly_identified"]
    assert "about life:line[west]: line[west] could multiply life" in message


def test_many_small_lots_raise_nothing():
    lot = np.repeat(np.arange(14.0), 8)
    shifts = np.random.default_rng(1).normal(0, 0.4, 14)[lot.astype(int)]
    data = Data.from_arrays(one_group(112) * np.exp(shifts), covariates={"lot": Covariate(lot)})
    assert not warnings(Model("weibull", effects="life ~ (1|lot)"), data)
