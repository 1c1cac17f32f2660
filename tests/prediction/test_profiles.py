"""Predictions where a stress changes with age, in use or in the data."""

import numpy as np
import pytest
from scipy import integrate

from lifemix.errors import InputError
from lifemix.model.spec import Model
from lifemix.prediction import predict
from lifemix.reading.step_table import read_steps
from tests.known_fits import known_fit, rows
from tests.prediction.test_given import loaded

DUTY = {"start": [0, 100], "load": [1, 4]}


def exposure(age):
    """Life goes as the load to the power -2, and has the scale 100 at a load of 2."""
    return np.minimum(age, 100) / 4 + np.maximum(age - 100, 0) * 4


def survival(age):
    return np.exp(-((exposure(age) / 100) ** 2))


def test_new_units_follow_the_profile_of_use():
    found = predict(loaded(), steps=DUTY, reliability=110, mean_life=True, against={"load": 1})
    assert found["reliability"]["110"]["estimate"] == pytest.approx(survival(110))
    mean = integrate.quad(survival, 0, 400, points=[100])[0]
    assert found["mean_life"]["estimate"] == pytest.approx(mean, rel=1e-4)
    outlives = integrate.quad(
        lambda t: survival(t) * 2 * t / 400**2 * np.exp(-((t / 400) ** 2)), 0, 400, points=[100]
    )[0]
    assert found["outlives"]["estimate"] == pytest.approx(outlives, abs=2e-4)
    assert "acceleration" not in found


def test_a_profile_is_extrapolated_where_any_step_is():
    inside, outside = (
        predict(loaded(), steps={"start": [0, 100], "load": [2, last]}, reliability=90)
        for last in (4, 9)
    )
    assert (inside["warnings"], outside["outside"]["load"]["by"]) == ([], 5)
    assert "At 9, load is 5 above" in outside["warnings"][0]["message"]


def test_an_acceleration_factor_needs_a_constant_stress():
    with pytest.raises(InputError, match="constant stresses"):
        predict(loaded(), steps=DUTY, acceleration=True)


def stepped(survivors):
    data = read_steps(DUTY).attached_to(rows([90.0, 120.0], survivors), ["load"])
    model = Model("weibull", effects="life ~ log(load)").placed(data)
    scale = 100 * (model.effects.reference["load"] / 2) ** -2
    return known_fit(model, data, shape=2.0, scale=scale, **{"life:log(load)": -2.0})


@pytest.mark.parametrize("size", [3, 4000])
def test_units_in_service_go_on_along_their_own_profile(size):
    ages = np.linspace(50, 115, size)
    found = predict(stepped(ages), failures_within=10)["failures_within"]["10"]
    expected = (1 - survival(ages + 10) / survival(ages)).sum()
    assert found["estimate"] == pytest.approx(expected, rel=2e-3)


def test_the_ages_and_stresses_of_a_stepped_test_are_those_that_the_units_had():
    """The oldest unit reached an exposure of 105, which is an age of 420 at a load of 1."""
    found = predict(stepped([110.0]), given={"load": 1}, reliability=[420, 460], acceleration=True)
    assert [each["warnings"] for each in found["reliability"].values()] == [[], ["extrapolated"]]
    assert found["acceleration"]["load=4"]["estimate"] == pytest.approx(16)
