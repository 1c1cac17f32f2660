"""Figures and pages of fits with effects, against lognormal and Weibull formulas."""

import io
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifemix as lm
from lifemix.errors import InputError
from lifemix.interpretation.contrasts import changes
from lifemix.report import plots
from lifemix.report.page.effects import effects_finding
from lifemix.report.page.html import render_report, render_summary
from lifemix.report.page.phrases import Phrases
from lifemix.report.terminal.fit import fit_text
from tests.report.fits import HOSTILE, text_of

LAW = "life ~ arrhenius(temperature) + log(voltage)"


def new_axis():
    return Figure().add_subplot()


def table_of(lives, end, **columns):
    status = np.where(lives < end, "failed", "censored")
    return pd.DataFrame({"time": np.minimum(lives, end), "status": status, **columns})


@cache
def capacitors():
    return lm.fit("glass_capacitors", "lognormal", "mle", effects=[LAW], seed=1)


def log_median(temperature, voltage):
    """Written out from the capacitors' estimates."""
    fit = capacitors()
    mu, _, energy, power = fit.inference.point
    at = fit.to_dict()["reference"]
    inverse = 11604.518 * (1 / (temperature + 273.15) - 1 / (at["temperature"] + 273.15))
    return mu + energy * inverse + power * np.log(voltage / at["voltage"])


@cache
def lots():
    rng = np.random.default_rng(1)
    lot = np.repeat(np.arange(5), 30)
    lives = 100 * np.exp([0.0, 0.1, -0.9, 0.3, 0.6])[lot] * rng.weibull(3, lot.size)
    table = table_of(lives, 200, lot=np.array(["a", "b", HOSTILE, "d", "e"])[lot])
    return lm.fit(table, "weibull", effects=["life ~ (1|lot)"], seed=1)


def test_each_condition_has_its_own_data_and_curve():
    fit = capacitors()
    charts, table = plots.condition_charts(fit), fit.data.to_frame()
    assert len(charts) == 8
    for chart, ((degrees, volts), rows) in zip(
        charts, table.groupby(["temperature", "voltage"]), strict=True
    ):
        assert chart.failed.name.startswith(f"temperature = {degrees:g} °C, voltage = {volts:g}")
        assert set(chart.observed.times) == set(rows.time[rows.status == "failed"])
        truth = stats.norm(log_median(degrees, volts), fit.inference.point[1])
        np.testing.assert_allclose(chart.failed.values, truth.cdf(np.log(chart.times)), rtol=1e-6)


def test_a_curve_at_one_condition_never_meets_the_other_conditions_data():
    fit, tested = capacitors(), {"temperature": 170, "voltage": 200}
    assert plots.survival_chart(fit).observed is None
    assert plots.survival_chart(fit, tested).observed.times.size == 4
    assert plots.return_level_chart(fit).observed[0].size == 0
    assert plots.hazard_chart(fit).condition.startswith("At the reference condition: temperature")
    with pytest.raises(InputError, match="each condition"):
        plots.plot_ecdf([fit], new_axis())


def test_merged_conditions_are_set_against_the_average_of_their_curves():
    rng = np.random.default_rng(1)
    load = rng.uniform(1, 20, 8000)
    table = table_of(1e3 / load**2 * rng.weibull(4, load.size), 300, load=load)
    fit = lm.fit(table, "weibull", "mle", effects=["life ~ log(load)"], seed=1)
    charts = plots.condition_charts(fit)
    assert len(charts) == 4
    for chart in charts:
        fitted = np.interp(np.log(chart.observed.times), np.log(chart.times), chart.failed.values)
        assert abs(1 - chart.observed.after - fitted).max() < 0.05  # KS at 2,000 units: 0.036


def test_life_against_stress_holds_the_other_column_and_moves_the_units_to_it():
    fit, given = capacitors(), {"temperature": 150, "voltage": 100}
    chart = plots.life_stress_chart(fit, "temperature", given)
    tenth = log_median(chart.stresses, 100) + stats.norm.ppf(0.1) * fit.inference.point[1]
    np.testing.assert_allclose(np.log(chart.lives["10"][0]), tenth, rtol=1e-8)
    assert chart.stresses[0] < 150 == chart.use
    volts, power = fit.data.covariates["voltage"].values, fit.inference.point[3]
    moved = fit.data.lower * (100 / volts) ** power
    np.testing.assert_allclose(np.sort(chart.units[1]), np.sort(moved), rtol=1e-6)
    ax = plots.plot_life_stress(fit, new_axis(), "temperature", given)
    x, y = ax.transScale.transform(ax.lines[0].get_xydata()).T
    np.testing.assert_allclose(np.diff(y) / np.diff(x), -fit.inference.point[2] / np.log(10))


def test_residuals_are_each_units_place_in_its_own_distribution():
    chart, fit = plots.residual_chart(capacitors()), capacitors()
    rows = np.searchsorted(fit.data.row, chart.units.row)
    middle = log_median(*(column.values[rows] for column in fit.data.covariates.values()))
    truth = stats.norm(middle, fit.inference.point[1]).cdf(np.log(fit.data.lower[rows]))
    np.testing.assert_allclose(chart.shares, truth, rtol=1e-6)


def test_a_contrast_is_the_factor_over_the_range_tested():
    heat, volts = (change.contrasts[0] for change in changes(capacitors()))
    assert heat.factor[0] == pytest.approx(np.exp(log_median(180, 250) - log_median(170, 250)))
    assert volts.factor[0] == pytest.approx((350 / 200) ** capacitors().inference.point[3])
    answer = effects_finding(Phrases(capacitors())).answer
    assert "voltage from 200 to 350 divides every percentile of life" in answer
    assert f"and the median, by {1 / volts.factor[0]:.2f}" in answer


def test_an_effect_on_a_weight_is_told_and_drawn_as_shares():
    rng = np.random.default_rng(1)
    line, colour = np.repeat(["east", "west"], 200), np.tile(["red", "blue"], 200)
    is_weak = np.r_[np.arange(200) < 20, np.arange(200) < 80]
    lives = np.where(is_weak, rng.uniform(1, 9, 400), np.inf)
    table = table_of(lives, 1000, line=line, colour=colour)
    fit = lm.fit(table, "weibull+immortal", "mle", effects=["p1 ~ line + colour"], seed=1)
    np.testing.assert_allclose(plots.level_chart(fit, "line").values[0], [0.1, 0.4], rtol=1e-3)
    answer = effects_finding(Phrases(fit)).answer
    assert "from 10% to 40%: it multiplies the odds by 6.00" in answer
    assert "no clear effect of colour" in answer


def test_a_column_may_be_both_a_factor_and_a_number():
    effects = ["life ~ factor(voltage)", "sigma ~ voltage"]
    fit = lm.fit("glass_capacitors", "lognormal", "mle", effects=effects, seed=1)
    asked = fit.predict(given={"voltage": 300}, b_life=10)["b_life"]["10"]["estimate"]
    assert plots.level_chart(fit).values[0, 2] == pytest.approx(asked)


def test_lots_stand_side_by_side_with_a_new_one():
    fit = lots()
    chart = plots.level_chart(fit)
    assert chart.levels[0] == HOSTILE
    draws = fit.model.values(fit.inference.draws.reshape(-1, len(fit.model.free)))
    tenth = draws["scale"] * np.exp(draws["life:lot[a]"]) * (-np.log(0.9)) ** (1 / draws["shape"])
    own = chart.values[:, chart.levels.index("a")]
    np.testing.assert_allclose(own, np.quantile(tenth, [0.5, 0.025, 0.975]), rtol=0.03)
    assert chart.new_lot[1] < chart.values[0].min() < chart.values[0].max() < chart.new_lot[2]
    plots.plot_levels(fit, new_axis()).figure.savefig(io.BytesIO())  # fails on mathematics


def test_lots_have_a_table_of_their_own_and_stay_text():
    text, page = fit_text(lots()), render_report(lots())
    assert "life:lot[a] ~" not in text
    assert text.index(f"\n{HOSTILE} ") < text.index("\ne ")
    assert "<b>" not in page
    assert "For a new lot: one unit in ten" in text_of(page)


def test_every_output_states_its_conditions():
    fit = capacitors()
    fit = replace(fit, options=replace(fit.options, given={"temperature": 150.0, "voltage": 100.0}))
    page = text_of(render_report(fit))
    for text in (" ".join(fit_text(fit).split()), text_of(render_summary(fit)), page):
        assert "reference condition: temperature = 174.9 °C, voltage = 269.2" in text
        assert "use condition: temperature = 150 °C, voltage = 100" in text
    tenth = np.exp(log_median(150, 100) + stats.norm.ppf(0.1) * fit.inference.point[1])
    assert f"one unit in ten fails by {float(f'{tenth:.3g}'):,.0f} h" in page
    assert page.index("What affects life?") < page.index("How reliable is it in use?")


def test_a_plot_that_does_not_suit_the_fit_says_which_does():
    with pytest.raises(InputError, match="plot_levels"):
        plots.plot_life_stress(lots(), new_axis())
    with pytest.raises(InputError, match="plot_life_stress"):
        plots.plot_levels(capacitors(), new_axis())
    with pytest.raises(InputError, match="Did you mean 'voltage'"):
        plots.plot_life_stress(capacitors(), new_axis(), "voltge")
    with pytest.raises(InputError, match="the fit itself"):
        plots.plot_residuals(lots().given({}), new_axis())


def test_a_moved_fit_keeps_no_quantity_of_its_old_condition():
    asked = {"given": {"temperature": 130}, "quantities": "b_life(10)", "require": "b_life(10)>1e4"}
    law = "life ~ arrhenius(temperature)"
    fit = lm.fit("motorettes_class_b", "lognormal", "mle", effects=law, seed=1, **asked)
    assert repr(fit.given({"temperature": 130})) == repr(fit)
    moved = fit.given({"temperature": 200})
    assert "b_life" not in repr(moved)
    assert not {"quantities", "requirements"} & set(moved.to_dict())


def test_a_fit_at_a_new_lot_never_passes_it_off_as_a_lot_of_the_data():
    new = lots().given({})
    chart, expected = plots.survival_chart(new), plots.survival_chart(lots(), given={})
    assert chart.condition == "For a new lot"
    np.testing.assert_array_equal(chart.observed.times, expected.observed.times)
    for call in (new.loo_pit, new.to_idata, new.plot_predictive_check):
        with pytest.raises(InputError, match="every lot"):
            call()
    with pytest.raises(InputError, match="every lot"):
        plots.survival_chart(new, given={"lot": "a"})
    np.testing.assert_array_equal(lots().given({"lot": "a"}).loo_pit(), lots().loo_pit())


def test_the_life_stress_plot_reaches_a_use_stress_typed_in_another_case():
    chart = plots.life_stress_chart(capacitors(), "temperature", given={"Temperature": 100})
    assert chart.stresses.min() < chart.use == 100
