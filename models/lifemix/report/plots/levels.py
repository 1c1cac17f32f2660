"""Lots, or the levels of a factor, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError, unknown_name
from lifemix.interpretation.condition_groups import require_own_effects
from lifemix.interpretation.covariate_profile import CovariateProfile, estimated
from lifemix.model.codings import Coding
from lifemix.prediction.ensemble import Ensemble
from lifemix.report.conditions import condition_text, target_words
from lifemix.report.measure import measure_of
from lifemix.report.plots import style
from lifemix.results.result import Result
from lifemix.rows.covariates import Covariate
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 30  # labels that fit along the axis


@dataclass(frozen=True, eq=False)
class LevelChart:
    column: str
    measure: str
    is_share: bool
    levels: tuple[str, ...]  # lots are in the order of their estimates
    values: Floats  # rows: the estimate and the ends of its interval. Columns: the levels
    new_lot: Floats | None
    others: str  # the values of the other columns, in words


def factors_of(result: Result) -> dict[str, Coding]:
    """The factors and lots among the effects."""
    return {c.variable.column: c for c in result.model.effects.codings if c.levels is not None}


def level_chart(
    result: Result, column: str | None = None, given: Mapping[str, Any] | None = None
) -> LevelChart:
    """The numbers behind `plot_levels`."""
    require_own_effects(result)
    if not (known := factors_of(result)):
        raise InputError("This fit has no factor and no lots. Use plot_life_stress.")
    if (name := next(iter(known)) if column is None else column) not in known:
        raise unknown_name("factor or lot", str(name), known)
    coding, model, at = known[name], result.model, CovariateProfile.of(result, given)
    levels = coding.levels or ()
    targets = [target for target, term in model.effects.terms if coding.variable in term.variables]
    weight = next((target for target in targets if target in model.weights), None)

    def measured(ensemble: Ensemble) -> Floats:
        curves = ensemble.curves
        if weight:
            j = model.weights.index(weight)
            return estimated(ensemble, lambda theta: np.exp(curves.row_log_weights(theta)[..., j]))
        return estimated(ensemble, lambda theta: curves.quantile(theta, 0.1, component))

    component, measure = _life_measure(result, targets)
    values = measured(at.along(name, Covariate(np.arange(len(levels), dtype=float), levels)))
    order = np.argsort(values[0]) if coding.is_lot else np.arange(len(levels))
    others = {key: value for key, value in at.condition.items() if key != name}
    new = measured(Ensemble.of(result.given(others), limit=2000))[:, 0] if coding.is_lot else None
    return LevelChart(
        name,
        target_words(result, weight).removeprefix("the ") if weight else measure,
        bool(weight),
        tuple(levels[place] for place in order),
        values[:, order],
        new,
        condition_text(model, others, lot=""),
    )


def _life_measure(result: Result, targets: list[str]) -> tuple[int, str]:
    """The whole model's B10 life, unless that would hide the effect or may never be reached."""
    model = result.model
    lives = [int(target[4:]) for target in targets if target.startswith("life") and target[4:]]
    component = lives[0] if len(lives) == 1 else (model.mortal[0] + 1) * model.has_immortals
    whose = f" of {result.data.component_name(component)}" if component else ""
    return component, f"B10 {measure_of(result).noun}{whose}"


def plot_levels(
    result: Result,
    ax: Axes | None = None,
    column: str | None = None,
    given: Mapping[str, Any] | None = None,
) -> Axes:
    """Draw the B10 life of each lot, or of each level of a factor, with its interval.

    If the column acts on a mixture's weight, that share is drawn instead.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    column : str, optional
        A factor or a column of lots. The default is the first.
    given : dict, optional
        With effects, the condition, such as ``{"temperature": 130}``. The default is the use
        condition, or else the reference condition.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> law = "life ~ factor(voltage)"
    >>> fit = lm.fit("glass_capacitors", "weibull", "mle", effects=law, seed=1)
    >>> ax = lm.plots.plot_levels(fit)
    """
    chart, ax = level_chart(result, column, given), style.axis_or_new(ax)
    names, count = list(chart.levels), len(chart.levels)
    size = 5 if count <= _MOST_NAMED else 2
    rows = [(np.arange(count), chart.values, style.FITTED)]
    step = -(-count // _MOST_NAMED)
    places = list(range(0, count, step))
    if chart.new_lot is not None:
        rows.append((np.array([count - 1 + 1.3 * step]), chart.new_lot[:, None], style.COLOURS[0]))
    for heights, (estimate, low, high), colour in rows:
        ax.hlines(heights, low, np.minimum(high, 1e200), color=colour, lw=size / 3.5)
        ax.plot(estimate, heights, "o", color=colour, ms=size)
    labels = [names[place] for place in places] + [f"a new {chart.column}"] * (len(rows) - 1)
    heights = np.array([*places, *rows[-1][0][: len(rows) - 1]])
    ax.set_yticks(heights, [style.one_line(label, 24) for label in labels], parse_math=False)
    ax.set_ylim(rows[-1][0][-1] + 0.7 * step, -0.7 * step)
    ends = np.concatenate([values.ravel() for _, values, _ in rows])
    ends = ends[np.isfinite(ends) & (ends > 0)]
    label = chart.measure[0].upper() + chart.measure[1:]
    if chart.is_share:
        ax.set_xlim(0, min(1.0, 1.1 * float(ends.max())))
        style.percent_ticks(ax.xaxis)
    else:
        ax.set(xscale="log", xlim=(ends.min() / 1.15, ends.max() * 1.15))
        style.plain_ticks(ax.xaxis)
        label += f" ({result.data.unit})" if result.data.unit else ""
    note = f"With {level_text(result.options.level)} intervals" + f", at {chart.others}" * bool(
        chart.others
    )
    style.dress(ax, f"Each {chart.column}, side by side", label, "", note)
    return ax
