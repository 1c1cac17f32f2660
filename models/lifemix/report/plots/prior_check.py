"""Draw the survival curves and the lives that priors imply."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.interpretation.prior_lives import PriorLives
from lifemix.report.conditions import lives_note
from lifemix.report.plots import style
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CURVES_DRAWN = 40  # few enough to follow each by eye
_POINTS, _BINS = 200, 50


def plot_prior_lives(lives: PriorLives, ax: Any = None) -> Any:
    """Survival curves on one axis, and lives on another. `ax` and the result are the pair."""
    if ax is not None and np.size(ax) != 2:
        raise InputError("Give two axes, for the survival curves and for the lives.")
    span = lives.span()
    if ax is None:
        import matplotlib.pyplot as plt

        ax = pair(plt.figure(layout="constrained"))
    curves, spread = np.ravel(ax)
    time = f"Time ({lives.unit})" if lives.unit else "Time"
    note = lives_note(lives.model)
    for each in (curves, spread):
        each.set(xscale="log", xlim=span)
        style.plain_ticks(each.xaxis, 5)
    _draw_curves(lives, curves, np.geomspace(*span, _POINTS))
    style.dress(
        curves, "Survival curves that the priors allow", time, "Share surviving", note, wrap=60
    )
    _draw_lives(lives, spread, np.geomspace(*span, _BINS + 1))
    style.dress(spread, "Lives that the priors expect", time, "Chance of each bin", note, wrap=60)
    return ax


def pair(figure: Figure) -> Any:
    figure.set_size_inches(10.5, 4.2)
    return figure.subplots(1, 2)


def _draw_curves(lives: PriorLives, ax: Axes, times: Floats) -> None:
    surviving = lives.survival(times)
    median, low, high = lives.quantiles(surviving)
    drawn = ax.plot(times, surviving[:_CURVES_DRAWN].T, color=style.GREY, lw=0.5, alpha=0.55)
    area = ax.fill_between(times, low, high, color=style.FITTED, alpha=0.17, lw=0)
    (line,) = ax.plot(times, median, color=style.FITTED, lw=2)
    ax.set_ylim(-0.02, 1.02)
    style.percent_ticks(ax.yaxis)
    band = f"{level_text(lives.level)} band"
    entries = [(line, "Median"), (area, band), (drawn[0], f"{_CURVES_DRAWN} draws")]
    style.legend(ax, entries, "lower left")


def _draw_lives(lives: PriorLives, ax: Axes, edges: Floats) -> None:
    one = -np.diff(lives.survival(edges).mean(axis=0))
    bars = ax.stairs(one, edges, fill=True, color=style.FITTED, alpha=0.3)
    entries: list[tuple[Any, str]] = [(bars, "One unit's life")]
    for number, (percent, name) in enumerate([(10, "B10 life"), (50, "Median life")]):
        ages = lives.b_lives(percent)
        if (chances := np.histogram(ages, edges)[0] / ages.size).any():
            look = style.stroke(number)
            steps = ax.step(edges, np.append(chances, chances[-1]), where="post", lw=1.4, **look)
            entries.append((steps[0], name))
    ax.set_ylim(bottom=0)
    style.percent_ticks(ax.yaxis)
    style.legend(ax, entries)
