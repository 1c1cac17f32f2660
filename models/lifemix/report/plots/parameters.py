"""Draw each parameter's uncertainty, and the path that the sampler took."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.errors import InputError
from lifemix.report.plots import style
from lifemix.report.plots.marginals import draws_of, marginal, spans_decades
from lifemix.report.wording import interval_of, number, parameter_unit
from lifemix.results.result import Result
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_STEPS = 1000  # drawn of each chain
_COLUMNS = 3


def has_chains(result: Result) -> bool:
    return any(summary.r_hat is not None for summary in result.parameters.values())


def plot_trace(result: Result, ax: Any = None, parameter: str | None = None) -> Any:
    """Each chain's draws in order. Chains that have converged overlap, with no drift.

    With `parameter`, `ax` and the result are one axis; without, an array with one for each.
    """
    if not has_chains(result):
        raise InputError(
            f"The method {result.method} runs no chains, so it has no trace. Use plot_posterior."
        )
    return _each(_draw_trace, result, ax, parameter)


def plot_posterior(result: Result, ax: Any = None, parameter: str | None = None) -> Any:
    """The posterior, or the method's stand-in for it, with the estimate, interval and prior.

    With `parameter`, `ax` and the result are one axis; without, an array with one for each.
    """
    return _each(_draw_posterior, result, ax, parameter)


def grid(figure: Figure, count: int) -> Any:
    """`count` axes on an empty figure, which is sized to suit them."""
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    figure.set_size_inches(3.3 * columns + 0.2, 2.3 * rows + 0.1)
    return np.array([figure.add_subplot(rows, columns, i + 1) for i in range(count)], dtype=object)


def _each(
    draw: Callable[[Result, str, Axes, bool], None], result: Result, ax: Any, parameter: str | None
) -> Any:
    names = result.model.reported if parameter is None else (parameter,)
    draws_of(result, names[0])  # refuse before a figure is opened
    if ax is None and parameter is None:
        import matplotlib.pyplot as plt

        ax = grid(plt.figure(layout="constrained"), len(names))
    ax = style.axis_or_new(ax)
    axes = np.ravel(ax)
    if axes.size < len(names):
        raise InputError(
            f"Give one axis for each of {', '.join(names)}, or choose one with parameter=..."
        )
    for name, own in zip(names, axes, strict=False):
        draw(result, name, own, name == names[0])
    return ax


def _draw_trace(result: Result, name: str, ax: Axes, is_first: bool) -> None:
    draws = draws_of(result, name)
    steps = np.arange(0, draws.shape[1], math.ceil(draws.shape[1] / _MOST_STEPS))
    colours = (style.FITTED, *style.COLOURS)
    for chain, path in enumerate(draws):
        ax.plot(steps + 1, path[steps], color=colours[chain % len(colours)], lw=0.4, alpha=0.7)
    if draws.min() > 0 and spans_decades(result, name, *np.quantile(draws, [0.001, 0.999])):
        ax.set_yscale("log")
    ax.set_xlim(0, draws.shape[1])
    style.plain_ticks(ax.yaxis)
    r_hat = result.parameters[name].r_hat
    title = name if r_hat is None else f"{name} (R-hat {r_hat:.3f})"
    style.dress(ax, title, "Draw, one colour for each chain", _label(result, name))


def _draw_posterior(result: Result, name: str, ax: Axes, is_first: bool) -> None:
    shown, summary = marginal(result, name), result.parameters[name]
    source = result.inference.draws_from
    (line,) = ax.plot(shown.values, shown.density, color=style.FITTED, lw=1.8)
    entries: list[tuple[Any, str]] = [(line, "posterior" if source == "quadrature" else source)]
    kind, (low, high) = interval_of(summary)
    if low is not None and high is not None:
        inside = (low <= shown.values) & (shown.values <= high)
        area = ax.fill_between(
            shown.values[inside], shown.density[inside], color=style.FITTED, alpha=0.17, lw=0
        )
        entries.append((area, f"{level_text(result.options.level)} {kind}"))
    if shown.prior is not None:
        entries.append((ax.plot(shown.values, shown.prior, lw=1.2, **style.stroke(0))[0], "prior"))
    if summary.estimate is not None:
        ax.axvline(summary.estimate, color=style.INK, lw=0.9)
    if shown.is_log:
        ax.set_xscale("log")
    ax.set(xlim=(shown.values[0], shown.values[-1]), ylim=(0, 1.12 * shown.density.max()))
    ax.set_yticks([])
    style.plain_ticks(ax.xaxis, 4)
    title = name if summary.estimate is None else f"{name} = {number(summary.estimate)}"
    style.dress(
        ax, title, _label(result, name), "Density of its log" if shown.is_log else "Density"
    )
    if is_first:
        style.legend(ax, entries)


def _label(result: Result, name: str) -> str:
    unit = parameter_unit(result, name)
    return f"{name} ({unit})" if unit else name
