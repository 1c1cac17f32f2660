"""Each kind of row against SciPy and quadrature, by every route that evaluates the likelihood."""

import math
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytensor
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.model.spec import Model
from lifemix.pymc import log_likelihood
from lifemix.rows.table import Data

INF = math.inf
SPANS = {"exact": (3, 3), "right": (4, INF), "left": (0, 2.5), "interval": (2, 6)}
MIXTURE, COMPETING = Model("weibull+lognormal"), Model("weibull*lognormal")
LIVES = (0.7, 5.0, 1.2, 0.5)


def components(shape, scale, mu, sigma):
    return stats.weibull_min(shape, scale=scale), stats.lognorm(sigma, scale=math.exp(mu))


def mixture_row(theta, lower, upper, label, entry):
    weights, parts = np.array([theta[0], 1 - theta[0]]), components(*theta[1:])
    start = max(lower, entry)
    terms = weights * [p.pdf(upper) if lower == upper else p.sf(start) - p.sf(upper) for p in parts]
    return math.log(
        (terms[label - 1] if label else terms.sum()) / (weights @ [p.sf(entry) for p in parts])
    )


def competing_row(theta, lower, upper, label, entry):
    parts, start = components(*theta), max(lower, entry)

    def sf(x):
        return parts[0].sf(x) * parts[1].sf(x)

    def pdf(x):
        by_cause = parts[0].pdf(x) * parts[1].sf(x), parts[1].pdf(x) * parts[0].sf(x)
        return by_cause[label - 1] if label else sum(by_cause)

    if lower == upper:
        chance = pdf(lower)
    elif label and upper < INF:
        chance = integrate.quad(pdf, start, upper, epsabs=0, epsrel=1e-11)[0]
    else:
        chance = sf(start) - sf(upper)
    return math.log(chance / sf(entry))


MODELS = {
    "mixture": (MIXTURE, (0.3, *LIVES), mixture_row),
    "competing": (COMPETING, LIVES, competing_row),
}
EVERY_ROW = [
    (*span, label, entry) for span in SPANS.values() for label in (0, 1, 2) for entry in (0, 1.5)
]


def table(rows, count=1):
    lower, upper, label, entry = np.transpose(rows)
    return Data.from_arrays(lower, upper, component=label, entry=entry, count=count)


def total(model, theta, data):
    return Target(model, data).log_likelihood(theta, natural=True).value[0]


@pytest.mark.parametrize("kind", MODELS)
def test_every_kind_of_row(kind):
    model, theta, truth = MODELS[kind]
    found = Curves(model).row_log_likelihood(np.array(theta), table(EVERY_ROW))[0]
    np.testing.assert_allclose(found, [truth(theta, *row) for row in EVERY_ROW], rtol=1e-9)


@pytest.mark.parametrize("kind", MODELS)
def test_counts_are_powers_in_the_engine_and_in_the_pymc_graph(kind):
    model, theta, truth = MODELS[kind]
    count = np.arange(1, len(EVERY_ROW) + 1)
    data, expected = table(EVERY_ROW, count), count @ [truth(theta, *row) for row in EVERY_ROW]
    assert total(model, theta, data) == pytest.approx(expected, rel=1e-10)

    graph = log_likelihood(model, data, **dict(zip(model.free, theta, strict=True))).sum()
    plain_python = pytensor.compile.Mode("py", None)
    assert pytensor.function([], graph, mode=plain_python)() == pytest.approx(expected, rel=1e-10)


@settings(max_examples=25)
@given(
    kind=st.sampled_from(list(MODELS)),
    shape=st.floats(0.3, 8),
    sigma=st.floats(0.1, 2),
    cuts=st.lists(st.floats(0.01, 30), min_size=1, max_size=4, unique=True),
)
def test_all_the_outcomes_of_an_inspection_plan_add_up_to_one(kind, shape, sigma, cuts):
    model, theta = MODELS[kind][0], np.array([0.3, shape, 5, 1.2, sigma])
    ends = np.r_[0, np.cumsum(cuts)]
    failures = [(a, b, j, 0) for a, b in pairwise(ends) for j in (1, 2)]
    data = table([*failures, (ends[-1], INF, 0, 0)])
    chances = np.exp(Curves(model).row_log_likelihood(theta[-len(model.free) :], data))
    assert chances.sum() == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize(
    ("theta", "lower", "upper"),
    [
        ((0.3, 5, 1.2, 0.5), 0, 2.5),  # a hazard that is infinite at 0
        ((0.15, 5, 1.2, 0.5), 0, 4),
        ((6, 5, 1.4, 0.15), 0, 8),  # both peaks inside the interval
        ((3, 5, 1.2, 0.3), 0, 500),  # nearly all of the interval lies beyond every life
        ((3, 5, 1.2, 0.3), 1, 500),
        ((0.5, 50, 1.2, 0.05), 0.5, 10),  # a narrow peak
        ((2, 5, 1.2, 0.5), 60, 90),  # the far tail
    ],
)
def test_the_cause_of_a_failure_within_a_wide_interval(theta, lower, upper):
    parts = components(*theta)
    edges = np.log(np.geomspace(lower or 1e-120, upper, 4001))
    t = (
        edges[:-1, None]
        + np.diff(edges)[:, None] * (np.polynomial.legendre.leggauss(20)[0] + 1) / 2
    )
    widths = np.diff(edges)[:, None] * np.polynomial.legendre.leggauss(20)[1] / 2
    for label, (own, other) in enumerate((parts, parts[::-1]), 1):
        area = np.sum(widths * np.exp(t + own.logpdf(np.exp(t)) + other.logsf(np.exp(t))))
        found = total(COMPETING, theta, table([(lower, upper, label, 0)]))
        assert found == pytest.approx(math.log(area), abs=1e-4)


@pytest.mark.parametrize(
    ("lower", "upper"), [(400, INF), (400, 401), (1e-200, 2e-200), (0, 1e-200), (3, 3.00001)]
)
def test_rows_far_in_the_tails(lower, upper):
    """Where a probability underflows, or is a small difference of large ones."""
    model, theta = Model("weibull+weibull"), (0.3, 2, 5, 3, 7)
    with mp.workdps(700):
        ends = [mp.mpf(lower), mp.mpf(upper)]
        sf = [0.3 * mp.exp(-((x / 5) ** 2)) + 0.7 * mp.exp(-((x / 7) ** 3)) for x in ends]
        truth = float(mp.log(sf[0] - sf[1]))
    jet = Target(model, table([(lower, upper, 0, 0)])).log_likelihood(theta, 1, natural=True)
    assert jet.value[0] == pytest.approx(truth, rel=1e-10)
    assert np.isfinite(jet.gradient).all()


def test_three_components_with_fixed_and_shared_parameters():
    model = Model("weibull+weibull+immortal", fixed={"scale1": 2}, shared=["shape"])
    assert model.free == ("p1", "p2", "shape", "scale2")
    first, second = stats.weibull_min(1.5, scale=2), stats.weibull_min(1.5, scale=9)
    rows = [(3, 3, 0, 0), (4, INF, 0, 0), (4, INF, 3, 1), (1, 2, 2, 0)]
    expected = [
        0.2 * first.pdf(3) + 0.5 * second.pdf(3),
        0.2 * first.sf(4) + 0.5 * second.sf(4) + 0.3,
        0.3 / (0.2 * first.sf(1) + 0.5 * second.sf(1) + 0.3),
        0.5 * (second.sf(1) - second.sf(2)),
    ]
    assert total(model, (0.2, 0.5, 1.5, 9), table(rows)) == pytest.approx(np.log(expected).sum())


def test_a_survivor_of_age_zero_says_only_what_its_label_says():
    data = table([(0, INF, 0, 0), (0, INF, 1, 0), (0, INF, 2, 0)])
    found = Curves(MIXTURE).row_log_likelihood(np.array([0.3, *LIVES]), data)[0]
    assert found == pytest.approx(np.log([1, 0.3, 0.7]))
