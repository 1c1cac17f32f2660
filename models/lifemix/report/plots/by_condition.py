"""The data of each condition beside the fit at that condition."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.interpretation.condition_groups import ConditionGroup, condition_groups
from lifemix.interpretation.covariate_profile import CovariateProfile
from lifemix.prediction import band
from lifemix.report.measure import axis_label, measure_of
from lifemix.report.plots import style
from lifemix.report.plots.observed import ObservedCurve, observed_curve
from lifemix.report.plots.papers import paper_for
from lifemix.report.plots.plot_data import NamedCurve
from lifemix.report.plots.style import Panel
from lifemix.report.wording import coding_of, column_unit, condition_text, value_text
from lifemix.results.result import Result
from lifemix.rows.covariates import as_written, changing
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_OVERLAID, MOST_PANELS = len(style.COLOURS), 16  # more panels would be too small to read
_POINTS = 70  # along a curve
_MARKERS = "osD^vP"


@dataclass(frozen=True, eq=False)
class ConditionChart:
    """The fitted CDF and the nonparametric curve of the units at one condition."""

    times: Floats
    failed: NamedCurve  # the fitted share, under the condition's name
    band: tuple[Floats, Floats]
    observed: ObservedCurve
    failures: int


def condition_charts(
    result: Result, most: int = MOST_PANELS, reaching: Sequence[float] = ()
) -> list[ConditionChart]:
    """The numbers behind `plot_conditions`: a chart for each condition tested.

    More than `most` conditions are merged into four groups. The curves span the data, and any ages
    in `reaching`.
    """
    groups, data = condition_groups(result, most), result.data
    ages = data.last_seen[data.last_seen > 0]
    oldest = float(ages.max())
    first = float(data.upper.min(initial=oldest / 2))
    times = np.geomspace(min([first / 2, *reaching]), max([oldest * 1.5, *reaching]), _POINTS)
    for column in changing(data.covariates).values():  # the curves bend where a step starts
        starts = np.unique(column.profiles.starts if column.profiles else ())
        starts = starts[(times[0] < starts) & (starts < times[-1])]
        even = np.linspace(times[0], oldest * 1.1, _POINTS)
        times = np.union1d(times, np.append(even, starts[:: 1 + starts.size // _POINTS]))

    def chart(place: int, group: ConditionGroup) -> ConditionChart:
        failed, low, high = group.failed_by(times)
        seen = observed_curve(group.rows, result.options.level, lambda t: 1 - group.failed_by(t)[0])
        extreme = {0: " (shortest)", len(groups) - 1: " (longest)"}.get(place, "")
        name = _name(group) or f"Group {place + 1} by fitted life{extreme}"
        return ConditionChart(times, NamedCurve(name, failed), (low, high), seen, group.rows.failed)

    return [chart(*each) for each in enumerate(groups)]


def overlay_probability(result: Result, ax: Axes | None, paper: str | None) -> Axes:
    """Draw every condition on one probability plot, with the use condition if the fit has one."""
    use, sheet = CovariateProfile.of(result), paper_for(result, paper)
    ages, failure_ages = use.equivalent_ages()
    oldest = float(ages.max())
    reaching = [float(failure_ages.min(initial=oldest)) / 2, oldest * 1.5] * use.is_stated
    charts, panel = condition_charts(result, MOST_OVERLAID, reaching), Panel(ax)
    times = charts[0].times
    for number, chart in enumerate(charts):
        colour = style.stroke(number)["color"]
        line = panel.line(times, chart.failed.values, color=colour, lw=1.4)
        panel.add((line, _points(panel, chart, _MARKERS[number], colour)), _caption(chart))
    if use.is_stated:
        curve = band(use.conditioned, "cdf", times)
        line = panel.line(times, curve.estimate, lw=2)
        area = panel.band(times, curve.low, curve.high)
        panel.add((area, line), f"In use: {condition_text(result.model, use.condition)}")
    panel.ax.set(xscale="log", xlim=times[[0, -1]])
    sheet.scale_axis(panel.ax, _shares_to_show(charts))
    style.plain_ticks(panel.ax.xaxis)
    note = f"Marks are the data{_joined(charts)}, and lines the fit"
    return panel.finish(sheet.title, axis_label(result), measure_of(result).below, note, "below")


def overlay_survival(result: Result, ax: Axes | None) -> Axes:
    """Draw every condition's survival curve on one axis."""
    charts, panel = condition_charts(result, MOST_OVERLAID), Panel(ax)
    first, last = charts[0].times[[0, -1]]
    is_log = max(each.observed.last for each in charts) > 5 * min(c.observed.last for c in charts)
    for number, chart in enumerate(charts):
        look, (low, high) = style.stroke(number), chart.band
        start = slice(int(is_log), None)
        times, surviving = np.r_[0, chart.times][start], np.r_[1, 1 - chart.failed.values][start]
        panel.line(times, surviving, chart.failed.name if charts[1:] else None, lw=1.8, **look)
        panel.band(chart.times, 1 - high, 1 - low, color=look["color"], alpha=0.1)
        panel.line(*chart.observed.steps(first * is_log), color=look["color"], lw=0.9)
    level = level_text(result.options.level)
    panel.ax.set_xscale("log" if is_log else "linear")
    style.survival_axis(panel.ax, 1.1 * float(_shares_to_show(charts).max()))
    panel.ax.set_xlim(*((first, last) if is_log else (0, last / 1.4)))
    style.plain_ticks(panel.ax.xaxis)
    note = f"Steps are the data{_joined(charts)}, and dashes the fit, with {level} bands"
    return panel.finish("Survival", axis_label(result), measure_of(result).above, note)


def plot_conditions(result: Result, ax: Any = None, paper: str | None = None) -> Any:
    """Draw a probability plot with a band for each condition that was tested.

    More than 16 conditions are merged into four groups.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : array of Axes, optional
        One axis for each condition. The default is a new figure.
    paper : {"weibull", "lognormal"}, optional
        The default is lognormal paper if every component is lognormal, and otherwise Weibull paper.

    Returns
    -------
    array of Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> law = "life ~ arrhenius(temperature)"
    >>> fit = lm.fit("motorettes_class_b", "lognormal", "mle", effects=law, seed=1)
    >>> ax = lm.plots.plot_conditions(fit)
    """
    charts, sheet = condition_charts(result), paper_for(result, paper)
    if ax is None:
        ax = grid(style.new_figure(), len(charts))
    if np.size(ax) < len(charts):
        raise InputError(f"Give one axis for each of the {len(charts)} conditions, or none.")
    shares = _shares_to_show(charts)
    for chart, panel in zip(charts, map(Panel, np.ravel(ax)), strict=False):
        panel.line(chart.times, chart.failed.values, lw=1.6)
        panel.band(chart.times, *chart.band)
        _points(panel, chart, "o", style.INK)
        panel.ax.set(xscale="log", xlim=chart.times[[0, -1]])
        sheet.scale_axis(panel.ax, shares, most=7)
        style.plain_ticks(panel.ax.xaxis, 3)
        panel.finish("", axis_label(result), measure_of(result).below, _caption(chart), wrap=30)
    return ax


def grid(figure: Figure, count: int) -> Any:
    """An axis for each of `count` conditions, on an empty figure."""
    return style.grid(figure, count, 4 if count in (7, 8) or count > 9 else 3, (2.7, 2.4))


def _joined(charts: list[ConditionChart]) -> str:
    """A note for a caption, if truncation made any nonparametric curve rely on the fit."""
    return " (truncated, so joined to the fit)" * any(each.observed.is_joined for each in charts)


def _caption(chart: ConditionChart) -> str:
    return chart.failed.name + ": no failures" * (not chart.failures)


def _points(panel: Panel, chart: ConditionChart, marker: str, colour: str) -> Any:
    times, failed = chart.observed.plotting_positions()
    size = 4.5 if times.size < 100 else 2.2
    return panel.points(times, failed, marker=marker, ms=size, mec=colour, mew=0.9)


def _shares_to_show(charts: list[ConditionChart]) -> Floats:
    """The plotting positions of all the charts, which set the range of the probability axis."""
    shares = np.concatenate([chart.observed.plotting_positions()[1] for chart in charts])
    return shares if shares.size > 1 else np.append(shares, [0.01, 0.5])


def _name(group: ConditionGroup) -> str:
    """A group's condition or range of stress as text. Empty if it is defined by fitted life."""
    model, stated = group.fit.model, dict[str, float | str]()
    columns = as_written({name: group.rows.covariates[name] for name in group.columns})
    if group.columns and not columns:
        return "All units"
    for name, column in columns.items():
        low, high = float(column.values.min()), float(column.values.max())
        stated[name] = column.levels[int(low)] if column.levels else low
        if low < high:
            unit = column_unit(coding_of(model, name))
            return f"{name} = {value_text(low)} to {value_text(high, unit)}"
    return condition_text(model, stated, lot="")
