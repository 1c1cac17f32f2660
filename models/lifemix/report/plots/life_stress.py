"""Life against a stress: the fitted B-lives with their bands, over the units tested."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError, unknown_name
from lifemix.interpretation.condition_groups import require_own_effects
from lifemix.interpretation.covariate_profile import CovariateProfile, estimated, spread_rows
from lifemix.model.codings import Coding
from lifemix.model.effects import Condition
from lifemix.number_lists import PERCENT, read_values
from lifemix.report.conditions import column_label, condition_text, value_text
from lifemix.report.measure import axis_label
from lifemix.report.plots import style
from lifemix.report.plots.plot_data import NamedCurve
from lifemix.report.wording import component_name, separate_modes
from lifemix.results.result import Result
from lifemix.rows.covariates import Covariate
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 25  # along a line that is straight, or nearly so


@dataclass(frozen=True, eq=False)
class LifeStressChart:
    coding: Coding
    stresses: Floats
    lives: Mapping[str, Floats]  # by percent. Rows: the estimate and the ends of its interval
    components: tuple[NamedCurve, ...]  # the median life of each
    units: tuple[Floats, Floats, Bools]  # stress, age at the `others`, and whether it failed
    modes: Ints  # each unit's labelled component, or 0
    component: int  # whose `lives` they are, where all the others never fail; or 0
    others: Condition  # the values of the other columns
    use: float | None


def stresses_of(result: Result) -> dict[str, Coding]:
    """The columns of numbers among the effects."""
    codings = result.model.effects.codings
    factors = {coding.variable.column for coding in codings if coding.levels is not None}
    return {c.variable.column: c for c in codings if c.variable.column not in factors}


def life_stress_chart(
    result: Result,
    stress: str | None = None,
    given: Mapping[str, Any] | None = None,
    percents: Sequence[float] = (10, 50, 90),
) -> LifeStressChart:
    """The numbers behind `plot_life_stress`."""
    require_own_effects(result)
    if not (known := stresses_of(result)):
        raise InputError("No effect of this fit is of a column of numbers. Use plot_levels.")
    if (column := next(iter(known)) if stress is None else stress) not in known:
        raise unknown_name("stress", str(column), known)
    coding, at, model = known[column], CovariateProfile.of(result, given), result.model
    is_stated = bool(result.use_condition or model.condition) or column in (given or ())
    use = float(at.condition[column]) if is_stated else None
    stresses = _grid(coding, use)
    ensemble = at.along(column, Covariate(stresses))

    def lives(share: float, component: int = 0) -> Floats:
        return estimated(ensemble, partial(ensemble.curves.quantile, q=share, component=component))

    alone = model.mortal[0] + 1 if model.has_immortals and len(model.mortal) == 1 else 0
    parts = model.mortal if len(model.mortal) > 1 and not separate_modes(result) else ()
    rows = result.data.take(spread_rows(result.data))
    if rows.covariates[column].profiles:
        # A longer life ends at a higher stress, so such points would run against the lines.
        rows = rows.take(slice(0))
    return LifeStressChart(
        coding,
        stresses,
        {
            typed: lives(p / 100, alone)
            for typed, p in read_values("percents", percents, PERCENT).items()
        },
        tuple(NamedCurve(component_name(result, j + 1), lives(0.5, j + 1)[0]) for j in parts),
        (
            rows.covariates[column].values,
            at.moved_ages(rows, column),
            ~rows.is_censored,
        ),
        rows.component * (len(model.mortal) > 1),
        alone,
        {name: value for name, value in at.condition.items() if name != column},
        use,
    )


def plot_life_stress(
    result: Result,
    ax: Axes | None = None,
    stress: str | None = None,
    given: Mapping[str, Any] | None = None,
    percents: Sequence[float] = (10, 50, 90),
) -> Axes:
    """Draw B-lives against one stress, on the axes that make its law a straight line.

    Other columns are held at `given`, and the fit converts each unit's age to those values.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    stress : str, optional
        A column of numbers that an effect uses. The default is the first.
    given : dict, optional
        With effects, the condition, such as ``{"temperature": 130}``. The default is the use
        condition, or else the reference condition.
    percents : sequence of float
        The percentages failed for which to draw a line.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> law = "life ~ arrhenius(temperature)"
    >>> fit = lm.fit("motorettes_class_b", "lognormal", "mle", effects=law, seed=1)
    >>> ax = lm.plots.plot_life_stress(fit, given={"temperature": 130})
    """
    chart = life_stress_chart(result, stress, given, percents)
    ax, entries = style.axis_or_new(ax), list[tuple[Any, str]]()
    stresses, ages, has_failed = chart.units
    shown, area = [ages], None
    for percent, (life, low, high) in chart.lives.items():
        if np.isfinite(life).any():
            look: Any = {"lw": 2} if float(percent) == 50 else {"lw": 1.3, "dashes": (5, 2)}
            ax.plot(chart.stresses, _finite(life), color=style.FITTED, **look)
            ends = np.minimum(_finite(low), 1e200), np.minimum(high, 1e200)
            area = ax.fill_between(chart.stresses, *ends, color=style.FITTED, alpha=0.11, lw=0)
            _label(ax, f"B{percent}", chart.stresses, life)
            shown.append(life)
    if area:
        entries.append((area, f"{level_text(result.options.level)} bands"))
    for number, part in enumerate(chart.components):
        (line,) = ax.plot(chart.stresses, _finite(part.values), lw=1.4, **style.stroke(number))
        entries.append((line, f"{part.name}: median"))
    entries += style.labelled_units(ax, result, stresses, ages, has_failed, chart.modes)
    if chart.use is not None:
        entries.append((ax.axvline(chart.use, color=style.GREY, lw=1, dashes=(1, 2)), "In use"))
    times = np.concatenate(shown)
    times = times[np.isfinite(times) & (times > 0)]
    ax.set(yscale="log", ylim=(times.min() / 2, times.max() * 2))
    style.plain_ticks(ax.yaxis)
    _scale(ax, chart)
    others = condition_text(result.model, chart.others)
    notes = [f"Lines and units are set to {others}"] * bool(others)
    note = ". ".join(notes + ["The lines are of the units that can fail"] * bool(chart.component))
    title = f"Life against {chart.coding.variable.column}"
    style.dress(ax, title, column_label(chart.coding), axis_label(result), note)
    style.legend(ax, entries)
    return ax


def _grid(coding: Coding, use: float | None) -> Floats:
    """Even on the law's own scale, and a little past what was tested and asked for."""
    ends = coding.transformed(
        np.array([coding.low, coding.high, coding.low if use is None else use])
    )
    margin = 0.06 * (np.ptp(ends) or 1.0)
    if coding.variable.function == "arrhenius":
        margin = min(margin, ends.min() / 2)
    places = np.linspace(ends.min() - margin, ends.max() + margin, _POINTS)
    return np.sort(np.asarray(coding.untransformed(places)))


def _scale(ax: Axes, chart: LifeStressChart) -> None:
    coding = chart.coding
    if coding.variable.function == "log":
        ax.set_xscale("log")
    elif coding.variable.function == "arrhenius":
        low, high = chart.stresses[[0, -1]]
        least, most = coding.transformed(high), coding.transformed(low)

        def forward(degrees: Any) -> Any:
            return -coding.transformed(np.clip(degrees, coding.untransformed(2 * most), None))

        def back(place: Any) -> Any:
            return coding.untransformed(np.maximum(-np.asarray(place), least / 2))

        ax.set_xscale("function", functions=(forward, back))
    ax.set_xlim(*chart.stresses[[0, -1]])
    style.plain_ticks(ax.xaxis)
    tested = np.unique([*chart.units[0], *([] if chart.use is None else [chart.use])])
    places = coding.transformed(tested)
    if 1 < tested.size <= 8 and abs(np.diff(places)).min() > 0.07 * np.ptp(places):
        ax.set_xticks(tested, [value_text(value) for value in tested])


def _label(ax: Axes, name: str, stresses: Floats, life: Floats) -> None:
    last = np.flatnonzero(np.isfinite(life))[-1]
    place: Any = {
        "xytext": (3, 0),
        "textcoords": "offset points",
        "va": "center",
        "annotation_clip": False,
    }
    ax.annotate(name, (stresses[last], life[last]), size=8.5, color=style.FITTED, **place)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
