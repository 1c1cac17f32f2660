from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from lifemix.errors import InputError
from lifemix.model.spec import Model
from lifemix.prediction import predict
from lifemix.report.terminal.prediction import prediction_text
from lifemix.rows.covariates import Covariate
from tests.known_fits import known_fit, rows

LOADS = np.array([1.0, 4.0, 1.0, 4.0])  # the reference is their geometric mean, 2


def loaded(formula="weibull", effects="life ~ log(load)", **values):
    data = rows([90.0, 5.0], [900.0, 50.0], covariates={"load": Covariate(LOADS)})
    known = {"shape": 2.0, "scale": 100.0, "life:log(load)": -2.0}
    return known_fit(Model(formula, effects=effects), data, **known | values)


def life_at(load):
    return stats.weibull_min(2, scale=100 * (load / 2) ** -2.0)


def test_every_question_about_new_units_is_at_the_condition():
    questions = dict.fromkeys(["reliability", "hazard", "b_life", "return_level", "order"], 10)
    questions |= {"of": 20, "mean_residual_life": 10, "burn_in": 10}
    found = predict(loaded(), given={"load": "3"}, **questions)
    alone = predict(known_fit("weibull", shape=2.0, scale=life_at(3).kwds["scale"]), **questions)
    for name in questions.keys() - {"of"}:
        assert found[name]["10"]["eti"] == pytest.approx(alone[name]["10"]["eti"], rel=1e-6), name
    assert found["b_life"]["10"]["estimate"] == pytest.approx(life_at(3).ppf(0.1))
    assert (found["given"], found["outside"]) == ({"load": 3.0}, {})


def test_the_use_condition_of_the_fit_is_the_default():
    fit = loaded()
    fit = replace(fit, options=replace(fit.options, given={"load": 3}))
    assert predict(fit) == predict(loaded(), given={"load": 3})


@pytest.mark.parametrize("given", [None, {"load": 3}])
def test_units_in_service_keep_their_own_values(given):
    found = predict(loaded(), given=given, failures_within=5)["failures_within"]["5"]
    chances = [1 - life_at(x).sf(age + 5) / life_at(x).sf(age) for x, age in [(1, 900), (4, 50)]]
    assert found["estimate"] == pytest.approx(sum(chances))


def test_a_fleet_in_which_every_unit_differs_is_gathered_closely():
    rng = np.random.default_rng(1)
    loads, ages = rng.lognormal(0.7, 0.3, 20_000), rng.uniform(0, 60, 20_000)
    data = rows(ages[:1], ages[1:], covariates={"load": Covariate(loads)})
    model = Model("weibull", effects="life ~ log(load)")
    fit = known_fit(model, data, shape=2.0, scale=100.0, **{"life:log(load)": -2.0})
    life = life_at(2 * loads[1:] / stats.gmean(loads))
    expected = (1 - life.sf(ages[1:] + 10) / life.sf(ages[1:])).sum()
    found = predict(fit, failures_within=10)["failures_within"]["10"]
    assert found["estimate"] == pytest.approx(expected, rel=2e-3)


def test_a_lot_is_new_unless_it_is_named():
    data = rows([9.0, 5.0], [9.0, 5.0], covariates={"lot": Covariate(LOADS % 2, ("a", "b"))})
    values = {"life:sd(lot)": 0.5, "life:lot[a]": 1.0, "life:lot[b]": -1.0}
    model = Model("exponential", effects="life ~ (1|lot)")
    fit = known_fit(model, data, scale=np.full(2000, 10.0), **values)
    found, median = predict(fit, b_life=50, failures_within=1), 10 * np.log(2)
    spread = stats.lognorm(0.5, scale=median).interval(0.95)
    assert found["b_life"]["50"]["eti"] == pytest.approx(spread, rel=1e-3)
    assert (found["given"], "new lot" in " ".join(found["notes"])) == ({}, True)
    own = -np.expm1(-0.1 * np.exp([-1, 1])).sum()
    assert found["failures_within"]["1"]["estimate"] == pytest.approx(own)
    named = predict(fit, given={"lot": "a"}, b_life=50)["b_life"]["50"]
    assert named["eti"] == pytest.approx([median * np.e] * 2)


def test_acceleration_factors_have_the_interval_of_the_coefficient():
    slopes = stats.norm(-2, 0.1).ppf((np.arange(1000) + 0.5) / 1000)
    fit = loaded(**{"life:log(load)": slopes})
    found = predict(fit, given={"load": 1})["acceleration"]
    assert list(found) == ["load=4"]
    expected = 4 ** stats.norm(2, 0.1).ppf([0.5, 0.025, 0.975])
    assert [found["load=4"]["estimate"], *found["load=4"]["eti"]] == pytest.approx(expected, 1e-3)
    (other,) = predict(fit, given={"load": 1}, against={"load": 10})["acceleration"].values()
    assert (other["estimate"], other["warnings"]) == (pytest.approx(100), ["extrapolated"])


def test_each_risk_has_its_own_acceleration():
    values = {"scale1": 9.0, "scale2": 7.0, "life1:log(load)": -1.0, "life2:log(load)": -3.0}
    found = predict(
        loaded("exponential*exponential", **values), given={"load": 1}, acceleration=True
    )
    factors = {each["component"]: each["estimate"] for each in found["acceleration"].values()}
    assert factors == pytest.approx({"1": 4, "2": 64})


def test_an_effect_on_the_weights_is_no_part_of_a_shared_acceleration_factor():
    effects = ["life ~ log(load)", "p1 ~ log(load)"]
    model = Model("exponential+exponential", effects=effects, shared=["life"])
    values = {"p1": 0.5, "scale1": 9.0, "scale2": 900.0, "life:log(load)": -2.0}
    fit = known_fit(model, loaded().data, **values, **{"p1:log(load)": 2.0})
    (factor,) = predict(fit, given={"load": 1}, acceleration=True)["acceleration"].values()
    assert factor["estimate"] == pytest.approx(4**2)


def test_it_says_how_far_the_condition_lies_outside_those_tested():
    found = predict(loaded(), given={"load": 0.5}, b_life=50)
    assert found["outside"] == {
        "load": {"tested": [1, 4], "by": -0.5, "widths": pytest.approx(0.5)}
    }
    assert "0.5 below the range tested" in found["b_life"]["50"]["caveats"]["extrapolated"]
    assert "0.5 below those tested (1 to 4)" in prediction_text(found)


def test_an_age_is_judged_by_its_equivalent_at_the_condition():
    """The oldest unit ran 900 at a load of 1, which is 100 at a load of 3."""
    found = predict(loaded(), given={"load": 3}, reliability=[90, 120])["reliability"]
    assert [each["warnings"] for each in found.values()] == [[], ["extrapolated"]]


def test_values_that_were_never_tested_together_are_extrapolated():
    heat, load = np.array([[1.0, 2, 3, 4, 5], [1.2, 1.9, 3.1, 3.8, 5]])
    data = rows(
        [1.0, 20, 50, 90, 99], covariates={"heat": Covariate(heat), "load": Covariate(load)}
    )
    model = Model("exponential", effects="life ~ heat + load")
    fit = known_fit(model, data, scale=50.0, **{"life:heat": 0.0, "life:load": 0.0})
    for load, expected in [(1.2, []), (5, ["extrapolated"])]:
        found = predict(fit, given={"heat": 1, "load": load}, b_life=50)
        assert found["b_life"]["50"]["warnings"] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Add --given load=VALUE"),
        ({"given": {"lode": 1}}, "Did you mean 'load'"),
        ({"given": {"load": 0}, "failures_within": 1}, "above 0"),
        ({"given": "load=1"}, "maps columns"),
        (
            {"given": {"load": 1}, "against": {"load": "high"}},
            "--against load takes a plain number",
        ),
    ],
)
def test_bad_conditions_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        predict(loaded(), **options)


@pytest.mark.parametrize("options", [{"given": {"load": 1}}, {"acceleration": True}])
def test_a_model_without_effects_has_no_conditions(options):
    with pytest.raises(InputError, match="--effect"):
        predict(known_fit("exponential", scale=1.0), **options)
