import pytest

import lifemix as lm
from lifemix.fitting.quantity_warnings import with_quantity_warnings


def marked(fit):
    return {c.about for c in with_quantity_warnings(fit).warnings if c.code == "extrapolated"}


@pytest.mark.parametrize("method", ["nuts", "mle", "lindley"])
def test_only_quantities_beyond_the_ages_seen_are_marked(method):
    inside = ["reliability(2)", "hazard(3)", "b_life(10)"]
    beyond = ("reliability(12)", "b_life(1e-6)")
    assert marked(lm.fit("windshield", "weibull", method, quantities=inside, seed=1)) == set()
    fit = lm.fit("windshield", "weibull", method, quantities=[*inside, *beyond], seed=1)
    assert marked(fit) == {beyond}


def test_a_use_condition_far_from_those_tested_is_marked():
    model = lm.Model("lognormal", effects="life ~ arrhenius(temperature)")
    for temperature, expected in ((190, set()), (20, {("b_life(50)",)})):
        given = {"temperature": temperature}
        fit = lm.fit("motorettes_class_b", model, "mle", quantities="b_life(50)", given=given)
        assert marked(fit) == expected


def test_a_mean_life_that_rests_on_survivors_is_marked():
    fit = lm.fit(
        {"time": [1, 2, 3, *[4] * 30], "status": [1] * 3 + [0] * 30},
        "exponential",
        "mle",
        quantities="mean_life",
    )
    assert marked(fit) == {("mean_life",)}
