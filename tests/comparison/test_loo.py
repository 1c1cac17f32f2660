from types import SimpleNamespace

import numpy as np
import pytest

from lifemix.comparison import loo
from lifemix.comparison.loo import psis_loo, with_refits
from lifemix.comparison.scoring import _loo_warnings
from lifemix.model.spec import Model
from lifemix.rows.table import Data
from lifemix.rows.tally import merge_identical
from tests.known_fits import exponential_scales, rows


def posterior(data):
    """Of an exponential's rate, under a gamma(1, 1) prior."""
    return 1.0 + data.failed, 1.0 + data.count @ data.lower


def draws(data):
    return np.random.default_rng(0).permutation(exponential_scales(*posterior(data)))[:, None]


def exact_scores(data):
    shape, exposure = posterior(data)
    shape_without = shape - data.is_exact
    log_survival = shape_without * np.log1p(-data.lower / exposure)
    return log_survival + data.is_exact * np.log(shape_without / exposure)


def scored(data):
    return psis_loo(Model("exponential").placed(data), draws(data), data)


def test_one_unit_is_left_out_at_a_time_whatever_the_counts():
    data = rows([0.2, 1.0, 2.5], [0.0, 3.0], count=[12, 7, 1, 2, 30])
    found, expected = scored(data), np.repeat(exact_scores(data), data.count)
    np.testing.assert_allclose(found.pointwise, exact_scores(data), atol=2e-3)
    assert found.elpd == pytest.approx(expected.sum(), abs=0.02)
    assert found.se == pytest.approx(np.sqrt(expected.size * expected.var(ddof=1)), rel=1e-3)
    assert not found.doubtful.size


def test_an_outlier_is_flagged_and_a_refit_mends_it():
    data = rows([0.5, 1.0, 200.0], count=[10, 10, 1])
    found, exact = scored(data), exact_scores(data)
    assert list(found.doubtful) == [2]
    model = Model("exponential").placed(data)
    assert with_refits(found, model, data, found.doubtful, lambda rest: None).doubtful.size == 1
    moderate = rows([0.5, 1.0, 9.0], count=[10, 10, 1])
    mended = with_refits(scored(moderate), model, moderate, [2], draws)
    assert mended.pointwise[2] == pytest.approx(exact_scores(moderate)[2], abs=0.02)
    assert found.pointwise[2] > exact[2] + 1


def test_many_rows_match_the_exact_score_from_a_sample_of_them(monkeypatch):
    lives = np.random.default_rng(1).weibull(0.7, 200_000)
    data = rows(lives[lives < 6], lives[lives >= 6] / 2)
    by_row, seen = loo._by_row, []
    monkeypatch.setattr(loo, "_by_row", lambda *given: seen.append(given[2]) or by_row(*given))
    found, expected = scored(data), exact_scores(data)
    assert sum(map(len, seen)) <= 600
    assert found.elpd == pytest.approx(expected.sum(), abs=0.1)
    assert loo.standard_error(found.pointwise - expected, found.count) < 0.5


def test_only_rows_alike_in_every_way_are_merged():
    data = Data.from_arrays(
        [1, 1, 1, 1, 1, 1, 2],
        [1, np.inf, 1, 3, 1, 1, 2],
        count=[1, 2, 4, 8, 16, 32, 64],
        component=[0, 0, 0, 0, 1, 0, 0],
        entry=[0, 0, 0, 0, 0, 0.5, 0],
    )
    assert sorted(merge_identical(data).count) == [2, 5, 8, 16, 32, 64]
    assert list(merge_identical(rows([4.0, 4.0])).count) == [2]


def test_a_doubtful_unit_that_failed_before_an_inspection_is_not_put_at_age_zero():
    (warning,) = _loo_warnings(SimpleNamespace(doubtful=np.array([0])), Data.from_arrays([0], [8]))
    assert warning.evidence.worst_times == (4,)
