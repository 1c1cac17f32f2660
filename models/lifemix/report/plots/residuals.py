"""Residuals, which put the units of every condition on one scale."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.errors import InputError, unknown_name
from lifemix.interpretation.condition_groups import require_own_effects, residual_rows
from lifemix.interpretation.covariate_profile import spread_rows
from lifemix.report.conditions import column_label
from lifemix.report.plots import style
from lifemix.report.plots.observed import ObservedCurve, observe_rows
from lifemix.report.plots.papers import ProbabilityPaper, paper_for
from lifemix.results.result import Result
from lifemix.rows.covariates import changing
from lifemix.rows.table import Data
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 12  # labels that fit along the axis


@dataclass(frozen=True, eq=False)
class ResidualChart:
    observed: ObservedCurve  # of the residuals, which are unit exponential if the model is right
    units: Data  # those drawn one by one
    shares: (
        Floats  # of units at the same condition that the fit expects to fail before each of them
    )
    has_failed: Bools


def residual_chart(result: Result) -> ResidualChart:
    """The numbers behind `plot_residuals`."""
    if result.model.effects:
        require_own_effects(result)
    rows = residual_rows(result)
    seen = observe_rows(rows, result.options.level, lambda spent: np.exp(-spent))
    units = rows.take(spread_rows(rows))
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
    chart, paper, ax = residual_chart(result), paper_for(result), style.axis_or_new(ax)
    if against is None:
        _draw_together(ax, chart.observed, paper, level_text(result.options.level))
    else:
        _draw_against(ax, result, chart, paper, against)
    return ax


def _draw_together(ax: Axes, seen: ObservedCurve, paper: ProbabilityPaper, level: str) -> None:
    spent, failed = seen.plotting_positions()
    expected = -np.expm1(-spent)
    shown = np.concatenate([expected, failed]) if failed.size else np.array([0.01, 0.5])
    for axis in "xy":
        paper.rule(ax, shown.clip(1e-9, 1 - 1e-9), most=8, axis=axis)
    (line,) = ax.plot(ax.get_xlim(), ax.get_xlim(), color=style.FITTED, lw=1.6)
    size = 4.0 if failed.size < 200 else 2.2
    (dots,) = ax.plot(expected, failed, "o", ms=size, mec=style.INK, mfc="white", mew=0.8)
    entries: list[tuple[Any, str]] = [(line, "A right model"), (dots, "Failures")]
    if seen.band is not None and seen.times.size:
        for end in seen.band:
            look: Any = {"where": "post", "color": style.GREY, "lw": 0.8, "dashes": (1.5, 1.5)}
            (edge,) = ax.step(-np.expm1(-seen.times), 1 - end, **look)
        entries.append((edge, f"{level} band of the data"))
    style.dress(
        ax, "Residuals of all units", "Share failed, by the fit", "Share failed, in the data"
    )
    style.legend(ax, entries, "upper left")


def _draw_against(
    ax: Axes, result: Result, chart: ResidualChart, paper: ProbabilityPaper, name: str
) -> None:
    coding = next(c for c in result.model.effects.codings if c.variable.column == name)
    places = values = chart.units.covariates[name].values
    if coding.levels is not None:
        places = coding.numbers(chart.units.covariates[name])
        named = range(0, len(coding.levels), -(-len(coding.levels) // _MOST_NAMED))
        labels = [style.one_line(coding.levels[place], 12) for place in named]
        turned = 45 * (sum(map(len, labels)) > 36)
        ax.set_xticks(named, labels, parse_math=False, rotation=turned)
    elif coding.variable.function == "log" and values.max() > 12 * values.min():
        ax.set_xscale("log")
    shares = chart.shares.clip(1e-9, 1 - 1e-9)
    entries = style.units(ax, places, shares, chart.has_failed)
    if coding.levels is None:
        style.plain_ticks(ax.xaxis, 5)
    ax.axhline(0.5, color=style.FITTED, lw=1.2)
    failures = shares[chart.has_failed]
    paper.rule(ax, np.append(failures, [0.1, 0.5, shares.max()]), most=8)
    style.dress(
        ax, f"Residuals against {name}", column_label(coding), "Share expected to fail sooner"
    )
    style.legend(ax, entries)
