from importlib import import_module

import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from lifemix.api.options import read_options
from lifemix.inference.methods import method_module
from lifemix.inference.simulation import simulate_tests
from lifemix.inference.summaries.losses import NumericalLoss, decide
from lifemix.inference.summaries.weighted import Averages
from lifemix.rows.schemes.parsing import parse_scheme

ABSOLUTE = lm.Loss("absolute", lambda estimate, value: np.abs(estimate - value))
SQUARED = lm.Loss("squared", lambda estimate, value: (estimate - value) ** 2)
ENTROPY = lm.Loss("entropy", lambda d, value: d / value - np.log(d / value) - 1)
TIMES = [0.4, 1.1, 1.9, 2.6, 3.3, 4.8, 7.5, 9.2]


def linex(q):
    return lm.Loss(f"own linex {q}", lambda d, value: np.expm1(q * (d - value)) - q * (d - value))


def rate_fit(method, losses, times=TIMES, **options):
    """The rate's posterior is gamma(2 + n, 1 + the total time)."""
    model = lm.Model("weibull_rate", fixed={"theta": 1}, priors={"alpha": "gamma(2, 1)"})
    return lm.fit(times, model, method=method, losses=losses, seed=1, **options)


def test_a_pinball_loss_gives_its_quantile_of_a_conjugate_posterior():
    pinball = lm.Loss("pinball", lambda d, value: (value - d) * (0.1 - (value < d)))
    found = rate_fit("exact", [pinball]).parameters["alpha"].losses["pinball"]
    posterior = stats.gamma(10, scale=1 / (1 + sum(TIMES)))
    quantile = posterior.ppf(0.1)
    assert found.estimate == pytest.approx(quantile, rel=1e-3)
    risk = posterior.expect(lambda value: pinball.function(quantile, value))
    assert found.risk == pytest.approx(risk, rel=1e-4)


@pytest.mark.parametrize("method", ["nuts", "exact", "lindley"])
def test_copies_of_built_in_losses_give_their_answers(method):
    pairs = {"se": SQUARED, "ge(1)": ENTROPY, "linex(2)": linex(2)}
    fit = rate_fit(method, [*pairs, *pairs.values()], quantities="reliability(2)")
    for summary in (fit.parameters["alpha"], fit.inference.quantities["reliability(2)"]):
        for text, own in pairs.items():
            ours, built_in = summary.losses[own.name], summary.losses[text]
            assert ours.estimate == pytest.approx(built_in.estimate, rel=1e-4)
            assert ours.risk == pytest.approx(built_in.risk, rel=1e-3)


@pytest.mark.parametrize("method", ["bayes", "exact", "lindley"])
def test_many_samples_at_once_take_an_own_loss(method):
    model = lm.Model("weibull_rate", fixed={"theta": 1}, priors={"alpha": "gamma(2, 1)"})
    rng = np.random.default_rng(0)
    samples = simulate_tests(model, np.ones((3, 1)), parse_scheme("type2(n=20,R=15)"), rng)
    options = read_options(losses=["ge(1)", ENTROPY], seed=1)
    module = import_module(f"lifemix.inference.{method}")
    found = module.replicate(model.placed(samples.data(0)), samples, options)
    assert found.estimates["entropy"] == pytest.approx(found.estimates["ge(1)"], rel=1e-4)


@pytest.mark.parametrize("unit", [1e-20, 1.0, 1e20])
def test_the_estimate_may_lie_beyond_the_draws_in_any_unit(unit):
    balanced = lm.Loss("balanced", lambda d, value: (d - 50 * unit) ** 2 + (d - value) ** 2)
    known = Averages(unit * np.linspace(1, 3, 200)[:, None])
    estimates, _ = decide(lm.Model("exponential"), known, [NumericalLoss(balanced)])
    assert estimates["balanced"][0] == pytest.approx(26 * unit, rel=1e-6, abs=0)


def test_a_loss_that_is_not_convex_finds_the_heavier_mode():
    miss = lm.Loss("miss", lambda estimate, value: -np.expm1(-((estimate - value) ** 2)))
    values = np.concatenate([np.linspace(1.9, 2.1, 60), np.linspace(9.9, 10.1, 40)])
    estimates, risks = decide(
        lm.Model("exponential"), Averages(values[:, None]), [NumericalLoss(miss)]
    )
    assert [estimates["miss"][0], risks["miss"][0]] == pytest.approx([2, 0.402], abs=1e-3)


@pytest.mark.parametrize("method", ["nuts", "exact"])
def test_an_infinite_risk_is_left_blank(method):
    # E exp(40 rate) is infinite, since the posterior falls only as exp(-31.8 rate).
    fit = rate_fit(method, [linex(-40), linex(-5)])
    losses = fit.parameters["alpha"].losses
    assert losses["own linex -40"].estimate is None
    assert losses["own linex -5"].estimate == pytest.approx(-2 * np.log1p(-5 / 31.8), rel=0.03)
    assert "infinite_expectation" in [each.code for each in fit.warnings]


def test_a_loss_of_logarithms_is_undefined_for_a_signed_parameter():
    fit = lm.fit(TIMES, "lognormal", method="lindley", losses=ENTROPY, seed=1)
    assert fit.parameters["mu"].losses["entropy"].estimate is None
    assert fit.parameters["sigma"].losses["entropy"].estimate > 0
    assert "undefined_loss" in [each.code for each in fit.warnings]


def test_lindley_warns_of_a_steep_own_loss():
    for q, is_warned in ((2, False), (25, True)):
        codes = [each.code for each in rate_fit("lindley", linex(q)).warnings]
        assert ("approximation_unreliable" in codes) == is_warned


def test_a_fit_with_its_own_loss_saves_loads_and_refits(tmp_path):
    fit = rate_fit("exact", [ABSOLUTE, "se"])
    fit.save(tmp_path / "run", report=False)
    loaded = lm.load(tmp_path / "run")
    assert loaded.to_dict() == fit.to_dict()
    assert loaded.summary().loc["alpha", "absolute"] == fit.summary().loc["alpha", "absolute"]
    again = method_module("exact").infer(loaded.model, loaded.data, loaded.options)
    assert list(again.parameters["alpha"].losses) == ["se"]


@pytest.mark.parametrize(
    ("method", "losses", "message"),
    [
        ("mle", [SQUARED], "needs a posterior"),
        ("tierney_kadane", [SQUARED], "cannot take your loss 'squared'"),
        ("lindley", [ABSOLUTE], "has a corner"),
        ("exact", [lm.Loss("se", np.subtract)], "is taken"),
        ("exact", [lm.Loss("median", np.subtract)], "is taken"),
        ("exact", [SQUARED, lm.Loss("squared", np.subtract)], "Two losses"),
        ("exact", [np.subtract], r"Loss\(name, function\)"),
    ],
)
def test_what_cannot_be_used_is_refused(method, losses, message):
    with pytest.raises(lm.InputError, match=message):
        rate_fit(method, losses)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda estimate, value: 1 if estimate > value else 0, "np.where"),
        (lambda estimate, value: np.mean(estimate - value), "Do not sum"),
        (lambda estimate: estimate, "two NumPy arrays"),
        ("absolute", "a name and then a function"),
    ],
)
def test_a_faulty_function_is_refused_at_once(function, message):
    with pytest.raises(lm.InputError, match=message):
        lm.Loss("mine", function)
