import pytest

import lifemix as lm

LIVES = [900, 1400, 1100, 210, 330, 260]


def fitted(heading, values, term):
    rows = {"time": LIVES, heading: [each for each in values for _ in range(3)]}
    return lm.fit(rows, "lognormal", "mle", effects=f"life ~ {term}", seed=1)


def is_warned(fit):
    return "ambiguous_unit" in [each.code for each in fit.warnings]


def test_kelvin_without_a_unit_is_doubted_and_the_remedy_gives_the_energy_in_celsius():
    assert is_warned(fitted("oven", [358.15, 398.15], "arrhenius(oven)"))
    stated = fitted("oven", [358.15, 398.15], "arrhenius(oven, K)")
    celsius = fitted("oven", [85, 125], "arrhenius(oven)")
    assert not is_warned(stated)
    assert not is_warned(celsius)
    name = "life:arrhenius(oven)"
    assert stated.parameters[name].estimate == pytest.approx(celsius.parameters[name].estimate)
    assert lm.Model.from_dict(stated.model.to_dict()).effects.texts == (
        "life ~ arrhenius(oven, K)",
    )


@pytest.mark.parametrize(("heading", "term"), [("oven (°C)", "oven"), ("oven", "oven, C")])
def test_a_stated_unit_settles_it(heading, term):
    assert not is_warned(fitted(heading, [300, 340], f"arrhenius({term})"))


@pytest.mark.parametrize(
    ("term", "message"),
    [("arrhenius(oven, K)", "its column gives it in C"), ("log(oven, K)", "Only arrhenius")],
)
def test_a_unit_that_cannot_hold_is_refused(term, message):
    with pytest.raises(lm.InputError, match=message):
        fitted("oven (°C)", [300, 340], term)
