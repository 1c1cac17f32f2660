"""Effects in the one likelihood, against SciPy with each row's own parameters."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import lifemix as lm
from lifemix.engine import target as target_module
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.model.effect_syntax import parse_effect
from lifemix.model.symmetry import exchangeable_groups, permute
from lifemix.rows.covariates import Covariate

INF = math.inf
LOAD = np.array([1.0, 2.0, 4.0, 8.0, 3.0, 5.0, 1.5, 6.0])
WEST = np.array([0.0, 1.0, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0])
ROWS = lm.Data.from_arrays(
    [3, 4, 0, 2, 1.5, 2.5, 1, 0.5],
    [3, INF, 2.5, 6, 1.5, INF, 2, 0.5],
    count=[1, 3, 1, 2, 1, 1, 1, 1],
    component=[0, 0, 1, 2, 2, 0, 0, 1],
    entry=[0, 0, 0, 0, 1, 0.5, 0.25, 0],
    right_truncation=np.array([INF, INF, INF, INF, INF, INF, 5, 4]),
    covariates={"load": Covariate(LOAD), "line": Covariate(WEST, ("east", "west"))},
)
VALUES = {"p1": 0.3, "shape1": 0.7, "scale1": 5.0, "mu2": 1.2, "sigma2": 0.5}
VALUES |= {"life1:log(load)": -0.4, "life2:log(load)": 0.3, "shape1:line[west]": 0.25}
VALUES |= {"p1:line[west]": 1.1}


def scipy_row(row, competing):
    stress = math.log(LOAD[row]) - np.average(np.log(LOAD), weights=ROWS.count)
    parts = (
        stats.weibull_min(0.7 * math.exp(0.25 * WEST[row]), scale=5 * math.exp(-0.4 * stress)),
        stats.lognorm(0.5, scale=math.exp(1.2 + 0.3 * stress)),
    )
    weak = special.expit(special.logit(0.3) + 1.1 * WEST[row])

    def pdf(x, label=0):
        shares = (parts[1].sf(x), parts[0].sf(x)) if competing else (weak, 1 - weak)
        terms = [share * part.pdf(x) for share, part in zip(shares, parts, strict=True)]
        return terms[label - 1] if label else sum(terms)

    def sf(x):
        first, second = (part.sf(x) for part in parts)
        return first * second if competing else weak * first + (1 - weak) * second

    lower, upper, label = ROWS.lower[row], ROWS.upper[row], ROWS.component[row]
    if upper == INF:
        chance = sf(lower)
    elif lower == upper:
        chance = pdf(lower, label)
    else:
        chance = integrate.quad(pdf, lower, upper, (label,), epsabs=0, epsrel=1e-10)[0]
    return math.log(chance / (sf(ROWS.entry[row]) - sf(ROWS.horizon[row])))


@pytest.mark.parametrize("sign", "+*")
def test_every_kind_of_row_has_its_own_clock_shape_and_weights(sign):
    effects = ["life ~ log(load)", "shape1 ~ line", *["p1 ~ line"] * (sign == "+")]
    model = lm.Model(f"weibull{sign}lognormal", effects=effects).placed(ROWS)
    theta = np.array([[VALUES[name] for name in model.free]])
    expected = np.array([scipy_row(row, sign == "*") for row in range(len(ROWS))])
    assert Curves(model).row_log_likelihood(theta, ROWS)[0] == pytest.approx(expected, rel=1e-7)
    target = Target(model, ROWS)
    total = target.log_likelihood(target.to_free(theta)).value[0]
    assert total == pytest.approx(expected @ ROWS.count, rel=1e-7)


def test_curves_at_a_condition_are_the_family_on_another_clock():
    model = lm.Model("gamma", effects="life ~ arrhenius(load) + line").placed(ROWS)
    curves = Curves(model.given({"load": 25, "line": "West"}))
    per_volt = 11604.518 / (np.append(LOAD, 25) + 273.15)
    slowing = 0.7 * (per_volt[-1] - np.average(per_volt[:-1], weights=ROWS.count)) - 0.2
    truth, theta = stats.gamma(2.5, scale=3 * math.exp(slowing)), np.array([[2.5, 3, 0.7, -0.2]])
    assert model.free == ("shape", "scale", "life:arrhenius(load)", "life:line[west]")
    assert curves.logpdf(theta, [0.1, 2])[0] == pytest.approx(truth.logpdf([0.1, 2]))
    assert curves.quantile(theta, [0.01, 0.9])[0] == pytest.approx(truth.ppf([0.01, 0.9]))


@pytest.mark.parametrize(
    ("heading", "degrees"),
    [("temp", [20, 80]), ("temp_K", [293.15, 353.15]), ("temp (°F)", [68, 176])],
)
def test_arrhenius_takes_its_unit_from_the_heading(heading, degrees):
    data = lm.read(pd.DataFrame({"time": [9.0, 2.0], heading: degrees}), time="time")
    model = lm.Model("weibull", effects=f"life ~ arrhenius(`{heading}`)")
    data = data.with_covariates(model.effects.columns)
    (column,) = model.placed(data).effects.design(data.covariates)
    assert column[0] - column[1] == pytest.approx(11604.518 * (1 / 293.15 - 1 / 353.15))


@settings(max_examples=15)
@given(st.floats(-12, 12), st.floats(-8, 8), st.floats(-500, 500))
def test_the_default_posterior_is_the_same_in_any_units(log_hour, log_size, offset):
    """Points that mean the same lives must have the same log posterior, but for a constant."""
    hour, size, plain = math.exp(log_hour), math.exp(log_size), ROWS.take(slice(4)).without_labels()
    plain = plain.followed_by(plain.take([0, 0]))
    load, west = LOAD[:6], Covariate(WEST[:6], ("east", "west"))
    points = np.random.default_rng(1).normal([1.5, 4, 0, 0, 0], 0.2, (5, 5))

    def log_posterior(hour, size, offset):
        covariates = {"load": Covariate((load + offset) * size), "line": west}
        data = lm.Data.from_arrays(plain.lower * hour, plain.upper * hour, covariates=covariates)
        model = lm.Model("weibull", effects="life ~ load * line").placed(data)
        shape, scale, slope, level, product = points.T
        theta = [shape, scale * hour, slope / size, level - product * offset, product / size]
        found = Target(model, data).log_posterior(np.transpose(theta), natural=True).value
        return found - found[0]

    assert log_posterior(hour, size, offset) == pytest.approx(log_posterior(1, 1, 0), abs=2e-4)


def test_renumbering_components_moves_their_effects_and_keeps_the_likelihood():
    rows = ROWS.without_labels()
    effects = ["life ~ log(load)", "p1 ~ line", "p2 ~ line"]
    model = lm.Model("exponential+exponential+exponential", effects=effects).placed(rows)
    theta = model.sample_prior(np.random.default_rng(2), 4)
    theta[:, -5:] /= 5
    assert exchangeable_groups(model, rows) == [(0, 1, 2)]
    before = Curves(model).row_log_likelihood(theta, rows)
    for order in ([2, 0, 1], [1, 0, 2], [0, 2, 1]):
        moved = permute(model, theta, order)
        assert not np.allclose(moved, theta)
        assert Curves(model).row_log_likelihood(moved, rows) == pytest.approx(before)


def test_an_effect_on_one_component_tells_it_from_the_other():
    model = lm.Model("weibull+weibull", effects="life2 ~ load").placed(ROWS)
    assert exchangeable_groups(model, ROWS.without_labels()) == []


def test_a_hessian_by_differences_is_the_compiled_one(monkeypatch):
    rows = ROWS.without_labels()
    target = Target(lm.Model("weibull", effects="life ~ log(load) + line").placed(rows), rows)
    for natural, point in ((True, [1.3, 4, -0.3, 0.2]), (False, [0.1, 0.4, -0.3, 0.2])):
        compiled = target.log_posterior(point, 2, natural=natural).hessian
        with monkeypatch.context() as patch:
            patch.setattr(target_module, "MOST_COMPILED_HESSIAN", 1)
            differenced = target.log_posterior(point, 2, natural=natural).hessian
        assert not np.array_equal(differenced, compiled)
        assert differenced == pytest.approx(compiled, rel=1e-6, abs=1e-7)


def test_lots_are_normal_about_zero_with_their_own_sd():
    model = lm.Model("exponential", {"life:sd(line)": "gamma(2,3)"}, effects="life ~ (1|line)")
    model = model.replace(priors={"scale": "gamma(2,1)"}).placed(ROWS)
    assert model.free == ("scale", "life:sd(line)", "life:line[east]", "life:line[west]")
    expected = stats.gamma(2).logpdf(3) + stats.gamma(2, scale=1 / 3).logpdf(0.4)
    expected += stats.norm(0, 0.4).logpdf([0.1, -0.5]).sum()
    found = Target(model, ROWS.without_labels()).log_prior([3, 0.4, 0.1, -0.5], natural=True)
    assert found.value[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "shared", "effects", "names"),
    [
        ("weibull+immortal", [], "life ~ load", ["life1:load"]),
        ("weibull*weibull", [], "life ~ load", ["life1:load", "life2:load"]),
        ("weibull*weibull", ["life"], "life ~ load", ["life:load"]),
        ("weibull+weibull", ["shape"], "shape ~ line", ["shape:line[west]"]),
        ("weibull", [], "life ~ load:line", ["life:load:line[east]", "life:load:line[west]"]),
    ],
)
def test_coefficients_are_named_for_what_they_act_on(formula, shared, effects, names):
    model = lm.Model(formula, shared=shared, effects=effects).placed(ROWS)
    assert [name for name in model.free if ":" in name] == names


def test_a_model_with_effects_survives_as_plain_values():
    said = {"life1:log(load)": "normal(-1,0.5)"}, {"life2:log(load)": -2}
    model = lm.Model("weibull+lognormal", *said, effects=["life ~ log(load)", "p1 ~ (1|line)"])
    placed = model.placed(ROWS)
    assert str(placed.priors["life1:log(load)"]) == "normal(-1,0.5)"
    assert placed.fixed == {"life2:log(load)": -2}
    for each in (model, placed, placed.given({"load": 2})):
        assert lm.Model.from_dict(each.to_dict()) == each


@given(st.text("ab1 ~+:*()|`log", max_size=20))
def test_any_text_is_an_effect_that_reads_back_or_a_clear_error(text):
    try:
        side, terms = parse_effect("life~" + text)
    except lm.InputError:
        return
    assert parse_effect(f"{side} ~ {' + '.join(map(str, terms)) or 1}") == (side, terms)


TABLE = {
    "time": [5.0, 7, 3, 9, 4, 6],
    "volts": [1, 2, 0, 2, 1, 3],
    "millivolts": [1000, 2000, 0, 2000, 1000, 3000],
    "heat": [20, 30, None, 20, 30, 40],
    "room": [7] * 6,
    "maker": list("aabbcc"),
}


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        ("life ~ heat", r"Row \d has no heat"),
        ("life ~ log(volts)", r"log\(volts\) needs values above 0, but in row \d volts is 0"),
        ("life ~ room", "life:room is constant"),
        ("life ~ volts + millivolts", "life:millivolts is collinear with life:volts"),
        ("life ~ log(maker)", r"needs numbers, but in row \d maker is 'a'"),
        ("life ~ maker + (1|maker)", "both as a factor and as lots"),
        ("life ~ vols", "volts"),
        ("life ~ sqrt(volts)", "sqrt"),
        ("life ~ __import__('os')", "Cannot read"),
        ("life ~ volts +", "A term is missing"),
        ("volts", "Write it like"),
        ("mu ~ volts", 'write "life ~ volts"'),
        ("p1 ~ volts", "left side"),
    ],
)
def test_a_bad_effect_is_refused_by_name(effect, words):
    with pytest.raises(lm.InputError, match=words):
        lm.fit(pd.DataFrame(TABLE), "lognormal", "mle", effects=effect, time="time")


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ({"load": 2}, "depends on line"),
        ({"load": 2, "line": "north"}, "Choose from: east, west"),
        ({"load": "2 kN", "line": "east"}, "plain number"),
        ({"load": 0, "line": "east"}, "above 0"),
        ({"lode": 2, "line": "east"}, "load"),
    ],
)
def test_a_bad_condition_is_refused_by_name(condition, words):
    with pytest.raises(lm.InputError, match=words):
        lm.Model("weibull", effects="life ~ log(load) + line").placed(ROWS).given(condition)


@pytest.mark.parametrize("offset", [2020, 1e6])
@pytest.mark.parametrize("seed", range(4))
def test_a_large_offset_in_a_product_changes_no_slope(offset, seed):
    rng = np.random.default_rng(1)
    x, line = rng.uniform(0, 4, 80), rng.choice(["a", "b"], 80)
    rows = {"time": np.exp(x * (0.2 + 0.3 * (line == "b"))) * rng.weibull(2, 80), "line": line}
    plain, moved = (
        lm.fit(
            rows | {"x": x + each}, "weibull", "mle", effects="life ~ x*line", seed=seed
        ).parameters
        for each in (0, offset)
    )
    for name in ("shape", "life:x", "life:x:line[b]"):
        assert moved[name].estimate == pytest.approx(plain[name].estimate, rel=1e-4)
        assert moved[name].sd == pytest.approx(plain[name].sd, rel=1e-3)


def test_a_coefficient_beside_a_large_offset_has_its_own_profile_and_marginal():
    rng = np.random.default_rng(2)
    x, year = rng.uniform(-1, 1, 400), rng.integers(100, 110, 400)
    rows = {"time": np.exp(x * (year - 100) / 9) * rng.exponential(size=400), "x": x, "year": year}
    settings = {"effects": "life ~ x + x:year", "seed": 1}
    found = lm.fit(rows, "exponential", "mle", intervals=["wald", "profile"], **settings)
    slope = found.parameters["life:x"]
    assert slope.intervals["profile"] == pytest.approx(slope.intervals["wald"], abs=0.15 * slope.sd)
    exact, sampled = (lm.fit(rows, "exponential", m, **settings) for m in ("exact", "nuts"))
    exact, sampled = exact.parameters["life:x"], sampled.parameters["life:x"]
    assert exact.intervals["eti"] == pytest.approx(sampled.intervals["eti"], abs=0.2 * exact.sd)


def test_an_effect_follows_a_parameter_that_is_shared_later():
    model = lm.Model("weibull+weibull", effects="shape ~ load").replace(shared=["shape"])
    at_once = lm.Model("weibull+weibull", effects="shape ~ load", shared=["shape"])
    assert model.placed(ROWS).free == ("p1", "shape", "scale1", "scale2", "shape:load")
    assert model == at_once
    with pytest.raises(lm.InputError, match="left side"):
        lm.Model("weibull+weibull", effects="shape1 ~ load").replace(shared=["shape"])


def test_a_shared_threshold_may_pass_a_failure_that_an_effect_hastened():
    model = lm.Model("weibull3+weibull3", shared=["threshold"], effects="life2 ~ load")
    times, loads = [9.0, 12.0, 1.0, 40.0], Covariate(np.array([0.0, 2.0, 2.0, 0.0]))
    data = lm.Data.from_arrays(times, times, component=[1, 1, 2, 2], covariates={"load": loads})
    model = model.placed(data)
    own = stats.weibull_min(2, 5, 10)
    speeds = np.exp([0, 0, 2, -2])
    expected = np.log(0.5 * speeds * own.pdf(times * speeds)).sum()
    target, values = Target(model, data), {"p1": 0.5, "threshold": 5, "life2:load": -2}
    theta = [values.get(name, 2 if "shape" in name else 10) for name in model.free]
    assert target.log_likelihood(target.to_free([theta])).value == pytest.approx([expected])
