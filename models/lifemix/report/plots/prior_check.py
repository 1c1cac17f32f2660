"""Draw the survival curves and the lives that priors imply."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.interpretation.prior_lives import PriorLives
from lifemix.report.measure import with_unit
from lifemix.report.plots import style
from lifemix.report.wording import lives_note
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVES_DRAWN = 40  # few enough to follow each by eye
_POINTS, _BINS = 200, 50  # along a curve, and in a histogram


def plot_prior_lives(lives: PriorLives, ax: Any = None) -> Any:
    """Draw the priors' survival curves and lives on a pair of axes, and return the pair."""
    if ax is not None and np.size(ax) != 2:
        raise InputError("Give two axes, for the survival curves and for the lives.")
    span = lives.span()
    if ax is None:
        ax = pair(style.new_figure())
    curves, bins = map(style.Panel, np.ravel(ax))
    time, note = with_unit("Time", lives.unit), lives_note(lives.model)
    for each in (curves, bins):
        each.ax.set(xscale="log", xlim=span)
        style.plain_ticks(each.ax.xaxis, 5)
        style.percent_ticks(each.ax.yaxis)
    _draw_curves(lives, curves, np.geomspace(*span, _POINTS))
    title = "Survival curves that the priors allow"
    curves.finish(title, time, "Share surviving", note, "lower left", wrap=60)
    _draw_lives(lives, bins, np.geomspace(*span, _BINS + 1))
    bins.finish("Lives that the priors expect", time, "Chance of each bin", note, wrap=60)
    return ax


def pair(figure: Figure) -> Any:
    """Two axes side by side, on an empty figure."""
    figure.set_size_inches(10.5, 4.2)
    return figure.subplots(1, 2)


def _draw_curves(lives: PriorLives, panel: style.Panel, times: Floats) -> None:
    surviving = lives.survival(times)
    median, low, high = lives.quantiles(surviving)
    draw = panel.line(times, surviving[:_CURVES_DRAWN].T, color=style.GREY, lw=0.5, alpha=0.55)
    panel.line(times, median, "Median", lw=2)
    panel.band(times, low, high, f"{level_text(lives.level)} band")
    panel.add(draw, f"{_CURVES_DRAWN} draws")
    panel.ax.set_ylim(-0.02, 1.02)


def _draw_lives(lives: PriorLives, panel: style.Panel, edges: Floats) -> None:
    one = -np.diff(lives.survival(edges).mean(axis=0))
    bars = panel.ax.stairs(one, edges, fill=True, color=style.FITTED, alpha=0.3)
    panel.add(bars, "One unit's life")
    for number, (percent, name) in enumerate([(10, "B10 life"), (50, "Median life")]):
        ages, look = lives.b_lives(percent), style.stroke(number)
        if (chances := np.histogram(ages, edges)[0] / ages.size).any():
            panel.line(
                edges, np.append(chances, chances[-1]), name, ds="steps-post", lw=1.4, **look
            )
    panel.ax.set_ylim(bottom=0)
