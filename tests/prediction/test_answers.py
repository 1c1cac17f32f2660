import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lifemix.errors import Caveat, InputError
from lifemix.prediction import predict
from tests.known_fits import exponential_fit, known_fit, rows

TIMED = ("reliability", "hazard", "mean_residual_life", "failures_within", "burn_in")


def test_keys_are_spelled_as_typed():
    found = predict(exponential_fit(), reliability=["1e2, 100.0", 100], b_life=np.array([0.5]))
    assert list(found["reliability"]) == ["1e2", "100.0", "100"]
    assert list(found["b_life"]) == ["0.5"]


def test_asked_nothing_it_gives_the_usual_b_lives():
    assert list(predict(exponential_fit())["b_life"]) == ["1", "10", "50"]


def test_the_fits_warnings_and_its_kind_of_uncertainty_come_along():
    fit = known_fit("exponential", draws_from="bootstrap", scale=[90.0, 110.0])
    found = predict(replace(fit, caveats=(Caveat("poor_fit", "Bad."),)), reliability=150)
    assert found["warnings"] == [{"code": "poor_fit", "message": "Bad."}]
    assert found["uncertainty"] == "bootstrap"
    assert "bootstrap" in found["notes"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 1}, "go together"),
        ({"of": 10}, "go together"),
        ({"order": 11, "of": 10}, "only 10"),
        ({"order": 1.5, "of": 10}, "whole number"),
        ({"order": 1, "of": "3,4"}, "one number"),
        ({"remaining": 0}, "whole number"),
        ({"reliability": "-1"}, "--reliability"),
        ({"reliability": "1,000"}, "thousands"),
        ({"reliability": "1,,2"}, "--reliability"),
        ({"b_life": 100}, "percentage"),
        ({"return_level": 1}, "above 1"),
        ({"burn_in": "nan"}, "--burn-in"),
        ({"failures_within": "soon"}, "'soon'"),
        ({"level": 95}, "--level"),
    ],
)
def test_bad_questions_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        predict(exponential_fit(), **options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=120)
@example("weibull+lognormal", "burn_in", "1e-320")
@given(
    st.sampled_from(["weibull+lognormal", "weibull*lognormal", "weibull+immortal"]),
    st.sampled_from([*TIMED, "b_life", "return_level", "remaining"]),
    st.one_of(st.floats().map(repr), st.integers(0, 20).map(str), st.text("0123e,.-", max_size=5)),
)
def test_any_question_gets_strict_json_or_a_refusal(formula, name, typed):
    data = rows([5.0], [0.0, 30.0, 900.0], count=[1, 2, 3, 4])
    parameters = {"shape1": [0.3, 1.0, 20.0], "scale1": 50.0, "mu2": 7.0, "sigma2": [2, 0.1, 1]}
    with suppress(InputError):
        found = predict(known_fit(formula, data, p1=0.3, **parameters), **{name: typed})
        json.dumps(found, allow_nan=False)
        for answer in found[name].values():
            assert answer.get("estimate", answer.get("time")) is not None or answer["note"]
