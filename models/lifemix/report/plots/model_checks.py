"""Checks of a model against its data: Cox–Snell residuals, and the posterior predictive check."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.errors import InputError, unknown_name
from lifemix.interpretation.condition_groups import residual_rows
from lifemix.interpretation.covariate_profile import thinned_rows
from lifemix.interpretation.replicates import replicated_data
from lifemix.report.measure import axis_label, measure_of
from lifemix.report.plots import style
from lifemix.report.plots.observed import ObservedCurve, observed_curve
from lifemix.report.plots.papers import paper_for
from lifemix.report.plots.style import Panel
from lifemix.report.wording import coding_of, column_label
from lifemix.results.result import Result, require_every_lot
from lifemix.rows.covariates import changing
from lifemix.rows.table import Data
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 12  # labels that fit along the axis
_USUAL_REPEATS, _FEWEST_REPEATS = 100, 10
_USUAL_LIVES = 2_000_000  # over all repeats: about two seconds of simulation
_MOST_REPEATS = 10_000  # more lines than a figure can show


@dataclass(frozen=True, eq=False)
class ResidualChart:
    """A fit's Cox–Snell residuals: their nonparametric curve, and each unit's fitted CDF."""

    observed: ObservedCurve  # of the residuals, which are unit exponential if the model is right
    units: Data  # those drawn one by one
    shares: Floats  # of the units at each one's condition that the fit expects to fail sooner
    has_failed: Bools


def residual_chart(result: Result) -> ResidualChart:
    """The numbers behind `plot_residuals`."""
    require_every_lot(result)
    rows = residual_rows(result)
    seen = observed_curve(rows, result.options.level, lambda hazards: np.exp(-hazards))
    units = rows.take(thinned_rows(rows))
    lower, upper, horizon = (
        -np.expm1(units.entry - np.maximum(ends, units.entry))
        for ends in (units.lower, units.last_seen, units.horizon)
    )
    return ResidualChart(seen, units, (lower + upper) / 2 / horizon, ~units.is_censored)


def plot_residuals(result: Result, ax: Axes | None = None, against: str | None = None) -> Axes:
    """Draw the Cox–Snell residuals, which put the units of every condition on one scale.

    The share of units seen to fail is set against the share that the fit expects.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    against : str, optional
        A column that an effect uses. Each unit's residual is then drawn against it.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> law = "life ~ arrhenius(temperature)"
    >>> fit = lm.fit("motorettes_class_b", "lognormal", "mle", effects=law, seed=1)
    >>> ax = lm.plots.plot_residuals(fit, against="temperature")
    """
    columns = result.model.effects.columns
    if against is not None and against not in columns:
        raise unknown_name("column of an effect", str(against), columns)
    if against in changing(result.data.covariates):
        raise InputError(
            f"{against} changes with time, so later failures have other values of it even if the "
            "model is right. Leave out `against`, or use plot_conditions."
        )
    chart, panel = residual_chart(result), Panel(ax)
    if against is None:
        return _draw_together(panel, result, chart.observed)
    return _draw_against(panel, result, chart, against)


def _draw_together(panel: Panel, result: Result, seen: ObservedCurve) -> Axes:
    """Draw the residuals' nonparametric CDF against the one that the model implies."""
    hazards, failed = seen.plotting_positions()
    expected = -np.expm1(-hazards)
    shown = np.concatenate([expected, failed]) if failed.size else np.array([0.01, 0.5])
    for axis in "xy":
        paper_for(result).scale_axis(panel.ax, shown.clip(1e-9, 1 - 1e-9), most=8, axis=axis)
    panel.line(panel.ax.get_xlim(), panel.ax.get_xlim(), "A right model", lw=1.6)
    panel.points(expected, failed, "Failures", ms=4.0 if failed.size < 200 else 2.2)
    if seen.band and seen.times.size:
        name = f"{level_text(result.options.level)} band"
        panel.data_band(-np.expm1(-seen.times), [1 - end for end in seen.band], name)
    labels = "Share failed, by the fit", "Share failed, in the data"
    return panel.finish("Residuals of all units", *labels, place="upper left")


def _draw_against(panel: Panel, result: Result, chart: ResidualChart, name: str) -> Axes:
    """Draw each unit's fitted CDF against its value of the column `name`."""
    ax, coding = panel.ax, coding_of(result.model, name)
    places = chart.units.covariates[name].values
    if coding.levels is not None:
        places = coding.numbers(chart.units.covariates[name])
        named = range(0, len(coding.levels), -(-len(coding.levels) // _MOST_NAMED))
        labels = [style.one_line(coding.levels[place], 12) for place in named]
        turned = 45 * (sum(map(len, labels)) > 36)
        ax.set_xticks(named, labels, parse_math=False, rotation=turned)
    elif coding.variable.function == "log" and places.max() > 12 * places.min():
        ax.set_xscale("log")
    shares = chart.shares.clip(1e-9, 1 - 1e-9)
    panel.units(places, shares, chart.has_failed)
    if coding.levels is None:
        style.plain_ticks(ax.xaxis, 5)
    ax.axhline(0.5, color=style.FITTED, lw=1.2)
    failures = shares[chart.has_failed]
    paper_for(result).scale_axis(ax, np.append(failures, [0.1, 0.5, shares.max()]), most=8)
    title = f"Residuals against {name}"
    return panel.finish(title, column_label(coding), "Share expected to fail sooner")


@dataclass(frozen=True, eq=False)
class PredictiveChart:
    """The nonparametric survival curves of the data and of tests simulated from the fit."""

    observed: ObservedCurve
    repeats: tuple[ObservedCurve, ...]


def predictive_chart(result: Result, repeats: int | None = None) -> PredictiveChart:
    """The curves of `plot_predictive_check`: `observed`, and one in `repeats` for each repeat."""
    if repeats is None:
        repeats = int(np.clip(_USUAL_LIVES // result.data.units, _FEWEST_REPEATS, _USUAL_REPEATS))
    if not isinstance(repeats, int | np.integer) or not 1 <= repeats <= _MOST_REPEATS:
        raise InputError(f"repeats is a whole number from 1 to {_MOST_REPEATS:,}, not {repeats!r}.")
    level = result.options.level
    simulated = (observed_curve(each, level) for each in replicated_data(result, repeats))
    return PredictiveChart(observed_curve(result.data, level), tuple(simulated))


def plot_predictive_check(
    result: Result, ax: Axes | None = None, repeats: int | None = None
) -> Axes:
    """Draw the data's Kaplan–Meier curve among those of tests simulated from the fit.

    Each repeat takes one draw of the parameters, and is censored, inspected and truncated as the
    real test was. If the model is right, the data's curve looks like one of the repeats.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    repeats : int, optional
        How many tests to simulate. The default is 100, or fewer with over 20,000 units.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
    >>> ax = lm.plots.plot_predictive_check(fit, repeats=10)
    """
    chart, panel = predictive_chart(result, repeats), Panel(ax)
    seen, ax = chart.observed, panel.ax
    start = seen.first / 2 if seen.spans_decades else 0.0
    opacity = float(np.clip(2 / np.sqrt(len(chart.repeats)), 0.05, 0.6))
    for curve in chart.repeats:
        panel.line(*curve.steps(start), lw=0.7, alpha=opacity)
    panel.line(*seen.steps(start), f"Data ({seen.name})", color=style.INK, lw=1.8, zorder=3)
    panel.line([], [], f"{len(chart.repeats):,} tests simulated from the fit", lw=0.9, alpha=0.7)
    # A heavy tail sends a few repeats far beyond the data, and those must not set the scale.
    end = max(seen.last, float(np.median([curve.last for curve in chart.repeats])))
    ax.set(xscale="log" if start else "linear", xlim=(start, end * (1.3 if start else 1.05)))
    style.survival_axis(ax, max(curve.share_failed for curve in (seen, *chart.repeats)))
    style.plain_ticks(ax.xaxis)
    notes = ["All conditions together"] if result.model.effects else []
    if seen.entry or result.data.is_truncated:
        notes.append("Only lives that truncation lets the test see")
    labels = axis_label(result), measure_of(result).above
    return panel.finish("Predictive check", *labels, ". ".join(notes))
