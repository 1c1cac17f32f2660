import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lifemix.diagnostics.goodness import ks_distance, ks_test, textbook_p_value
from lifemix.engine.curves import Curves
from lifemix.inference import mle
from lifemix.inference.contract import Inference, Options
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.reading.read import read
from lifemix.rows.covariates import Covariate
from lifemix.rows.table import Data

EXPONENTIAL = Model("exponential")


def checked(model, data, **options):
    model, data = match(model, data)
    return ks_test(mle.infer(model, data, Options()), data, data, Options(**options))


def distance(data):
    return ks_distance(Curves(EXPONENTIAL), np.array([1.0]), data)


def test_the_published_distance_for_carbon_fibre():
    found = checked(Model("generalized_rayleigh"), read("carbon_fibre"))
    expected = {"distance": 0.0658635, "p_value": None, "textbook_p_value": 0.906349}
    assert found == pytest.approx(expected, abs=1e-6)


@settings(max_examples=25)
@given(st.lists(st.integers(1, 30), min_size=1, max_size=40))
def test_complete_data_with_ties_agree_with_scipy(tenths):
    lives = np.array(tenths) / 10
    assert distance(Data.from_arrays(lives)) == pytest.approx(
        stats.kstest(lives, "expon").statistic
    )


@settings(max_examples=60)
@given(st.sampled_from([1, 2, 5, 19, 69, 140, 900, 5000, 10**6]), st.floats(0.3, 4))
def test_the_textbook_p_value_agrees_with_scipy(n, scaled):
    gap = min(max(scaled / math.sqrt(n), 0.5 / n), 0.999)
    assert textbook_p_value(gap, n) == pytest.approx(stats.kstwo.sf(gap, n), abs=2e-5)


def test_censored_data_are_compared_until_observation_ends():
    data = Data.from_arrays([0.1, 3.0], [0.1, np.inf], count=[1, 3])
    assert distance(data) == pytest.approx(0.75 - math.exp(-3))
    assert checked(EXPONENTIAL, data)["textbook_p_value"] is None


def test_late_entry_compares_survival_from_the_first_entry():
    lives = np.array([0.2, 0.5, 1.1, 2.0])
    late = Data.from_arrays(lives + 4, entry=4.0)
    assert distance(late) == pytest.approx(stats.kstest(lives, "expon").statistic)


def test_intervals_are_compared_at_the_inspections_only():
    data = Data.from_arrays([0.0, 1, 2], [1, 2, np.inf], count=[5, 3, 2])
    assert distance(data) == pytest.approx(0.5 - math.exp(-1), abs=1e-6)


def test_the_bootstrap_p_value_allows_for_the_fitting():
    lives = np.random.default_rng(3).weibull(1.3, 30)
    found = checked(EXPONENTIAL, Data.from_arrays(lives), ks_bootstrap=True, bootstrap=1000)
    null = np.sort(np.random.default_rng(4).exponential(size=(20_000, 30)), axis=1)
    gaps = stats.expon.cdf(null / null.mean(axis=1, keepdims=True)) - (np.arange(30) + 0.5) / 30
    expected = np.mean(np.abs(gaps).max(axis=1) + 0.5 / 30 >= found["distance"])
    assert abs(found["p_value"] - expected) < 4 * math.sqrt(expected * (1 - expected) / 950)
    assert found["p_value"] < found["textbook_p_value"]


def test_without_a_maximum_the_bootstrap_says_why_it_has_no_p_value():
    model, data = match(Model("weibull"), Data.from_arrays([1.0, 2], [1, np.inf]))
    inference = Inference(
        "nuts", model, {}, np.array([1.0, 2.0]), np.array([[[1.0, 2.0]]]), "posterior"
    )
    found = ks_test(inference, data, data, Options(ks_bootstrap=True))
    assert found["p_value"] is None
    assert "as many failures" in found["note"]


def test_with_effects_the_distance_is_that_of_each_units_own_share_failed():
    rng = np.random.default_rng(0)
    load = rng.uniform(1, 5, 50)
    data = Data.from_arrays(rng.exponential(1 / load), covariates={"load": Covariate(load)})
    model = Model("exponential", effects="life ~ log(load)").placed(data)
    theta = np.array([np.exp(-np.log(load).mean()), -1.0])
    expected = stats.kstest(data.lower * load, "expon").statistic
    assert ks_distance(Curves(model), theta, data) == pytest.approx(expected)


def test_right_truncation_compares_the_units_that_fail_by_the_horizon():
    lives = np.array([0.1, 0.25, 0.3, 0.7, 1.1])
    data = Data.from_arrays(lives, right_truncation=np.full(5, 1.5))
    assert distance(data) == pytest.approx(stats.kstest(lives, "truncexpon", (1.5,)).statistic)
