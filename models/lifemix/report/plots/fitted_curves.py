"""Plots of curves against time: survival, probability, hazard, density and the CDF."""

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
from lifemix.report.plots.style import Panel
from lifemix.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    chart, panel = plot_data.survival_chart(result, given), Panel(ax)
    _draw(panel, chart)
    drop = 1 - float(np.nanmin(_main_values(chart)))
    if seen := chart.observed:
        _draw_steps(panel, seen, is_survival=True)
        if seen.band and seen.times.size:
            ends = [np.append(end, end[-1]) for end in seen.band]
            panel.data_band(np.append(seen.times, seen.last), ends, chart.band_name)
        drop = max(drop, seen.share_failed)
    style.survival_axis(panel.ax, drop)
    return _finish(panel, chart)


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
    chart, panel = plot_data.probability_chart(result, paper, given), Panel(ax)
    assert chart.whole
    _draw(panel, chart)
    shown = _main_values(chart).clip(1e-4, 0.99)
    if seen := chart.observed:
        times, failed = seen.plotting_positions()
        size = 4.0 if times.size < 200 else 2.2
        panel.points(times, failed, f"Data ({seen.name})", ms=size, zorder=2.5)
        shown = failed if failed.size > 1 else shown
    paper_for(result, paper).scale_axis(panel.ax, shown, float(chart.whole.values[-1]))
    return _finish(panel, chart)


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
    return _plot_rate(plot_data.hazard_chart(result, given), Panel(ax), may_be_log=True)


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
    return _plot_rate(plot_data.density_chart(result, given), Panel(ax), may_be_log=False)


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
    chart, panel = plot_data.ecdf_chart(fits), Panel(ax)
    assert chart.observed
    _draw_steps(panel, chart.observed, is_survival=False)
    _draw(panel, chart)
    panel.ax.set_ylim(bottom=0)
    style.percent_ticks(panel.ax.yaxis)
    return _finish(panel, chart)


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
    chart, panel = plot_data.distribution_chart(known, what), Panel(ax)
    if what != "survival":
        return _plot_rate(chart, panel, may_be_log=what == "hazard")
    _draw(panel, chart)
    panel.ax.set_ylim(-0.02, 1.02)
    style.percent_ticks(panel.ax.yaxis)
    return _finish(panel, chart)


def _plot_rate(chart: CurveChart, panel: Panel, may_be_log: bool) -> Axes:
    """Draw a hazard, density or mean residual life, with limits set by the whole model's curve.

    The limits leave out the extremes: a rate may be infinite at 0, and a component's enormous.
    """
    assert chart.whole
    _draw(panel, chart)
    ax, values = panel.ax, chart.whole.values
    is_shown = np.isfinite(values) & (values > 0)
    if not is_shown.any():
        words = "Infinite at every age" if np.isinf(values).all() else "Too small or large to draw"
        ax.text(0.5, 0.5, words, ha="center", color=style.GREY, transform=ax.transAxes)
        ax.set_yticks([])
        panel.entries.clear()
        return _finish(panel, chart)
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
    return _finish(panel, chart)


def _draw(panel: Panel, chart: CurveChart) -> None:
    """Draw a chart's main curve, its band and its parts."""
    if chart.is_log_time:
        panel.ax.set_xscale("log")
    if chart.whole:
        panel.line(chart.times, _drawable(chart.whole.values), chart.whole.name, lw=2, zorder=3)
    if chart.band:
        low, high = map(_drawable, chart.band)
        panel.band(chart.times, low, high, chart.band_name)
    for number, part in enumerate(chart.parts):
        look = style.stroke(number)
        panel.line(chart.times, _drawable(part.values), part.name, lw=1.6, zorder=3.5, **look)


def _draw_steps(panel: Panel, seen: ObservedCurve, is_survival: bool) -> None:
    """Draw a nonparametric curve, with a tick at each censoring time."""
    times, surviving = seen.steps(seen.first / 2 if panel.ax.get_xscale() == "log" else 0.0)
    shares = surviving if is_survival else 1 - surviving
    panel.line(times, shares, f"Data ({seen.name})", color=style.INK, lw=1, zorder=4)
    if seen.censored.size:
        heights = np.interp(seen.censored, times, shares)
        look = {"ls": "", "marker": "|", "color": style.INK, "ms": 6, "mew": 0.7, "zorder": 4}
        panel.line(seen.censored, heights, "Last seen working", **look)


def _finish(panel: Panel, chart: CurveChart) -> Axes:
    """Set the time axis, and add the labels and a legend of the curves that are in view."""
    panel.ax.set_xlim(chart.times[0] if chart.is_log_time else 0, chart.times[-1])
    style.plain_ticks(panel.ax.xaxis)
    in_view = [entry for entry in panel.entries if _is_in_view(panel.ax, entry[0])]
    panel.entries = in_view if len(in_view) > 1 else []
    return panel.finish(chart.title, chart.x_label, chart.y_label, chart.condition)


def _is_in_view(ax: Axes, drawn: Any) -> bool:
    """Whether any of a line lies within the axis limits. A rare component's curve may not."""
    if not hasattr(drawn, "get_ydata"):
        return True
    (low, high), heights = ax.get_ylim(), np.asarray(drawn.get_ydata(), dtype=float)
    return bool((heights <= high).any() and (heights >= low).any())


def _main_values(chart: CurveChart) -> Floats:
    """The fitted curve and the ends of its band, in one array."""
    assert chart.whole
    return np.concatenate([chart.whole.values, *(chart.band or ())])


def _drawable(values: Floats) -> Floats:
    """`values`, with NaN for any that are too large for matplotlib."""
    return np.where(abs(values) < style.LARGEST_DRAWN, values, np.nan)
