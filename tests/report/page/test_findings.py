"""The report's headlines, on data whose truth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lifemix as lm
from lifemix.inference.contract import McmcChains, Summary
from lifemix.interpretation.contrasts import changes
from lifemix.report import measure
from lifemix.report.page.details import before_resampling, parameter_table
from lifemix.report.page.effects import effects_finding
from lifemix.report.page.findings import Findings
from lifemix.report.page.html import render_report
from lifemix.report.page.phrases import Phrases
from lifemix.report.terminal.fit import fit_text
from tests.report.fits import single_fit, text_of


@cache
def two_designs(*effects):
    """The new design has the smaller scale, but far fewer early failures."""
    rng = np.random.default_rng(1)
    lives = np.r_[1000 * rng.weibull(1.2, 150), 750 * rng.weibull(5, 150)]
    table = pd.DataFrame({"hours": lives, "make": np.repeat(["early", "late"], 150)})
    return lm.fit(table, "weibull", "mle", effects=effects, seed=1)


def test_designs_of_different_shapes_are_compared_by_b10_median_and_crossing():
    fit = two_designs("life ~ make", "shape ~ make")
    found = {name: each.estimate for name, each in fit.parameters.items()}
    shapes = found["shape"] * np.exp([0, found["shape:make[late]"]])
    scales = found["scale"] * np.exp([0, found["life:make[late]"]])
    (change,) = changes(fit)
    for share in (10, 50):
        first, second = scales * (-np.log1p(-share / 100)) ** (1 / shapes)
        assert change.ratios[share][0] == pytest.approx(second / first)
    crossing = np.exp(np.diff(shapes * np.log(scales)) / np.diff(shapes))[0]
    assert change.crossing.age == pytest.approx(crossing, rel=0.01)
    answer = effects_finding(Phrases(fit)).answer
    assert f"multiplies the B10 life by {change.ratios[10][0]:.2f}" in answer
    assert "the median life" in answer
    assert "late is ahead before that point, and early after it." in answer
    assert "scale" not in answer


def test_curves_of_one_shape_never_cross_and_each_design_has_its_reliability():
    fit = two_designs("life ~ make")
    assert changes(fit)[0].crossing is None
    assert "every percentile" in effects_finding(Phrases(fit)).answer
    answer = Findings(Phrases(fit)).distribution().answer
    assert "At make = early: one unit" in answer
    assert "At make = late: one unit" in answer


@pytest.mark.parametrize(
    ("heading", "unit", "expected"),
    [
        ("time", "1000 h", measure.LIFE),
        ("time", "landings", measure.LIFE),
        ("Time to peak", None, measure.LIFE),
        ("Wind farm service", "years", measure.LIFE),
        (None, None, measure.LIFE),
        ("time", "m³/s", measure.MAXIMUM),
        ("Gust", "km/h", measure.MAXIMUM),
        ("peak_va", None, measure.MAXIMUM),
        ("time", "GPa / 10", measure.STRENGTH),
        ("Breaking load", None, measure.STRENGTH),
    ],
)
def test_lives_are_told_from_strengths_and_maxima(heading, unit, expected):
    fit = single_fit("mle")
    fit = replace(fit, data=replace(fit.data, heading=heading, unit=unit))
    assert measure.measure_of(fit) is expected


def test_a_flood_record_has_return_levels_and_no_words_of_failure():
    fit = lm.fit("floyd_river_full", "lognormal", "mle", seed=1)
    text = text_of(render_report(fit))
    mu, sigma = fit.inference.point
    assert f"one in 100 exceeds {float(f'{np.exp(mu + 2.32635 * sigma):.3g}'):,.0f}" in text
    for word in ("burn-in", "in service", "reliable", "failure rate", " lot"):
        assert word not in text


def test_a_resampled_fit_shows_the_chains_that_ran_first():
    fit = single_fit("nuts")
    diverging = np.zeros((4, 100), dtype=bool)
    diverging[2, [9, 40]] = True
    mcmc = McmcChains(fit.inference.draws[:, :100] * 2, {"diverging": diverging}, "nuts")
    run = {"reasons": ["divergences", "r_hat"], "modes": 1, "chains": 4, "draws": 100}
    run |= {"divergences": 2, "r_hat": 1.2345, "ess_bulk": 17.0}
    fit = replace(fit, inference=replace(fit.inference, mcmc=mcmc, figures={"resampling": run}))
    ax = fit.plot_trace(Figure().add_subplot(), "shape", draws="mcmc")
    assert np.array_equal(ax.lines[0].get_ydata(), mcmc.draws[0, :, 0])
    assert list(ax.lines[-1].get_xdata()) == [10, 41]
    assert "R-hat" not in ax.get_title("left")  # that of the final draws would flatter them
    found = before_resampling(fit)
    assert found.why == "divergences and a high R-hat"
    assert found.table.rows == [["NUTS", "1", "4", "100", "2", "1.234", "17"]]


def test_a_reliability_among_the_quantities_lies_within_its_interval():
    ends = {"eti": (1.0, 1.0), "hdi": (1.0, 1.0)}
    quantities = {"reliability(5)": Summary(0.999976, 4e-4, median=1.0, intervals=ends)}
    fit = single_fit("nuts")
    fit = replace(fit, inference=replace(fit.inference, quantities=quantities))
    row = next(line.split() for line in fit_text(fit).splitlines() if line.startswith("reliab"))
    assert [float(cell) for cell in row[1:5]] == [1, 0.999976, 1, 0.999976]
    assert parameter_table(fit).rows[-1][3].startswith("0.999976")
