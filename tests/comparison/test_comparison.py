import json

import numpy as np
import pytest
from scipy import stats

from lifemix.comparison import Ranking, Score, compare, compare_with_fit, scoring
from lifemix.comparison.candidates import short_list
from lifemix.comparison.loo import Loo
from lifemix.comparison.ranking import ranked
from lifemix.comparison.rounding import as_intervals
from lifemix.comparison.scoring import LabelTerm
from lifemix.errors import InputError, NoEstimateError
from lifemix.fitting.pipeline import run
from lifemix.inference.contract import Options
from lifemix.model.spec import Model
from tests.known_fits import rows

OPTIONS = Options(seed=1)


def lives(size, shape=2.0, scale=100.0):
    return stats.weibull_min(shape, scale=scale).ppf((np.arange(size) + 0.5) / size)


def by_name(comparison):
    return {each.model: each for each in comparison.scores}


def test_a_mixture_wins_when_there_is_one():
    data = rows([*lives(30, 1.5, 10), *lives(60, 5, 300)])
    found = compare(data, ["weibull", "weibull+weibull"], OPTIONS)
    assert [each.model for each in found.scores] == ["weibull+weibull", "weibull"]
    assert found.recommended == "weibull+weibull"
    assert "One component is not enough" in found.finding
    record = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert record["models"][1]["elpd_diff"] == pytest.approx(
        -found.to_frame()["elpd"].diff().iloc[1]
    )


def test_the_alternatives_to_a_needless_mixture_recommend_one_component():
    fit = run(Model("weibull+weibull"), rows(lives(60)), OPTIONS)
    found = compare_with_fit(fit)
    assert found.recommended == "weibull"
    assert by_name(found)["weibull+weibull"].result is fit
    assert by_name(found)["weibull*weibull"].error is None


def test_every_model_is_scored_on_the_same_labels():
    """Labels are independent of times here, and every one of these models can say so."""
    data = rows(
        lives(60, 1), [50.0] * 2, count=[1] * 60 + [3, 6], component=[1, 2, 2] * 20 + [1, 2]
    )
    models = [
        Model("exponential"),
        Model("exponential+exponential", shared=["scale"]),
        Model("exponential*exponential"),
        Model("exponential+immortal"),
    ]
    single, mixture, competing, limited = (
        by_name(found)[model.formula]
        for found in [compare(data, models, OPTIONS)]
        for model in models
    )
    labels = 23 * np.log(1 / 3) + 46 * np.log(2 / 3)
    most = -60 * np.log(data.count @ data.lower / 60) - 60 + labels
    assert single.aic == pytest.approx(4 - 2 * most)
    assert single.bic == pytest.approx(2 * np.log(69) - 2 * most)
    assert mixture.aic == pytest.approx(single.aic)
    assert mixture.elpd == pytest.approx(single.elpd, abs=0.3)
    assert competing.log_likelihood == pytest.approx(most)
    assert (competing.parameters, limited.parameters) == (3, 3)


def test_a_score_keeps_its_released_attributes():
    approximate, full = Score("a", noise=0.4), Score("b", is_checked=True)
    assert (approximate.is_rough, approximate.has_own_warnings) == (True, False)
    assert (full.is_rough, full.has_own_warnings) == (False, True)


def test_the_label_term_is_the_dirichlet_prediction():
    term = LabelTerm.of(np.array([1, 3, 0]), np.array([4.0, 2.0, 9.0]))
    np.testing.assert_allclose(np.exp(term.left_out), [4 / 7, 2 / 7, 1])
    assert term.parameters == 1


def test_a_model_that_fails_does_not_stop_the_rest():
    data = rows(lives(12), component=[1, 2, 3] * 4)
    found = compare(data, ["weibull+weibull", "weibull"], OPTIONS)
    assert found.recommended == "weibull"
    assert found.to_dict()["models"][1]["elpd"] is None
    assert "model_failed" in {caveat.code for caveat in found.warnings}
    with pytest.raises(NoEstimateError, match="No model could be fitted"):
        compare(data, "weibull+weibull", OPTIONS)
    with pytest.raises(InputError, match="Did you mean"):
        compare(data, ["weibull", "weibul"], OPTIONS)


@pytest.mark.parametrize(
    ("behind", "scatter", "recommended"),
    [(3.9, 0, "simple"), (4.1, 0, "rich"), (3.9, 5, "simple"), (4.1, 5, "rich")],
)
def test_the_simplest_model_within_4_is_recommended(behind, scatter, recommended):
    def made(name, parameters, pointwise):
        return Score(name, parameters, loo=Loo(np.array(pointwise), np.full(2, 50), 0, np.zeros(2)))

    gaps = behind / 100 + np.array([-1, 1]) * scatter * np.sqrt(99) / 100
    scores = ranked([made("simple", 2, -gaps), Score("x", error="No."), made("rich", 5, [0, 0])])
    assert [each.model for each in scores] == ["rich", "simple", "x"]
    assert Ranking(rows([1.0]), scores, 0).recommended == recommended


def test_the_short_list_suits_the_data():
    models = [Model(formula) for formula in short_list(rows(lives(50), [9.0]))]
    assert {model.k for model in models} == {1, 2, 3}
    assert {"weibull*weibull", "weibull+immortal"} <= {model.formula for model in models}
    labelled = short_list(rows(lives(3), component=[1, 2, 3]))
    assert {Model(formula).k for formula in labelled} == {1, 3}
    assert "weibull3" in labelled


def test_on_large_data_needless_models_without_an_approximation_are_judged_by_aic(monkeypatch):
    monkeypatch.setattr(scoring, "approximate", lambda *given: None)
    found = compare_with_fit(run(Model("weibull"), rows(lives(5000)), OPTIONS))
    mixture, single = by_name(found)["weibull+weibull"], by_name(found)["weibull"]
    assert found.recommended == "weibull"
    assert single.elpd == pytest.approx(-single.aic / 2, abs=0.3)
    assert mixture.elpd is None
    assert mixture.aic > single.aic
    assert "Not sampled" in mixture.error
    assert "no clear evidence" in found.finding
    assert not found.warnings


def tallied(times):
    distinct, counts = np.unique(times, return_counts=True)
    return rows(distinct, count=counts)


@pytest.mark.parametrize("step", [10, 20])
def test_rounding_alone_does_not_make_a_mixture(step):
    data = tallied(step * np.ceil(lives(200, 0.7) / step))
    found = compare(data, ["weibull", "weibull+weibull"], OPTIONS)
    assert found.recommended == "weibull"
    assert f"rounded up to a multiple of {step}" in found.warnings[0].message


def test_a_real_mixture_still_wins_on_rounded_times():
    data = tallied(10 * np.ceil(np.append(lives(50, 2, 30), lives(60, 5, 300)) / 10))
    found = compare(data, ["weibull", "weibull+weibull"], OPTIONS)
    assert found.recommended == "weibull+weibull"
    assert "tied_times" in {caveat.code for caveat in found.warnings}
    assert found.data is data


def test_failures_found_at_uneven_inspections_are_scored_between_them():
    looks = np.array([7.0, 30, 91, 182.5, 365, 730, 3000])
    data = tallied(looks[np.searchsorted(looks, lives(200, 0.7))])
    read_as, evidence = as_intervals(data, OPTIONS)
    assert evidence.recorded == "inspections"
    np.testing.assert_array_equal([read_as.lower, read_as.upper], [[0, *looks[:-1]], looks])
    assert compare(data, ["weibull", "weibull+weibull"], OPTIONS).recommended == "weibull"


def test_ties_too_heavy_to_approximate_are_read_as_intervals_without_a_full_fit():
    data = rows(np.arange(1.0, 7), [6.0], count=[4, 22, 55, 102, 168, 200, 300])
    found = compare_with_fit(run(Model("weibull"), data, OPTIONS, "mle"))
    assert found.data.is_interval.any()
    assert "collapses onto tied values" in found.warnings[0].message
