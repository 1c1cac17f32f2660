import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from lifemix.errors import InputError
from lifemix.inference.summaries.losses import decide, parse_loss
from lifemix.inference.summaries.weighted import Averages
from lifemix.model.spec import Model

DEFINITIONS = {
    "se": lambda d, t: (d - t) ** 2,
    "linex(0.7)": lambda d, t: np.exp(0.7 * (d - t)) - 0.7 * (d - t) - 1,
    "linex(-1)": lambda d, t: np.exp(t - d) + (d - t) - 1,
    "ge(1.5)": lambda d, t: (d / t) ** 1.5 - 1.5 * np.log(d / t) - 1,
    "ge(-0.5)": lambda d, t: (d / t) ** -0.5 + 0.5 * np.log(d / t) - 1,
    "precautionary": lambda d, t: (t - d) ** 2 / d,
    "weighted_balance": lambda d, t: ((t - d) / d) ** 2,
}
ONE = Model("exponential")
GRID = np.linspace(0.01, 15, 600)
DENSITY = stats.gamma(7, scale=0.3).pdf(GRID)


@pytest.mark.parametrize("loss", DEFINITIONS)
def test_the_estimate_minimises_the_expected_loss_and_the_risk_is_that_minimum(loss):
    best = optimize.minimize_scalar(
        lambda d: np.average(DEFINITIONS[loss](d, GRID), weights=DENSITY),
        bounds=(0.5, 5),
        options={"xatol": 1e-10},
    )
    estimates, risks = decide(ONE, Averages(GRID[:, None], DENSITY), [loss])
    assert estimates[loss][0] == pytest.approx(best.x, rel=1e-6)
    assert risks[loss][0] == pytest.approx(best.fun, rel=1e-10)


@given(st.integers(-30, 30))
def test_estimates_follow_the_unit(power):
    unit = 10.0**power
    plain = decide(ONE, Averages(GRID[:, None], DENSITY), ["linex(1)", "ge(2)"])
    linex = f"linex({1 / unit!r})"
    estimates, risks = decide(ONE, Averages(GRID[:, None] * unit, DENSITY), [linex, "ge(2)"])
    for ours, theirs in [(linex, "linex(1)"), ("ge(2)", "ge(2)")]:
        assert estimates[ours] / unit == pytest.approx(plain[0][theirs], rel=1e-10)
        assert risks[ours] == pytest.approx(plain[1][theirs], rel=1e-9)


def test_linex_of_a_tiny_rate_keeps_its_digits():
    estimates, risks = decide(ONE, Averages(GRID[:, None] * 1e-27, DENSITY), ["se", "linex(2)"])
    assert estimates["linex(2)"] / estimates["se"] == pytest.approx(1, rel=1e-12)
    assert risks["linex(2)"] / risks["se"] == pytest.approx(2, rel=1e-9)


@given(st.lists(st.floats(0.01, 100), min_size=2, max_size=30))
def test_the_estimates_keep_the_order_of_the_power_means(values):
    order = ["ge(2)", "ge(0.5)", "se", "precautionary", "weighted_balance"]
    estimates, _ = decide(ONE, Averages(np.array(values)[:, None]), order)
    assert (np.diff([estimates[loss][0] for loss in order]) > -1e-10).all()


def test_a_parameter_that_may_be_negative_has_no_relative_loss_even_if_its_draws_are_positive():
    known = Averages(np.column_stack([GRID, GRID]), DENSITY)
    estimates, _ = decide(Model("lognormal"), known, ["ge(1)", "precautionary", "linex(1)"])
    assert [np.isnan(each).tolist() for each in estimates.values()] == [
        [True, False],
        [True, False],
        [False, False],
    ]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("linx(1)", "Did you mean 'linex'"),
        ("linex", r"linex\(q\)"),
        ("linex(0)", "Use se"),
        ("ge(0)", "geometric mean"),
        ("linex(1e308)", "to 1e100"),
        ("se(2)", "Write se"),
        ("ge(nan)", "not a finite number"),
    ],
)
def test_a_bad_loss_is_refused_with_the_remedy(text, remedy):
    with pytest.raises(InputError, match=remedy):
        parse_loss(text)
