import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from lifemix.errors import Caveat
from lifemix.model.spec import Model
from lifemix.prediction import band, predict
from lifemix.report.terminal.prediction import prediction_text
from tests.known_fits import exponential_scales, known_fit, rows

LIVES = stats.expon(scale=100).ppf((np.arange(50) + 0.5) / 50)  # from 1 to 461; second last 351
FLEET = rows(LIVES[:30], np.linspace(1, 100, 200))


def sound_fit(data=None, shape=50.0, scale=100.0):
    return known_fit(
        "exponential", data or rows(LIVES), scale=exponential_scales(shape, shape * scale, 500)
    )


def codes(fit, **question):
    record = predict(fit, **question)
    (answer,) = record[next(iter(question))].values()
    assert set(answer["warnings"]) <= {each["code"] for each in record["warnings"]}
    assert list(answer["caveats"]) == answer["warnings"]
    return answer["warnings"]


@pytest.mark.parametrize(
    ("data", "name", "inside", "outside"),
    [
        (None, "reliability", 300, 420),
        (None, "reliability", 0, 0.1),
        (None, "hazard", 300, 500),
        (None, "b_life", 1, 0.1),
        (None, "b_life", 90, 99.9),
        (None, "return_level", 10, 500),
        (None, "mean_residual_life", 0, 250),
        (None, "burn_in", 50, 600),
        (FLEET, "failures_within", 10, 60),
        (FLEET, "remaining", 3, 120),
        (rows(LIVES + 20, entry=20.0), "hazard", 50, 10),
        (rows(LIVES + 10, entry=10.0), "reliability", 300, 50),
        (rows([], [100.0], count=50), "reliability", 100, 130),
    ],
)
def test_only_answers_beyond_the_data_are_extrapolated(data, name, inside, outside):
    assert codes(sound_fit(data), **{name: inside}) == []
    assert codes(sound_fit(data), **{name: outside}) == ["extrapolated"]


def test_the_warning_names_only_the_answers_concerned():
    record = predict(sound_fit(), reliability=5000, hazard=100)
    (warning,) = record["warnings"]
    assert "--reliability 5000" in warning["message"]
    assert "--hazard" not in warning["message"]
    text = prediction_text(record)
    assert ("\n5000 *" in text, "\n100 *" in text) == (True, False)


def test_returns_alone_say_nothing_sure_of_the_population():
    returns = rows(LIVES, right_truncation=np.full(50, 500.0))
    assert codes(sound_fit(returns), b_life=10) == ["extrapolated"]


def warned(fit, *names):
    return replace(fit, caveats=tuple(Caveat(name, "It is so. Mend it.") for name in names))


def test_a_doubt_of_the_model_marks_every_answer_and_one_of_a_mean_none():
    fit = warned(sound_fit(), "poor_fit", "infinite_expectation", "a_code_of_tomorrow")
    assert codes(fit, reliability=100) == ["poor_fit", "a_code_of_tomorrow"]


def test_a_vague_parameter_marks_only_the_answers_that_it_makes_vague():
    fit = known_fit("weibull", rows(LIVES), shape=np.geomspace(0.3, 3, 200), scale=100.0)
    fit = warned(fit, "weakly_identified")
    assert codes(fit, reliability=100) == []
    assert codes(fit, b_life=10) == ["weakly_identified"]


@pytest.mark.parametrize(("prior_mean", "expected"), [(4.6, []), (4.0, ["prior_sensitive"])])
def test_an_answer_is_prior_sensitive_if_the_prior_moves_it(prior_mean, expected):
    """The shift is 0.14 × (4.6 − mean) / 0.3², in standard deviations: none, or 0.9."""
    fit = warned(sound_fit(), "prior_sensitive")
    model = Model("exponential", priors={"scale": f"lognormal({prior_mean},0.3)"}).placed(fit.data)
    fit = replace(fit, inference=replace(fit.inference, model=model))
    assert codes(fit, reliability=100) == expected


@pytest.mark.parametrize("code", ["coarse_times", "tied_times"])
def test_rounding_marks_only_the_answers_that_it_moves(code):
    """Half a step of 40 takes 20% off the scale: 1.4 sds. Chance swamps that in a small count."""
    fit = warned(sound_fit(rows(np.ceil(LIVES / 40) * 40, [50.0] * 20)), code)
    found = predict(fit, b_life=50)["b_life"]["50"]
    assert found["warnings"] == [code]
    assert codes(fit, failures_within=10) == []
    fine = warned(sound_fit(rows(np.ceil(LIVES / 8) * 8)), code)
    assert codes(fine, b_life=50) == []


def test_a_wider_alternative_is_no_disagreement_at_any_level():
    fit = replace(sound_fit(), alternatives=(sound_fit(shape=3.0),))
    assert codes(fit, b_life=50) == codes(fit, b_life=50, level=0.2) == []


def test_any_model_spans_the_adequate_models_and_a_wide_gap_is_a_warning():
    fit, near, far = sound_fit(), sound_fit(scale=105.0), sound_fit(scale=200.0)
    own, other = (predict(each, b_life=50)["b_life"]["50"] for each in (fit, far))
    assert "any_model" not in own
    found = predict(replace(fit, alternatives=(far,)), b_life=50)["b_life"]["50"]
    assert found["any_model"] == [own["eti"][0], other["eti"][1]]
    assert found["warnings"] == ["models_disagree"]
    assert codes(replace(fit, alternatives=(near,)), b_life=50) == []
    alone = predict(replace(fit, ranking={"recommended": "exponential"}), b_life=50)
    assert alone["b_life"]["50"]["any_model"] == own["eti"]


def test_after_mle_every_estimate_is_the_value_at_the_mle():
    fit = sound_fit(FLEET, shape=5.0)
    fit = replace(fit, inference=replace(fit.inference, method="mle", point=np.array([80.0])))
    expected = {
        "reliability": np.exp(-10 / 80),
        "hazard": 1 / 80,
        "b_life": -80 * np.log(0.9),
        "return_level": 80 * np.log(10),
        "mean_residual_life": 80,
        "failures_within": 200 * -np.expm1(-10 / 80),
        "order": -80 * np.log1p(-stats.beta(10, 11).median()),
        "remaining": -80 * np.log1p(-stats.beta(10, 191).median()),
    }
    found = predict(fit, of=20, burn_in=10, **dict.fromkeys(expected, 10))
    for name, value in expected.items():
        assert found[name]["10"]["estimate"] == pytest.approx(value, rel=1e-5), name
        assert found[name]["10"]["eti"][0] < value < found[name]["10"]["eti"][1]
    assert found["burn_in"]["10"]["reliability"] == pytest.approx(expected["reliability"])
    assert band(fit, "reliability", [10]).estimate == pytest.approx(expected["reliability"])


def test_the_share_stated_is_that_past_the_age_named():
    record = predict(sound_fit(rows(LIVES[:30], [100.0], count=20)), failures_within=[6, 30])
    assert "end at 100, and about 100% of this answer" in record["warnings"][0]["message"]
    (warning,) = predict(sound_fit(FLEET), failures_within=[60, 90])["warnings"]
    assert re.search(r"60 and --failures-within 90: .* \d\d% to \d\d% of each", warning["message"])
