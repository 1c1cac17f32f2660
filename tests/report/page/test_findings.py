"""The report's headlines, on data whose truth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import lifemix as lm
from lifemix.inference.contract import McmcChains, Summary
from lifemix.interpretation.contrasts import changes
from lifemix.report import measure, plots
from lifemix.report.page.details import before_resampling, parameter_table
from lifemix.report.page.effects import effects_finding
from lifemix.report.page.findings import Findings
from lifemix.report.page.html import render_report, render_summary, report_files
from lifemix.report.page.phrases import Phrases
from lifemix.report.terminal.fit import fit_text
from lifemix.rows.table import Data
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
        ("strain", None, measure.STRENGTH),
        ("daily_rain", None, measure.MAXIMUM),
        ("windshield", None, measure.LIFE),
        ("Microwave", None, measure.LIFE),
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


@cache
def warranty_fit():
    """Twelve shipments of 2,000, of which May's fails six times as often."""
    rng, months = np.random.default_rng(1), [f"2030-{month:02}" for month in range(1, 13)]
    table = {"Built": months[:-1], "Shipped": [2000] * 11}
    for period, name in enumerate(months[1:]):
        rates = [4 * (6 if shipment == 4 else 1) for shipment in range(period + 1)]
        table[name] = [*rng.poisson(rates), *[np.nan] * (10 - period)]
    return lm.fit(pd.DataFrame(table), "weibull", "mle", seed=1)


def test_a_bad_shipment_is_named_first_and_each_caution_is_said_once():
    files = report_files(warranty_fit())
    text = text_of(files["report.html"])
    assert "Findings Do failure rates differ by shipment? Yes. More units failed" in text
    assert "than in the rest: 2030-05 had" in text
    assert "None of the checks" not in text
    assert files["warranty_residuals.png"].startswith(b"\x89PNG")
    note = Findings(Phrases(warranty_fit())).forecast().tables[0].note
    assert note.count("The data end") == 1


def test_the_residuals_of_a_warranty_table_are_poisson_deviances():
    chart = plots.warranty_chart(warranty_fit())
    assert chart.observed.sum() == pytest.approx(warranty_fit().data.failed)
    assert np.isnan(chart.residuals[np.tril_indices(11, -1)]).all()
    seen, expected = chart.observed[4, 4:].round(), chart.expected[4, 4:]
    gain = stats.poisson.logpmf(seen, seen) - stats.poisson.logpmf(seen, expected)
    np.testing.assert_allclose(chart.residuals[4, 4:], np.sqrt(2 * gain), rtol=1e-6)
    ax = warranty_fit().plot_warranty_residuals(Figure().add_subplot())
    bold = [each.get_text() for each in ax.get_yticklabels() if each.get_weight() == "bold"]
    assert bold == ["2030-05"]


def test_without_failures_every_output_leads_with_the_classical_bound():
    data = Data.from_arrays([500.0], np.inf, count=22, unit="cycles")
    fit = lm.fit(data, "weibull", "exact", fixed={"shape": 2}, seed=1)
    scale = f"{fit.parameters['scale'].median:.3g}"
    for text in (fit_text(fit), text_of(render_report(fit)), text_of(render_summary(fit))):
        text = " ".join(text.split())
        assert "With 90% confidence, at least 90.06% of such units survive 500 cycles." in text
        assert "The B10 life is at least 502 cycles." in text  # 500 √(22 ln 0.9 / ln 0.1)
        assert "No estimate of life is shown" in text
        assert "edian" not in text
        assert scale not in text
    assert list(report_files(fit)) == ["report.html"]


def test_without_failures_the_users_own_prior_still_gives_estimates():
    data = Data.from_arrays([500.0], np.inf, count=22)
    priors = {"b10": "between(400,4000)"}
    text = fit_text(lm.fit(data, "weibull", "exact", fixed={"shape": 2}, priors=priors, seed=1))
    assert text.index("90% confidence") < text.index("median")


def test_the_users_questions_lead_the_page_and_replace_the_standing_ones():
    fit = single_fit("mle")
    answers = fit.predict(replace=(1, 5), failures_within=7, require="b_life(10)>20")
    files = report_files(fit, answers=answers)
    text = text_of(files["report.html"])
    assert text.index("b_life(10)>20") < text.index("Other findings")
    assert "How many more will fail?" not in text
    assert "replacement.png" in files


def test_the_replacement_plot_marks_the_bottom_of_the_cost_curve():
    fit = single_fit("mle")
    ax = plots.plot_replacement(fit.predict(replace=(1, 5)), Figure().add_subplot())
    life = stats.weibull_min(fit.inference.point[0], scale=fit.inference.point[1])
    ages, costs = ax.lines[0].get_xydata()[::10].T
    truth = [(1 + 4 * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0] for age in ages]
    np.testing.assert_allclose(costs, truth, rtol=1e-3)
    assert ax.lines[-1].get_xydata()[0, 1] <= min(truth) * 1.001
