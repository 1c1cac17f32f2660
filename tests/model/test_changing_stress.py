"""Cumulative exposure, against SciPy's distributions and adaptive quadrature of the clock."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import lifemix as lm
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.families.logspace import pt
from lifemix.model.matching import match

STEPS = {"start": [0, 200, 400, 500], "volts": [100, 130, 160, 130]}
POWER = "life ~ log(volts)"
ROWS = {
    "time_lower": [150, 400, 455, 0, 180, 390, 520, 610, 260],
    "time_upper": [150, 400, 455, 250, 430, 400, None, None, 260],
    "entry": [0, 0, 210, 0, 0, 100, 0, 405, 0],
    "right_truncation": [None] * 8 + [450],
    "count": [1, 2, 1, 1, 3, 1, 2, 1, 1],
}
TRUTH = {"shape1": 0.8, "scale1": 900.0, "mu2": 6.2, "sigma2": 0.4, "p1": 0.3}
TRUTH |= {"life1:log(volts)": -1.5, "life2:log(volts)": -4.0}
PARTS = [(stats.weibull_min(0.8, scale=900), -1.5), (stats.lognorm(0.4, scale=np.exp(6.2)), -4.0)]


def volts(age, steps, ramp):
    if ramp:
        return np.interp(age, steps["start"], steps["volts"])
    return steps["volts"][max(np.searchsorted(steps["start"], age) - 1, 0)]


def area(function, start, end, steps):
    cuts = [each for each in steps["start"] if start < each < end]
    return integrate.quad(function, start, end, points=cuts or None, epsabs=0, epsrel=1e-11)[0]


def by_hand(reference, steps=STEPS, ramp=False):
    """Each component's survival function and density under the profile."""

    def of(life, power):
        def rate(age):
            return (volts(age, steps, ramp) / reference) ** -power

        def clock(age):
            return area(rate, 0, age, steps) if age else 0.0

        return lambda t: life.sf(clock(t)), lambda t: rate(t) * life.pdf(clock(t))

    return [of(*part) for part in PARTS]


def matched(formula, rows, steps=STEPS, ramp=False, effects=POWER):
    model, data = match(lm.Model(formula, effects=effects), lm.read(rows, steps=steps, ramp=ramp))
    return model, data, np.array([[TRUTH[name] for name in model.free]])


@pytest.mark.parametrize("ramp", [False, True])
@pytest.mark.parametrize("join", ["+", "*"])
def test_every_kind_of_row_has_the_probability_that_quadrature_gives(join, ramp):
    model, data, theta = matched(f"weibull{join}lognormal", ROWS, ramp=ramp)
    (s1, f1), (s2, f2) = by_hand(model.effects.reference["volts"], ramp=ramp)

    def sf(t):
        return 0.0 if t == np.inf else 0.3 * s1(t) + 0.7 * s2(t) if join == "+" else s1(t) * s2(t)

    def pdf(t):
        return 0.3 * f1(t) + 0.7 * f2(t) if join == "+" else f1(t) * s2(t) + f2(t) * s1(t)

    right = [
        np.log((pdf(a) if a == b else sf(a) - sf(b)) / (sf(entry) - sf(horizon)))
        for a, b, entry, horizon in zip(
            data.lower, data.upper, data.entry, data.horizon, strict=True
        )
    ]
    assert Curves(model).row_log_likelihood(theta, data)[0] == pytest.approx(right, rel=1e-8)
    compiled = Target(model, data).log_likelihood(theta, natural=True).value[0]
    assert compiled == pytest.approx(data.count @ right, rel=1e-8)


def test_a_labelled_risk_in_an_interval_that_spans_steps():
    rows = {"time_lower": [0, 180], "time_upper": [450, 520], "component": [1, 2]}
    model, data, theta = matched("weibull*lognormal", rows)
    (s1, f1), (s2, f2) = by_hand(model.effects.reference["volts"])
    right = np.log(
        [
            area(lambda t: f1(t) * s2(t), 0, 450, STEPS),
            area(lambda t: f2(t) * s1(t), 180, 520, STEPS),
        ]
    )
    assert Curves(model).row_log_likelihood(theta, data)[0] == pytest.approx(right, abs=1e-5)
    jet = Target(model, data).log_likelihood(theta, 1, natural=True)
    assert jet.value[0] == pytest.approx(right.sum(), abs=2e-5)
    assert np.isfinite(jet.gradient).all()


def test_a_ramp_from_zero_has_the_closed_form():
    steps = {"profile": ["a", "a", "b", "b"], "start": [0, 100] * 2, "volts": [0, 50, 0, 200]}
    rows = {"time": [40.0, 70.0, 12.0, 30.0], "profile": ["a", "a", "b", "b"]}
    model, data = match(lm.Model("weibull", effects=POWER), lm.read(rows, steps=steps, ramp=True))
    rate = (data.lower * [0.5, 0.5, 2, 2] / model.effects.reference["volts"]) ** 2.5
    right = np.log(rate) + stats.weibull_min(1.3, scale=20).logpdf(data.lower * rate / 3.5)
    found = Curves(model).row_log_likelihood(np.array([[1.3, 20, -2.5]]), data)
    assert found[0] == pytest.approx(right, rel=1e-7)


def test_a_profile_that_repeats_its_stress_is_a_constant_stress():
    rows = {"time": [90, 310, 40, 220, 500], "failed": [1, 1, 1, 1, 0]}
    steps = {"profile": [1, 1, 2, 2], "start": [0, 100] * 2, "volts": [5, 5, 9, 9]}
    stepped = lm.fit(
        rows | {"profile": [1, 1, 2, 2, 1]}, "weibull", "mle", effects=POWER, steps=steps
    )
    constant = lm.fit(rows | {"volts": [5, 5, 9, 9, 5]}, "weibull", "mle", effects=POWER)
    for name, summary in constant.parameters.items():
        assert stepped.parameters[name].estimate == pytest.approx(summary.estimate, rel=1e-6)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.floats(1, 300), st.floats(60, 200)), min_size=1, max_size=6),
    st.booleans(),
    st.floats(1e-6, 0.999),
    st.sampled_from([0, 1, 2]),
)
def test_quantiles_invert_the_curves_under_any_profile(steps, ramp, share, component):
    from lifemix.reading.step_table import read_steps

    model, _, theta = matched("weibull+lognormal", ROWS)
    lengths, stresses = zip(*steps, strict=True)
    table = read_steps({"start": np.cumsum([0, *lengths[1:]]), "volts": stresses}, ramp)
    curves = Curves(model.given(table.condition(None, ["volts"])))
    age = curves.quantile(theta, share, component)
    assert np.exp(curves.logcdf(theta, age, component)) == pytest.approx(share, rel=1e-9)
    there = curves.reference_age(theta, age, 2)
    assert curves.age_from_reference(theta, there, 2) == pytest.approx(age, rel=1e-9)


def test_a_changing_factor_multiplies_a_constant_column():
    rows = {"time": [3.0, 8.0, 9.0, 4.0, 7.0], "size": [1, 2, 3, 2, 1]}
    steps = {"start": [0, 5], "use": ["normal", "severe"]}
    model = lm.Model("exponential", effects="life ~ use + size + use:size")
    model, data = match(model, lm.read(rows, steps=steps))
    size, late = np.array(rows["size"]), np.maximum(data.lower - 5, 0)
    mild = np.exp(-0.2 * (size - size.mean())) / 6
    severe = mild * np.exp(0.9 + 0.1 * size)
    right = np.log(np.where(late > 0, severe, mild)) - mild * (data.lower - late) - severe * late
    found = Target(model, data).log_likelihood([[6, -0.9, 0.2, -0.1]], natural=True)
    assert found.value[0] == pytest.approx(right.sum())


def test_a_partially_accelerated_test_has_the_closed_form():
    """Each exponential mean is the time spent in that use over its failures."""
    steps = {"start": [0, 5], "use": ["normal", "severe"]}
    found = lm.fit([3, 4, 6, 7, 9], "exponential", "mle", effects="life ~ use", steps=steps)
    assert found.parameters["scale"].estimate == pytest.approx(22 / 2)
    assert found.parameters["life:use[severe]"].estimate == pytest.approx(np.log(7 / 3 / 11))


def test_pymc_has_the_same_likelihood():
    model, data, theta = matched("weibull+lognormal", ROWS)
    built = model.to_pymc(data)
    theirs = built.potentials[0].eval(
        {rv: TRUTH[rv.name] for rv in built.free_RVs}, mode="FAST_COMPILE"
    )
    assert theirs == pytest.approx(Target(model, data).log_likelihood(theta, natural=True).value[0])


def test_simulated_lives_follow_their_profile():
    truth = {"shape": 0.8, "scale": 900, "life:log(volts)": -1.5}
    data = lm.simulate(
        "weibull",
        "type2(n=400,R=400)",
        truth,
        effects=POWER,
        steps=STEPS,
        reference={"volts": 110},
        seed=1,
    )
    survival = by_hand(110)[0][0]
    assert stats.kstest([survival(age) for age in data.lower], "uniform").pvalue > 0.01


def test_large_data_are_compressed_within_each_step():
    truth = {"shape": 2, "scale": 600, "life:log(volts)": -3}
    settings = {"effects": POWER, "steps": STEPS, "reference": {"volts": 110}, "seed": 1}
    data = lm.simulate("weibull", "type1(n=20000,T=700)", truth, **settings)
    found = lm.fit(data, "weibull", "mle", effects=POWER)
    assert found.to_dict()["shrunk"]["rows_used"] < 1000
    power = found.parameters["life:log(volts)"]
    assert power.estimate == pytest.approx(-3, abs=3 * power.sd)


def test_a_fit_with_profiles_is_saved_whole(tmp_path):
    effect = "life ~ arrhenius(temperature_K)"
    fit = lm.fit("solar_lighting", "weibull*weibull", "mle", effects=effect, seed=1)
    loaded = lm.load(fit.save(tmp_path / "run"))
    assert loaded.to_dict() == fit.to_dict()
    assert loaded.predict(failures_within=0.2) == fit.predict(failures_within=0.2)


@pytest.mark.parametrize(
    ("effects", "steps", "ramp", "message"),
    [
        ("shape ~ volts", STEPS, False, "volts changes during a unit's life.*shape"),
        ("life ~ (1|volts)", STEPS, False, "lot, which cannot change"),
        ((), STEPS, False, "no effect uses that"),
        (
            POWER,
            {"start": [0, 900], "volts": [5, 9]},
            False,
            "is 5 in every row, at every age seen",
        ),
        (POWER, {"start": [0, 900], "volts": [0, 9]}, True, "cannot identify life:log"),
        (POWER, {"start": [0, 90], "volts": [5, 0]}, False, "above 0, but in row 3 volts is 0"),
        ("life ~ a + b", {"start": [0, 200], "a": [1, 2], "b": [4, 9]}, False, "collinear"),
        ("life ~ use", {"start": [0, 200], "use": ["a", "b"]}, True, "Leave out --ramp"),
    ],
)
def test_a_model_that_the_profile_cannot_support_is_refused(effects, steps, ramp, message):
    with pytest.raises(lm.InputError, match=message):
        lm.fit(ROWS, "weibull", "mle", effects=effects, steps=steps, ramp=ramp)


def exponential_with(name):
    class Own(lm.Family):
        parameters = (lm.Parameter(name, time_power=1),)

        def logsf(self, x, mean):
            return -x / mean

        def logpdf(self, x, mean):
            return -x / mean - pt.log(mean)

    Own.name = "own"
    return Own


def test_a_parameter_whose_name_begins_with_life_is_not_taken_for_life():
    family = exponential_with("lifespan")
    with pytest.raises(lm.InputError, match="lifespan, which cannot change"):
        matched(family, ROWS, effects="lifespan ~ volts")
    model, data = match(lm.Model(family, effects=POWER), lm.read([300.0, 700.0], steps=STEPS))
    ((sf, _), _) = by_hand(model.effects.reference["volts"])
    clock = 900 * (-np.log(sf(700))) ** (1 / 0.8)
    found = Curves(model).for_rows(data).logsf(np.array([[250.0, -1.5]]), data.lower)
    assert found[0, 1] == pytest.approx(-clock / 250, rel=1e-8)


@pytest.mark.parametrize("count", [1, 2])
def test_an_effect_on_life_is_refused_where_a_parameter_has_that_name(count):
    """It would stretch the clock and multiply the parameter too, and so count twice."""
    families = [exponential_with("life")] * count
    assert lm.Model(families).free
    with pytest.raises(lm.InputError, match="Rename 'life' in its family"):
        lm.Model(families, effects=POWER)


def test_a_fit_treats_an_effect_on_lifespan_as_one_on_a_parameter():
    """Each group's mean life is its total time over its failures."""
    rows = {"time": [10, 20, 60, 100, 200, 600], "design": ["A"] * 3 + ["B"] * 3}
    own = exponential_with("lifespan")
    fit = lm.fit(rows, own, "mle", effects="lifespan ~ design", seed=1)
    assert fit.parameters["lifespan:design[B]"].estimate == pytest.approx(np.log(10), rel=1e-5)
    assert "every percentile" not in fit.report()
