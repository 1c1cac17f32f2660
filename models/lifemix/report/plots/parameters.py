"""Plots of each parameter's posterior and prior, and trace plots of the chains."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.errors import InputError, unknown_name
from lifemix.inference.contract import Summary
from lifemix.interpretation.covariate_profile import CovariateProfile
from lifemix.interpretation.figure_values import bounds_of, values_of
from lifemix.report.estimates import interval_of, leading_value
from lifemix.report.measure import with_unit
from lifemix.report.numbers import interval_text, number, probability
from lifemix.report.plots import marginals, style
from lifemix.report.plots.marginals import MarginalChart, draws_of
from lifemix.report.plots.plot_data import condition_note
from lifemix.report.plots.style import Panel
from lifemix.report.wording import lives_note, parameter_unit
from lifemix.results.result import Result
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_STEPS = 500  # drawn of each chain
_MOST_PANELS = 24  # six rows of four


def has_chains(result: Result) -> bool:
    return any(summary.r_hat is not None for summary in result.parameters.values())


def shown_names(result: Result) -> list[str]:
    """The names to plot by default: the parameters except lots, and the finite quantities."""
    quantities = result.inference.quantities.items()
    finite = [name for name, each in quantities if leading_value(result, each) is not None]
    own = [name for name in result.model.reported if name not in result.model.effects.lots]
    return [*own[:_MOST_PANELS], *finite]


def plot_trace(
    result: Result, ax: Any = None, parameter: str | None = None, draws: str = "final"
) -> Any:
    """Draw each chain's draws in order, with a mark for each divergence.

    Chains that have converged overlap, and show no drift.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : Axes or array of Axes, optional
        One axis with `parameter`, and otherwise one for each parameter. The default is a new
        figure.
    parameter : str, optional
        A parameter, or a quantity such as ``"b_life(10)"``. The default is every parameter.
    draws : {"final", "mcmc"}
        "mcmc" draws the NUTS or Metropolis chains that ran before any importance resampling.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", seed=1)
    >>> ax = lm.plots.plot_trace(fit, parameter="shape")
    """
    if not has_chains(result):
        raise InputError(
            f"The method {result.method} runs no chains, so it has no trace. Use plot_posterior."
        )
    if draws not in ("final", "mcmc"):
        raise unknown_name("draws", str(draws), ("final", "mcmc"))
    shown = result
    if draws == "mcmc" and (mcmc := result.inference.mcmc):
        # The summaries are those of the final draws, so their R-hat must not be shown.
        chains: Any = {"draws": mcmc.draws, "sample_stats": mcmc.sample_stats}
        inference = replace(result.inference, **chains, parameters={}, quantities={})
        shown = replace(result, inference=inference)
    return _draw_each(partial(_draw_trace, shown), result, ax, parameter)


def plot_posterior(result: Result, ax: Any = None, parameter: str | None = None) -> Any:
    """Draw the posterior density, with the estimate, its interval and the prior.

    A method without a posterior shows its bootstrap or normal approximation instead.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : Axes or array of Axes, optional
        One axis with `parameter`, and otherwise one for each parameter. The default is a new
        figure.
    parameter : str, optional
        A parameter, or a quantity such as ``"b_life(10)"``. The default is every parameter.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", seed=1)
    >>> ax = lm.plots.plot_posterior(fit, parameter="b_life(10)")
    """
    return _draw_each(partial(_draw_posterior, result), result, ax, parameter)


def plot_prior_posterior(result: Result, ax: Any = None, parameter: str | None = None) -> Any:
    """Draw the whole prior beside the posterior, to show what the data added.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : Axes or array of Axes, optional
        One axis with `parameter`, and otherwise one for each parameter. The default is a new
        figure.
    parameter : str, optional
        A parameter, or a quantity such as ``"b_life(10)"``. The default is every parameter.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", seed=1)
    >>> ax = lm.plots.plot_prior_posterior(fit, parameter="shape")
    """
    return _draw_each(partial(_draw_prior_posterior, result), result, ax, parameter)


def grid(figure: Figure, count: int) -> Any:
    """`count` axes on an empty figure, which is sized to suit them."""
    return style.grid(figure, count, 3 if count <= 9 else 4, (3.3, 2.3))


def _draw_each(
    draw: Callable[[str, Panel, bool], None], result: Result, ax: Any, parameter: str | None
) -> Any:
    """Call `draw` with each name, its panel, and whether that panel is the first."""
    names = shown_names(result) if parameter is None else [parameter]
    draws_of(result, names[0])  # refuse before a figure is opened
    if ax is None and parameter is None:
        ax = grid(style.new_figure(), len(names))
    ax = style.axis_or_new(ax)
    if np.size(ax) < len(names):
        raise InputError(
            f"Give one axis for each of {', '.join(names)}, or choose one with parameter=..."
        )
    for name, own in zip(names, np.ravel(ax), strict=False):
        draw(name, Panel(own), name == names[0])
    return ax


def _draw_trace(result: Result, name: str, panel: Panel, is_first: bool) -> None:
    ax, draws = panel.ax, draws_of(result, name)
    steps = np.arange(0, draws.shape[1], math.ceil(draws.shape[1] / _MOST_STEPS))
    colours = (style.FITTED, *style.COLOURS)
    for chain, path in enumerate(draws):
        ax.plot(steps + 1, path[steps], color=colours[chain % len(colours)], lw=0.4, alpha=0.7)
    diverged = np.flatnonzero(np.any(result.inference.sample_stats.get("diverging", [[False]]), 0))
    if diverged.size:
        foot = np.full(diverged.size, 0.03)
        ax.plot(diverged + 1, foot, "|", color="black", ms=7, transform=ax.get_xaxis_transform())
    highest = float(draws[np.isfinite(draws)].max(initial=0))
    if marginals.spans_decades(result, name, float(draws.min()), highest):
        ax.set_yscale("log")
    ax.set_xlim(0, draws.shape[1])
    style.plain_ticks(ax.yaxis)
    r_hat = _summaries(result).get(name, Summary(None)).r_hat
    title = name if r_hat is None else f"{_short(name)} (R-hat {r_hat:.3f})"
    panel.finish(title, "Draw, one colour for each chain", _label(result, name))


def _draw_posterior(result: Result, name: str, panel: Panel, is_first: bool) -> None:
    shown = marginals.marginal(result, name)
    estimate, kind, (low, high) = _summary(result, shown)
    source = result.inference.draws_from
    source = "posterior" if source == "quadrature" else source
    panel.line(shown.values, shown.density, source, lw=1.8)
    if low is not None and high is not None:
        inside = (low <= shown.values) & (shown.values <= high)
        interval = f"{level_text(result.options.level)} {kind}"
        panel.band(shown.values[inside], shown.density[inside], 0, interval)
    if shown.prior is not None:
        panel.line(shown.values, shown.prior, "prior", lw=1.2, **style.stroke(0))
    if estimate is not None:
        panel.ax.axvline(estimate, color=style.INK, lw=0.9)
    if not is_first:
        panel.entries.clear()  # one legend serves the whole figure
    write = probability if bounds_of(result.model, name) == (0, 1) else number
    title = name if estimate is None else f"{_short(name)} = {write(estimate)}"
    _frame(result, panel, title, [shown])


def _summary(
    result: Result, shown: MarginalChart
) -> tuple[float | None, str, tuple[float | None, float | None]]:
    """The estimate, the interval's name and its ends: the fit's own, or else from its draws."""
    if summary := _summaries(result).get(shown.name):
        return leading_value(result, summary), *interval_of(summary)
    estimate, low, high = shown.quantiles
    if not result.is_bayesian:
        held = marginals.fit_for(result, shown.name)
        estimate = values_of(held.model, shown.name, held.inference.point[None])[0]
    return estimate, "equal-tailed", (low, high)


def _draw_prior_posterior(result: Result, name: str, panel: Panel, is_first: bool) -> None:
    before, after = marginals.prior_and_posterior(result, name)
    for shown, word, look in (
        (before, "prior", style.stroke(0)),
        (after, "posterior", {"color": style.FITTED}),
    ):
        interval = interval_text(shown.quantiles[1:], number)
        panel.line(shown.values, shown.density, f"{word}: {interval}", lw=1.6, **look)
        panel.band(shown.values, shown.density, 0, color=look["color"], alpha=0.12)
    title = f"{name}, with {level_text(result.options.level)} intervals"
    _frame(result, panel, title, [before, after])


def _frame(result: Result, panel: Panel, title: str, shown: list[MarginalChart]) -> None:
    """Scale and label the axes of the densities `shown`, with room above them for any legend."""
    ax, last = panel.ax, shown[-1]
    if last.is_log:
        ax.set_xscale("log")
    ax.set_xlim(min(each.values[0] for each in shown), max(each.values[-1] for each in shown))
    peak = max(each.density.max() for each in shown)
    ax.set(ylim=(0, (1.7 if panel.entries else 1.12) * peak), yticks=[])
    style.plain_ticks(ax.xaxis, 4)
    never = f"; {last.never:.0%} infinite" if last.never >= 0.005 else ""
    density = "Density of its log" if last.is_log else "Density"
    note = lives_note(result.model.given(None)) if panel.entries else ""
    if last.name not in result.model.reported:
        note = condition_note(CovariateProfile.of(result))
    elif last.name in result.model.effects.parameters:
        note = ""
    panel.finish(title, _label(result, last.name) + never, density, note, wrap=40)


def _summaries(result: Result) -> dict[str, Summary]:
    return {**result.parameters, **result.inference.quantities}


def _short(name: str) -> str:
    """A name cut to fit in a title beside a number. The axis label has it in full."""
    return style.one_line(name, 18)


def _label(result: Result, name: str) -> str:
    return with_unit(name, parameter_unit(result, name))
