"""The life of each lot, or of each level of a factor, side by side."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError, unknown_name
from lifemix.interpretation.condition_groups import require_effects
from lifemix.interpretation.covariate_profile import CovariateProfile, summarised
from lifemix.model.codings import Coding
from lifemix.prediction.ensemble import Ensemble
from lifemix.report import wording
from lifemix.report.measure import measure_of, with_unit
from lifemix.report.plots import style
from lifemix.report.plots.plot_data import Given
from lifemix.report.plots.style import LARGEST_DRAWN
from lifemix.results.result import Result
from lifemix.rows.covariates import Covariate
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 30  # levels whose labels fit along the axis


@dataclass(frozen=True, eq=False)
class LevelChart:
    """The B10 life, or a mixture's weight, at each level of a factor or in each lot."""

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


def chosen_column(asked: str | None, known: Collection[str], kind: str, if_none: str) -> str:
    """The column that was asked for, or else the first. `if_none` is the error if there is none."""
    if not known:
        raise InputError(if_none)
    if asked is not None and asked not in known:
        raise unknown_name(kind, str(asked), known)
    return next(iter(known)) if asked is None else asked


def level_chart(result: Result, column: str | None = None, given: Given = None) -> LevelChart:
    """The numbers behind `plot_levels`."""
    require_effects(result)
    known, if_none = factors_of(result), "This fit has no factor and no lots. Use plot_life_stress."
    name = chosen_column(column, known, "factor or lot", if_none)
    coding, model, at = known[name], result.model, CovariateProfile.of(result, given)
    levels = coding.levels or ()
    targets = [target for target, term in model.effects.terms if coding.variable in term.variables]
    weight = next((target for target in targets if target in model.weights), None)
    if weight:
        component, measure = model.weights.index(weight) + 1, "share"
    else:
        # The whole model's B10 life, unless that would hide the effect or may never be reached.
        own = [j + 1 for target in targets for j in range(model.k) if target == f"life{j + 1}"]
        component = own[0] if len(own) == 1 else (model.mortal[0] + 1) * model.has_immortals
        measure = f"B10 {measure_of(result).noun}"

    def measured(ensemble: Ensemble) -> Floats:
        curves, j = ensemble.curves, component - 1
        if weight:
            return summarised(ensemble, lambda theta: np.exp(curves.row_log_weights(theta)[..., j]))
        return summarised(ensemble, lambda theta: curves.quantile(theta, 0.1, component))

    values = measured(at.along(name, Covariate(np.arange(len(levels), dtype=float), levels)))
    order = np.argsort(values[0]) if coding.is_lot else np.arange(len(levels))
    others = {key: value for key, value in at.condition.items() if key != name}
    new = measured(Ensemble.of(result.given(others), limit=2000))[:, 0] if coding.is_lot else None
    return LevelChart(
        name,
        f"{measure} of {result.data.component_name(component)}" if component else measure,
        bool(weight),
        tuple(levels[place] for place in order),
        values[:, order],
        new,
        wording.condition_text(model, others, lot=""),
    )


def plot_levels(
    result: Result, ax: Axes | None = None, column: str | None = None, given: Given = None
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
    count = len(chart.levels)
    size, step = 5 if count <= _MOST_NAMED else 2, -(-count // _MOST_NAMED)
    rows = [(np.arange(count), chart.values, style.FITTED)]
    labels: dict[float, str] = {place: chart.levels[place] for place in range(0, count, step)}
    if chart.new_lot is not None:
        below = count - 1 + 1.3 * step
        rows.append((np.array([below]), chart.new_lot[:, None], style.COLOURS[0]))
        labels[below] = f"a new {chart.column}"
    for heights, (estimate, low, high), colour in rows:
        ax.hlines(heights, low, np.minimum(high, LARGEST_DRAWN), color=colour, lw=size / 3.5)
        ax.plot(estimate, heights, "o", color=colour, ms=size)
    names = [style.one_line(label, 24) for label in labels.values()]
    ax.set_yticks(list(labels), names, parse_math=False)
    ax.set_ylim(rows[-1][0][-1] + 0.7 * step, -0.7 * step)
    ends = np.concatenate([values.ravel() for _, values, _ in rows])
    ends = ends[np.isfinite(ends) & (ends > 0)]
    label = wording.capitalised(chart.measure)
    if chart.is_share:
        ax.set_xlim(0, min(1.0, 1.1 * float(ends.max())))
        style.percent_ticks(ax.xaxis)
    else:
        ax.set(xscale="log", xlim=(ends.min() / 1.15, ends.max() * 1.15))
        style.plain_ticks(ax.xaxis)
        label = with_unit(label, result.data.unit)
    others = f", at {chart.others}" if chart.others else ""
    note = f"With {level_text(result.options.level)} intervals{others}"
    style.label_axes(ax, f"Each {chart.column}, side by side", label, "", note)
    return ax
