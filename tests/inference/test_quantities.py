from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import lifemix as lm
from lifemix.inference import bayes, exact, lindley, mle, tierney_kadane
from lifemix.inference.contract import Options
from lifemix.inference.quantities import parse_quantity, parse_requirement, quantity_values
from lifemix.inference.simulation import simulate_tests
from lifemix.rows.schemes import parse_scheme
from tests.inference import by_hand
from tests.inference.by_hand import END, PRIORS, QUANTITIES, SURVIVORS, TIMES

DATA = lm.Data.from_arrays([*TIMES, END], [*TIMES, np.inf], count=[1] * len(TIMES) + [SURVIVORS])
MODEL = lm.Model("weibull", priors=PRIORS)
LOSSES = ("se", "linex(1)", "ge(-0.5)", "precautionary", "degroot")


@pytest.fixture(scope="module")
def grid():
    def log_posterior(shape, scale):
        return by_hand.log_likelihood(shape, scale) + by_hand.log_prior(shape, scale)

    return by_hand.Grid(log_posterior, (0.3, 6), (2, 45), points=701)


@given(st.floats(0.3, 20), st.floats(3, 1e6))
def test_the_values_are_the_closed_forms(shape, scale):
    found = quantity_values(MODEL, list(QUANTITIES), [shape, scale])
    assert found == pytest.approx([f(shape, scale) for f in QUANTITIES.values()], rel=1e-7)


def test_a_mixture_has_the_quantities_of_the_whole():
    theta, laws = (
        [0.3, 0.8, 2.0, 3.0, 0.4],
        (stats.weibull_min(0.8, 0, 2), stats.lognorm(0.4, 0, np.exp(3))),
    )

    def mixed(name, *at):
        return sum(p * getattr(law, name)(*at) for p, law in zip((0.3, 0.7), laws, strict=True))

    b10 = optimize.brentq(lambda t: mixed("cdf", t) - 0.1, 0, 50)
    expected = mixed("sf", 8), mixed("pdf", 8) / mixed("sf", 8), b10, mixed("mean")
    found = quantity_values(lm.Model("weibull+lognormal"), list(QUANTITIES), theta)
    assert found == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [("b_life(100)", "percentage"), ("hazard(0)", "above 0"), ("reliabilty(8)", "reliability")],
)
def test_a_bad_quantity_says_what_would_work(text, remedy):
    with pytest.raises(lm.InputError, match=remedy):
        parse_quantity(text)


# In posterior sds: four Monte Carlo errors, or the method's own error with 20 units.
@pytest.mark.parametrize(
    ("method", "within"),
    [("exact", 1e-4), ("nuts", 0.1), ("metropolis", 0.2), ("tierney_kadane", 0.1)],
)
def test_every_loss_against_a_grid(grid, method, within):
    fit = lm.fit(DATA, MODEL, method, quantities=list(QUANTITIES), losses=LOSSES, seed=1)
    assert "infinite_expectation" not in [caveat.code for caveat in fit.warnings]
    for text, function in QUANTITIES.items():
        found, values = fit.inference.quantities[text], function(*grid.axes)
        sd = grid.sd(values)
        assert found.sd == pytest.approx(sd, rel=within)
        for loss, expected in grid.estimates(values).items():
            assert found.losses[loss].estimate == pytest.approx(expected, abs=within * sd)


@pytest.mark.parametrize(("method", "within"), [("exact", 0.003), ("nuts", 0.04)])
def test_medians_and_intervals_hold_their_share_of_the_posterior(grid, method, within):
    record = lm.fit(DATA, MODEL, method, quantities=list(QUANTITIES), seed=1).to_dict()
    for text, function in QUANTITIES.items():
        found, values = record["quantities"][text], function(*grid.axes)
        assert grid.below(values, found["median"]) == pytest.approx(0.5, abs=within)
        for low, high in found["intervals"].values():
            share = grid.below(values, high) - grid.below(values, low)
            assert share == pytest.approx(0.95, abs=within / 2)
    for name, values in zip(MODEL.free, grid.axes, strict=True):
        marks, masses = np.unique(values), grid.weights.sum(axis=int(name == "scale"))
        share = np.interp(record["parameters"][name]["median"], marks, masses.cumsum() - masses / 2)
        assert share == pytest.approx(0.5, abs=within)


def test_lindley_is_its_formula_for_an_exponential_reliability():
    model = lm.Model("weibull_rate", fixed={"theta": 1}, priors={"alpha": "gamma(2,3)"})
    r, total = len(TIMES), TIMES.sum() + SURVIVORS * END
    rate = r / total
    u, sigma = np.exp(-8 * rate), rate**2 / r
    expected = u + (64 * u - 16 * u * (1 / rate - 3)) * sigma / 2 - 8 * u * r / rate**3 * sigma**2
    fit = lm.fit(DATA, model, "lindley", quantities="reliability(8)")
    assert fit.inference.quantities["reliability(8)"].estimate == pytest.approx(expected, rel=1e-6)


def test_the_mle_has_the_delta_method_and_the_profile():
    kinds = ["wald", "profile"]
    found = lm.fit(DATA, "weibull", "mle", quantities=list(QUANTITIES), intervals=kinds)
    at, covariance = by_hand.maximum(by_hand.log_likelihood, [2, 10])
    for text, function in QUANTITIES.items():
        own = found.inference.quantities[text]
        assert own.estimate == pytest.approx(function(*at), rel=1e-6)
        assert own.sd == pytest.approx(by_hand.delta_error(function, at, covariance), rel=1e-4)
        for end in own.intervals["profile"]:

            def fall(shape, end=end, function=function):
                scale = optimize.brentq(lambda s: function(shape, s) - end, 0.1, 1e3)
                return by_hand.log_likelihood(*at) - by_hand.log_likelihood(shape, scale)

            least = optimize.minimize_scalar(fall, bounds=(0.8, 4)).fun
            assert 2 * least == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_a_quantity_in_proportion_to_a_parameter_has_its_bootstrap_intervals():
    kinds = ["boot_p", "boot_t"]
    fit = lm.fit(DATA, "exponential", "mle", quantities="b_life(50)", intervals=kinds, seed=1)
    for kind in kinds:
        expected = np.log(2) * np.array(fit.parameters["scale"].intervals[kind])
        assert fit.inference.quantities["b_life(50)"].intervals[kind] == pytest.approx(expected)


@pytest.mark.parametrize("method", ["mle", "nuts", "exact", "tierney_kadane", "lindley"])
def test_a_life_that_never_ends_is_blank_and_said_to_be(method):
    texts = ["mean_life", "reliability(8)"]
    model = lm.Model("weibull+immortal", fixed={"p1": 0.9, "shape1": 2})
    fit = lm.fit(DATA, model, method, quantities=texts, seed=1)
    endless, reliability = (fit.inference.quantities[text].estimate for text in texts)
    assert endless is None
    assert 0.4 < reliability < 0.8
    assert [c.about for c in fit.warnings if c.code == "infinite_expectation"] == [("mean_life",)]


def test_asking_for_a_quantity_changes_no_parameter():
    plain, more = (lm.fit(DATA, MODEL, quantities=texts, seed=1) for texts in ((), "hazard(8)"))
    assert plain.parameters == more.parameters


@pytest.mark.parametrize(
    ("module", "within"),
    [(mle, 1e-4), (lindley, 1e-4), (tierney_kadane, 1e-3), (exact, 0.02), (bayes, 0.5)],
)
def test_many_samples_at_once_give_what_each_gives_alone(module, within):
    scheme, rng = parse_scheme("type2(n=40,R=30)"), np.random.default_rng(0)
    samples = simulate_tests(MODEL, np.tile([2.0, 10.0], (2, 1)), scheme, rng)
    kinds = {mle: ("wald", "profile"), exact: ("eti",), bayes: ("eti",)}.get(module, ())
    options = Options(quantities=tuple(QUANTITIES), intervals=kinds)
    options = options if module is mle else replace(options, losses=("linex(1)",))
    model = MODEL.placed(samples.data(0))
    found = module.replicate(model, samples, options)
    for i in range(len(samples)):
        alone = (exact if module is bayes else module).infer(model, samples.data(i), options)
        for column, own in enumerate(alone.quantities.values(), len(model.free)):
            for loss, estimates in found.estimates.items():
                expected = own.losses[loss].estimate if loss else own.estimate
                assert estimates[i, column] == pytest.approx(expected, abs=within * own.sd)
            for kind in kinds:
                ends = found.intervals[kind][i, column]
                assert ends == pytest.approx(own.intervals[kind], abs=within * own.sd)


@pytest.mark.parametrize(
    ("text", "is_met"),
    [
        ("reliability(10)>0.36", [True, False]),
        ("reliability(10) >= 36%", [True, False]),
        ("b_life(50)<6.5", [False, True]),
        (" mean_life ≥ 9.5", [True, False]),
    ],
)
def test_a_requirement_is_met_on_its_side_of_the_limit(text, is_met):
    requirement = parse_requirement(text)
    assert requirement.is_met(MODEL, [[1.0, 10.0], [1.0, 9.0]]).tolist() == is_met


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("b_life(10)", "double quotes"),
        ("b_life(10)=5", "double quotes"),
        ("1<b_life(10)<5", "double quotes"),
        ("b_life(10)>2,000", "not a number"),
        ("b_life(10)>5%", "not a number"),
        ("b_life(10)>nan", "above 0"),
        ("reliability(10)>95", "between 0 and 1"),
        ("reliabilty(10)>0.9", "Did you mean 'reliability'"),
    ],
)
def test_a_bad_requirement_is_refused(text, message):
    with pytest.raises(lm.InputError, match=message):
        parse_requirement(text)
