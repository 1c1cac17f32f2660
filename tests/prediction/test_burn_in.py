import numpy as np
import pytest
from scipy import stats

from lifemix.prediction import predict
from tests.known_fits import exponential_fit, known_fit

BATHTUB = {"shape1": 0.9, "scale1": 50.0, "shape2": 3.0, "scale2": 3000.0}


def burn_in(fit, mission):
    return predict(fit, burn_in=mission)["burn_in"][str(mission)]


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_best_burn_in_matches_a_fine_search(unit):
    shares = np.array([0.1, 0.3])
    scales = {"scale1": 50 * unit, "scale2": 3000 * unit}
    fit = known_fit("weibull+weibull", p1=shares, shape1=0.9, shape2=3.0, **scales)

    def survival(x):
        weak, strong = stats.weibull_min(0.9, scale=50), stats.weibull_min(3, scale=3000)
        return 0.2 * weak.sf(x) + 0.8 * strong.sf(x)

    times = np.arange(0, 2000, 0.01)
    chances = survival(times + 500) / survival(times)
    found = burn_in(fit, 500 * unit)
    assert found["time"] / unit == pytest.approx(times[chances.argmax()], abs=0.01)
    assert found["reliability"] == pytest.approx(chances.max())
    assert found["yield"] == pytest.approx(survival(found["time"] / unit))
    assert found["reliability_without"] == pytest.approx(chances[0])
    assert found["chance_it_helps"] == 1


@pytest.mark.parametrize(
    "fit",
    [
        lambda: known_fit("weibull", shape=np.linspace(0.99, 2.5, 200), scale=1000.0),
        lambda: known_fit("exponential", scale=1000.0),
        exponential_fit,
    ],
)
def test_no_burn_in_without_early_failures(fit):
    found = burn_in(fit(), 100)
    assert (found["time"], found["yield"]) == (0, pytest.approx(1))
    assert found["reliability"] == found["reliability_without"]
    assert "does not help" in found["note"]


@pytest.mark.parametrize(
    ("formula", "parameters"),
    [
        ("weibull", {"shape": 0.5, "scale": 1000.0}),
        ("weibull+immortal", {"p1": 0.05, "shape1": 2.0, "scale1": 50.0}),
        ("exponential+exponential", {"p1": 0.2, "scale1": 10.0, "scale2": 1e4}),
    ],
)
def test_no_finite_best_when_the_hazard_keeps_falling(formula, parameters):
    found = burn_in(known_fit(formula, **parameters), 100)
    assert (found["time"], found["reliability"]) == (None, None)
    assert "No finite" in found["note"]
    assert found["practical"]["reliability"] > found["reliability_without"]


def test_a_burn_in_that_would_wear_out_most_units_is_not_called_practical():
    found = burn_in(known_fit("weibull+immortal", p1=0.95, shape1=3.0, scale1=1000.0), 100)
    assert (found["time"], found["practical"]) == (None, None)
    assert "half of the units" in found["note"]


def test_a_doubtful_gain_is_called_doubtful():
    fit = known_fit("weibull+weibull", p1=[0.3, 1e-6, 1e-6, 1e-6], **BATHTUB)
    found = burn_in(fit, 200)
    assert found["time"] > 0
    assert found["chance_it_helps"] == pytest.approx(0.25)
    assert "25%" in found["note"]
