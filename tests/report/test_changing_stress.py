"""Figures and pages of a step-stress test, against cumulative exposure written out by hand."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lifemix as lm
from lifemix.errors import InputError
from lifemix.report import plots
from lifemix.report.page.html import report_files
from tests.report.fits import text_of

STARTS, VOLTS = np.array([0.0, 100.0, 200.0]), np.array([10.0, 15.0, 20.0])
END = 260.0


def exposure(ages, power, volts):
    """The age at a constant `volts` that wears a unit as much as the steps do."""
    spent = np.clip(np.asarray(ages)[:, None] - STARTS, 0, np.diff(STARTS, append=np.inf))
    return spent @ (volts / VOLTS) ** power


@cache
def stepped():
    grid = np.linspace(0, 2000, 20001)
    lives = np.interp(700 * np.random.default_rng(1).weibull(2, 60), exposure(grid, -3, 10), grid)
    status = np.where(lives < END, "failed", "censored")
    table = pd.DataFrame({"time": np.minimum(lives, END), "status": status})
    steps = pd.DataFrame({"start": STARTS, "volts": VOLTS})
    law = "life ~ log(volts)"
    return lm.fit(table, "weibull", "mle", steps=steps, effects=law, given={"volts": 8}, seed=1)


def failure_ages():
    data = stepped().data
    return np.sort(data.lower[data.is_exact])


def test_each_failure_is_marked_on_the_profile():
    chart = plots.stress_profile_chart(stepped())
    ((ages, volts),) = chart.courses.values()
    assert list(ages) == [0, 100, 100, 200, 200, END]
    assert list(volts) == [10, 10, 15, 15, 20, 20]
    ages, volts, has_failed = chart.units
    assert np.array_equal(volts, VOLTS[np.searchsorted(STARTS, ages) - 1])
    assert has_failed.sum() == stepped().data.failed


def test_the_probability_plot_has_ages_converted_to_the_use_condition():
    chart, power = plots.probability_chart(stepped()), stepped().inference.point[2]
    np.testing.assert_allclose(chart.observed.times, exposure(failure_ages(), power, 8), rtol=1e-7)
    assert "volts = 8" in chart.condition


def test_life_against_stress_has_no_points_at_the_stress_of_failure():
    chart = plots.life_stress_chart(stepped())
    slopes = np.diff(np.log(chart.lives["50"][0])) / np.diff(np.log(chart.stresses))
    np.testing.assert_allclose(slopes, stepped().inference.point[2])
    assert chart.units[0].size == 0


def test_histories_that_end_with_their_unit_are_never_grouped_or_repeated():
    rows = [
        (f"u{unit}", start, min(end, age), "failed" if age <= end else "censored", volts)
        for unit, age in enumerate(failure_ages())
        for start, end, volts in zip(STARTS, [*STARTS[1:], END], VOLTS, strict=True)
        if start < age
    ]
    table = pd.DataFrame(rows, columns=["serial", "entry", "time", "status", "volts"])
    fit = lm.fit(table, "weibull", "mle", id="serial", effects="life ~ log(volts)", seed=1)
    for chart in (plots.condition_charts, plots.predictive_chart):
        with pytest.raises(InputError, match="histories end with the unit"):
            chart(fit)
    assert "converts the ages" in fit.plot_survival(Figure().add_subplot()).texts[0].get_text()


def test_residuals_are_not_drawn_against_a_stress_that_rises_with_age():
    with pytest.raises(InputError, match="changes with time"):
        plots.plot_residuals(stepped(), Figure().add_subplot(), "volts")


def test_the_report_shows_the_profile_and_names_its_assumption():
    files = report_files(stepped())
    text = text_of(files["report.html"])
    assert files["stress_profile.png"].startswith(b"\x89PNG")
    assert "cumulative exposure" in text
    assert "At volts = 8: one unit in ten" in text
