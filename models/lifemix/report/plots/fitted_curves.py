"""Draw curves against time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.distributions.distribution import Distribution
from lifemix.interpretation.covariate_profile import CovariateProfile
from lifemix.report.plots import by_condition, plot_data, style
from lifemix.report.plots.observed import ObservedCurve
from lifemix.report.plots.papers import paper_for
from lifemix.report.plots.plot_data import CurveChart, Given
from lifemix.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Entries = list[tuple[Any, str]]


def plot_survival(result: Result, ax: Axes | None = None, given: Given = None) -> Axes:
    """Draw the fitted survival curve over the data's Kaplan–Meier curve.

    The fit has a pointwise band, and each component has a dashed line. Interval and right-truncated
    data use Turnbull's curve. With effects and no stated condition, every condition is drawn.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    given : dict, optional
        With effects, the condition, such as ``{"temperature": 130}``. The default is the use
        condition, or else the reference condition.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
    >>> ax = lm.plots.plot_survival(fit)
    """
    has_groups = result.model.effects and not result.data.has_own_histories
    if has_groups and not CovariateProfile.of(result, given).is_stated:
        return by_condition.overlay_survival(result, ax)
    chart, ax = plot_data.survival_chart(result, given), style.axis_or_new(ax)
    entries = _draw(ax, chart) + _draw_steps(ax, chart.observed, is_survival=True)
    entries += _draw_steps_band(ax, chart)
    drop = 1 - min(float(np.nanmin(values)) for values in _main_values(chart))
    style.survival_axis(ax, max(drop, chart.observed.share_failed if chart.observed else 0.0))
    return _finish(ax, chart, entries)


def plot_probability(
    result: Result, ax: Axes | None = None, paper: str | None = None, given: Given = None
) -> Axes:
    """Draw the data and the fit on probability paper, where one family is a straight line.

    With effects, each condition has its own points and line, unless one is `given`. If stresses
    changed during the test, the ages are converted to one constant condition.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    paper : {"weibull", "lognormal"}, optional
        The default is lognormal paper if every component is lognormal, and otherwise Weibull paper.
    given : dict, optional
        With effects, the condition, such as ``{"temperature": 130}``. The default is the use
        condition, or else the reference condition.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
    >>> ax = lm.plots.plot_probability(fit, paper="lognormal")
    """
    is_unstated = given is None and result.model.condition is None
    if result.model.effects and is_unstated and not result.data.has_changing_stress:
        return by_condition.overlay_probability(result, ax, paper)
    chart, ax = plot_data.probability_chart(result, paper, given), style.axis_or_new(ax)
    assert chart.whole
    entries, shown = _draw(ax, chart), np.concatenate(_main_values(chart)).clip(1e-4, 0.99)
    if chart.observed:
        times, failed = chart.observed.plotting_positions()
        look: Any = {"ms": 4.0 if times.size < 200 else 2.2, "mew": 0.8, "zorder": 2.5}
        (dots,) = ax.plot(times, failed, "o", mec=style.INK, mfc="white", **look)
        entries.append((dots, f"Data ({chart.observed.name})"))
        shown = failed if failed.size > 1 else shown
    paper_for(result, paper).rule(ax, shown, float(chart.whole.values[-1]))
    return _finish(ax, chart, entries)


def plot_hazard(result: Result, ax: Axes | None = None, given: Given = None) -> Axes:
    """Draw the hazard: the failure rate among the units that have reached each age.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    given : dict, optional
        With effects, the condition, such as ``{"temperature": 130}``. The default is the use
        condition, or else the reference condition.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
    >>> ax = lm.plots.plot_hazard(fit)
    """
    return _plot_rate(plot_data.hazard_chart(result, given), style.axis_or_new(ax), True)


def plot_density(result: Result, ax: Axes | None = None, given: Given = None) -> Axes:
    """Draw the fitted density, and each component's weighted part of it.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    given : dict, optional
        With effects, the condition, such as ``{"temperature": 130}``. The default is the use
        condition, or else the reference condition.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
    >>> ax = lm.plots.plot_density(fit)
    """
    return _plot_rate(plot_data.density_chart(result, given), style.axis_or_new(ax), False)


def plot_ecdf(fits: plot_data.Fits, ax: Axes | None = None) -> Axes:
    """Draw several fits over the empirical distribution function, with their KS distances.

    Parameters
    ----------
    fits : Fit, list of Fit or dict of Fit
        Fits to one data set. A dict's keys name them in the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fits = [lm.fit("aarset", name, "mle", seed=1) for name in ("weibull", "lognormal")]
    >>> ax = lm.plots.plot_ecdf(fits)
    """
    chart, ax = plot_data.ecdf_chart(fits), style.axis_or_new(ax)
    entries = _draw_steps(ax, chart.observed, is_survival=False) + _draw(ax, chart)
    ax.set_ylim(bottom=0)
    style.percent_ticks(ax.yaxis)
    return _finish(ax, chart, entries)


def plot_distribution(known: Distribution, ax: Axes | None = None, what: str = "density") -> Axes:
    """Draw one curve of a distribution whose parameters are known.

    Parameters
    ----------
    known : Distribution
        As `lifemix.distribution` gives it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    what : {"density", "survival", "hazard", "mean_residual_life"}
        The curve.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> known = lm.distribution("weibull", shape=2, scale=1000)
    >>> ax = lm.plots.plot_distribution(known, what="hazard")
    """
    chart, ax = plot_data.distribution_chart(known, what), style.axis_or_new(ax)
    if what != "survival":
        return _plot_rate(chart, ax, may_be_log=what == "hazard")
    entries = _draw(ax, chart)
    ax.set_ylim(-0.02, 1.02)
    style.percent_ticks(ax.yaxis)
    return _finish(ax, chart, entries)


def _plot_rate(chart: CurveChart, ax: Axes, may_be_log: bool) -> Axes:
    """The whole model sets the limits: a rate may be infinite at 0, and a component's enormous."""
    assert chart.whole
    entries, values = _draw(ax, chart), chart.whole.values
    is_shown = np.isfinite(values) & (values > 0)
    if not is_shown.any():
        words = "Infinite at every age" if np.isinf(values).all() else "Too small or large to draw"
        ax.text(0.5, 0.5, words, ha="center", color=style.GREY, transform=ax.transAxes)
        ax.set_yticks([])
        return _finish(ax, chart, [])
    values = values[is_shown]
    low, middle, high = np.quantile(values, [0.1, 0.5, 1]).tolist()
    highest = float(np.nanmax([high, *(chart.band[1][is_shown] if chart.band else ())]))
    dips = values[:-1].min() < values[0] / 1.5
    if chart.is_log_time or (may_be_log and dips and high > 25 * low):
        ax.set_yscale("log")
        least = max(float(values.min()), low / 100, high / 1e6)
        ax.set_ylim(least / 4, min(highest, 8 * high) * 1.5)
    else:
        later = float(values[values.size // 25 :].max())
        high = min(high, max(2 * later, 3 * middle))
        ax.set_ylim(0, 1.1 * min(highest, 1.6 * high))
    style.plain_ticks(ax.yaxis)
    return _finish(ax, chart, entries)


def _draw(ax: Axes, chart: CurveChart) -> _Entries:
    entries: _Entries = []
    if chart.is_log_time:
        ax.set_xscale("log")
    if chart.whole:
        (line,) = ax.plot(
            chart.times, _tame(chart.whole.values), color=style.FITTED, lw=2, zorder=3
        )
        entries.append((line, chart.whole.name))
    if chart.band:
        low, high = map(_tame, chart.band)
        area = ax.fill_between(chart.times, low, high, color=style.FITTED, alpha=0.17, lw=0)
        entries.append((area, chart.band_name))
    for number, part in enumerate(chart.parts):
        (line,) = ax.plot(
            chart.times, _tame(part.values), lw=1.6, zorder=3.5, **style.stroke(number)
        )
        entries.append((line, part.name))
    return entries


def _draw_steps(ax: Axes, seen: ObservedCurve | None, is_survival: bool) -> _Entries:
    if seen is None:
        return []
    times, surviving = seen.steps()
    shares = surviving if is_survival else 1 - surviving
    if ax.get_xscale() == "log":
        times = np.maximum(times, seen.first / 2)
    (line,) = ax.plot(times, shares, color=style.INK, lw=1, zorder=4)
    entries: _Entries = [(line, f"Data ({seen.name})")]
    if seen.censored.size:
        heights = np.interp(seen.censored, times, shares)
        (marks,) = ax.plot(seen.censored, heights, "|", color=style.INK, ms=6, mew=0.7, zorder=4)
        entries.append((marks, "Last seen working"))
    return entries


def _draw_steps_band(ax: Axes, chart: CurveChart) -> _Entries:
    """Lines, since a second shaded band would hide the fit's."""
    seen = chart.observed
    if seen is None or seen.band is None or not seen.times.size:
        return []
    for end in seen.band:
        (line,) = ax.step(
            np.append(seen.times, seen.last),
            np.append(end, end[-1]),
            where="post",
            color=style.GREY,
            lw=0.8,
            dashes=(1.5, 1.5),
        )
    return [(line, f"{chart.band_name} of the data")]


def _finish(ax: Axes, chart: CurveChart, entries: _Entries) -> Axes:
    ax.set_xlim(chart.times[0] if chart.is_log_time else 0, chart.times[-1])
    style.plain_ticks(ax.xaxis)
    style.dress(ax, chart.title, chart.x_label, chart.y_label, chart.condition)
    entries = [entry for entry in entries if _is_in_view(ax, entry[0])]
    if len(entries) > 1:
        style.legend(ax, entries)
    return ax


def _is_in_view(ax: Axes, drawn: Any) -> bool:
    """A rare component's own curve may lie wholly off the plot, and then needs no legend."""
    if not hasattr(drawn, "get_ydata"):
        return True
    (low, high), heights = ax.get_ylim(), np.asarray(drawn.get_ydata(), dtype=float)
    return bool((heights <= high).any() and (heights >= low).any())


def _main_values(chart: CurveChart) -> list[Floats]:
    return [*([chart.whole.values] if chart.whole else []), *(chart.band or ())]


def _tame(values: Floats) -> Floats:
    """Matplotlib's arithmetic on limits overflows near the largest float."""
    return np.where(abs(values) < 1e200, values, np.nan)
