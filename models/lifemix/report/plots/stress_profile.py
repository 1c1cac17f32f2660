"""The course of a changing stress during a test, with the point on it where each unit failed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError, unknown_name
from lifemix.interpretation.covariate_profile import spread_rows
from lifemix.report.conditions import column_label
from lifemix.report.measure import axis_label
from lifemix.report.plots import style
from lifemix.results.result import Result
from lifemix.rows.covariates import changing
from lifemix.rows.profiles import Profiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 200  # profiles; where each unit has its own, more would only fill the plot in


@dataclass(frozen=True, eq=False)
class StressProfileChart:
    column: str
    courses: Mapping[str, tuple[Floats, Floats]]  # by profile: the ages and stresses of its corners
    words: tuple[str, ...] | None  # for a stress in words, which the numbers then index
    units: tuple[Floats, Floats, Bools]  # age, the stress at that age, and whether it failed
    modes: Ints  # each unit's labelled component, or 0


def stress_profile_chart(result: Result, stress: str | None = None) -> StressProfileChart:
    """The numbers behind `plot_stress_profile`. Each profile runs as far as its oldest unit."""
    data = result.data
    if not (known := changing(data.covariates)):
        raise InputError("No stress of this fit changes with time. Use plot_life_stress.")
    if (name := next(iter(known)) if stress is None else stress) not in known:
        raise unknown_name("changing stress", str(name), known)
    column, rows = known[name], data.take(spread_rows(data))
    assert column.profiles is not None
    followed = np.unique(column.values).astype(int)
    courses = {
        (column.levels or ())[each]: _corners(
            column.profiles.only(each), float(data.last_seen[column.values == each].max())
        )
        for each in followed[:: -(-followed.size // _MOST_DRAWN)]
    }
    ages = rows.rough_ages
    units = ages, rows.covariates[name].final(ages).values, ~rows.is_censored
    modes = rows.component * (len(result.model.mortal) > 1)
    return StressProfileChart(name, courses, column.profiles.words, units, modes)


def _corners(profile: Profiles, last: float) -> tuple[Floats, Floats]:
    steps = np.repeat(np.flatnonzero(profile.starts[0] < last), 2)
    ages = np.append(profile.starts[0, steps[1:]], last)
    return ages, profile.value_at(np.zeros_like(steps), steps, ages)


def plot_stress_profile(result: Result, ax: Axes | None = None, stress: str | None = None) -> Axes:
    """Draw a stress that changed during the test against time, with a mark for each unit.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    stress : str, optional
        A column that changes with time. The default is the first.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> law = "life ~ arrhenius(temperature_K)"
    >>> fit = lm.fit("solar_lighting", "weibull*weibull", "mle", effects=law, seed=1)
    >>> ax = lm.plots.plot_stress_profile(fit)
    """
    chart, ax = stress_profile_chart(result, stress), style.axis_or_new(ax)
    entries: list[tuple[Any, str]] = []
    is_named = 1 < len(chart.courses) <= len(style.DASHES)
    for number, (name, course) in enumerate(chart.courses.items()):
        look: Any = {"lw": 1.4 if len(chart.courses) <= len(style.DASHES) else 0.5}
        if is_named:
            look["dashes"] = style.DASHES[number - 1] if number else (None, None)
        (line,) = ax.plot(*course, color=style.FITTED, **look)
        entries += [(line, f"Profile {name}")] * is_named
    entries += style.labelled_units(ax, result, *chart.units, chart.modes)
    ax.set_xlim(left=0)
    style.plain_ticks(ax.xaxis)
    if chart.words:
        labels = [style.one_line(word, 16) for word in chart.words]
        ax.set_yticks(range(len(labels)), labels, parse_math=False)
    else:
        style.plain_ticks(ax.yaxis)
    coding = next(c for c in result.model.effects.codings if c.variable.column == chart.column)
    note = "A failure between inspections is drawn midway" * bool(result.data.is_interval.any())
    style.dress(ax, "Stress profile and failures", axis_label(result), column_label(coding), note)
    style.legend(ax, entries)
    return ax
