from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from lifemix.prediction import predict
from tests.known_fits import exponential_fit, known_fit


def cost_rate(survival, age, planned, failed):
    return (failed - (failed - planned) * survival(age)) / integrate.quad(survival, 0, age)[0]


def least(function, low, high):
    return optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-7})


@pytest.mark.parametrize("unit", [1, 1e-7, 1e7])
def test_the_textbook_case_in_any_unit(unit):
    found = predict(known_fit("weibull", shape=2.5, scale=1000 * unit), replace="1,5")[
        "replacement"
    ]
    assert found["age"] / unit == pytest.approx(493.047, abs=2e-3)
    assert found["age_eti"] == pytest.approx([found["age"]] * 2, rel=2e-3)
    assert found["cost_rate_without"] * unit == pytest.approx(5 / 1000 / special.gamma(1.4))
    law, curve = stats.weibull_min(2.5, scale=1000), found["curve"]
    for age, rate in [(found["age"], found["cost_rate"]), (curve["ages"][7], curve["low"][7])]:
        assert rate * unit == pytest.approx(cost_rate(law.sf, age / unit, 1, 5))


def test_the_age_minimises_the_posterior_mean_and_a_doubtful_gain_is_called_doubtful():
    shapes = [1.0, 3.0, 4.0]
    laws = [stats.weibull_min(shape, scale=100) for shape in shapes]
    best = least(lambda age: np.mean([cost_rate(law.sf, age, 1, 9) for law in laws]), 10, 200)
    found = predict(known_fit("weibull", shape=shapes, scale=100.0), replace=[1, 9])["replacement"]
    assert (found["age"], found["cost_rate"]) == pytest.approx((best.x, best.fun), rel=1e-5)
    assert found["chance_it_pays"] == pytest.approx(2 / 3)
    assert found["age_eti"][1] is None
    assert "67%" in found["note"]


def test_a_narrow_wear_out_behind_early_failures_is_found():
    def survival(age):
        return 0.1 * np.exp(-((age / 2) ** 0.5)) + 0.9 * np.exp(-((age / 1000) ** 40))

    parameters = {"p1": 0.1, "shape1": 0.5, "scale1": 2.0, "shape2": 40.0, "scale2": 1000.0}
    found = predict(known_fit("weibull+weibull", **parameters), replace="1,5")["replacement"]
    best = least(lambda age: cost_rate(survival, age, 1, 5), 500, 1000)
    assert (found["age"], found["cost_rate"]) == pytest.approx((best.x, best.fun), rel=1e-5)


def test_other_adequate_models_judge_the_chosen_age_and_give_their_own():
    others = known_fit("weibull", shape=2.5, scale=2000.0), known_fit("exponential", scale=500.0)
    fit = replace(known_fit("weibull", shape=2.5, scale=1000.0), alternatives=others)
    found = predict(fit, replace="1,5")["replacement"]
    assert found["any_model_age"] == [pytest.approx(493.047), None]
    laws = stats.weibull_min(2.5, scale=2000), stats.expon(scale=500)
    assert found["any_model"] == pytest.approx([cost_rate(law.sf, 493.047, 1, 5) for law in laws])


@pytest.mark.parametrize(
    ("fit", "costs", "reason"),
    [
        (exponential_fit, "1,100", "do not show"),
        (lambda: known_fit("weibull", shape=0.7, scale=9.0), "1,100", "do not show"),
        (lambda: known_fit("lognormal", mu=1.0, sigma=1.0), "1,3", "do not show"),
        (lambda: known_fit("loglogistic", shape=0.9, scale=9.0), "1,9", "infinite"),
        (lambda: known_fit("weibull", shape=3.0, scale=9.0), "5,1", "costs no more"),
        (lambda: known_fit("weibull+immortal", p1=0.9, shape1=3, scale1=9), "1,9", "never fail"),
    ],
)
def test_where_no_age_pays_there_is_none(fit, costs, reason):
    found = predict(fit(), replace=costs)["replacement"]
    assert (found["age"], found["cost_rate"]) == (None, found["cost_rate_without"])
    assert reason in found["note"]
    assert min(found["curve"]["cost_rate"]) > found["cost_rate"]
