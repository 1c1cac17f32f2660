"""The level exceeded once in so many periods, for floods and other maxima."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.interpretation.covariate_profile import CovariateProfile
from lifemix.interpretation.figure_values import life_band
from lifemix.report.measure import with_unit
from lifemix.report.plots import style
from lifemix.report.plots.observed import observe
from lifemix.report.plots.plot_data import Fits, NamedCurve, condition_note, named_fits
from lifemix.results.result import Result
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 60  # along a curve
_BEYOND = 5  # times the longest period in the data


@dataclass(frozen=True, eq=False)
class ReturnLevelChart:
    """The fitted and observed return levels against the return period."""

    periods: Floats
    levels: tuple[NamedCurve, ...]  # one for each fit
    band: tuple[Floats, Floats]  # of the first
    observed: tuple[Floats, Floats]  # periods and levels


def return_level_chart(fits: Fits, longest: float | None = None) -> ReturnLevelChart:
    """The numbers behind `plot_return_level`."""
    if longest is not None and not 2 <= longest <= 1e12:
        raise InputError(f"longest is a return period from 2 to 1e12, unlike {longest!r}.")
    named = named_fits(fits)
    points = [CovariateProfile.of(fit) for _, fit in named]
    levels: Floats = np.empty(0)
    below: Floats = np.empty(0)
    if (rows := points[0].comparable_rows()) is not None:
        levels, below = observe(points[0].conditioned, rows).plotting_positions()
    seen = 1 / (1 - below)
    periods = 1 + np.geomspace(0.01, (longest or _BEYOND * seen.max(initial=20)) - 1, _POINTS)
    bands = [life_band(at.conditioned, 1 - 1 / periods) for at in points]
    curves = (NamedCurve(name, band[0]) for (name, _), band in zip(named, bands, strict=True))
    return ReturnLevelChart(periods, tuple(curves), (bands[0][1], bands[0][2]), (seen, levels))


def plot_return_level(fits: Fits, ax: Axes | None = None, longest: float | None = None) -> Axes:
    """Draw the level that is exceeded once in so many observations, as for floods.

    Parameters
    ----------
    fits : Fit, list of Fit or dict of Fit
        Fits to one data set. A dict's keys name them in the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    longest : float, optional
        The longest return period. The default is five times the longest that the data show.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("floyd_river", "lognormal", "mle", seed=1)
    >>> ax = lm.plots.plot_return_level(fit, longest=200)
    """
    fits = fits if isinstance(fits, Result | Mapping) else list(fits)
    chart, first = return_level_chart(fits, longest), named_fits(fits)[0][1]
    panel, (periods, levels) = style.Panel(ax), chart.observed
    for number, curve in enumerate(chart.levels):
        look = style.stroke(number - 1) if number else {}
        panel.line(chart.periods, curve.values, curve.name, lw=1.8, **look)
    low, high = np.minimum(chart.band, style.LARGEST_DRAWN)
    area = panel.band(chart.periods, low, high)
    panel.entries.insert(1, (area, f"Its {level_text(first.options.level)} band"))
    panel.points(periods, levels, "Data" if periods.size else None, ms=4, zorder=3)
    shown = np.concatenate([levels, *(curve.values for curve in chart.levels)])
    shown = shown[np.isfinite(shown) & (shown > 0)]
    least, top = levels.min(initial=np.median(shown)), shown.max()
    panel.ax.set(xscale="log", xlim=(1, chart.periods[-1]))
    if top > 12 * least:
        panel.ax.set(yscale="log", ylim=(least / 1.5, min(max(high.max(), top), 4 * top) * 1.1))
    else:
        panel.ax.set_ylim(0, min(max(high.max(), top), 1.5 * top) * 1.05)
    style.plain_ticks(panel.ax.xaxis, 8)
    style.plain_ticks(panel.ax.yaxis)
    label, note = with_unit("Level", first.data.unit), condition_note(CovariateProfile.of(first))
    return panel.finish("Return levels", "Return period (observations)", label, note)
