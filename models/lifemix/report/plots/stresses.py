"""Plots of a stress: life against it, and its course during the test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.interpretation.condition_groups import require_effects
from lifemix.interpretation.covariate_profile import CovariateProfile, summarised, thinned_rows
from lifemix.model.codings import Coding
from lifemix.model.effects import Condition, plain_name
from lifemix.number_lists import PERCENT, read_values
from lifemix.report import wording
from lifemix.report.measure import axis_label
from lifemix.report.plots import style
from lifemix.report.plots.levels import chosen_column, factors_of
from lifemix.report.plots.plot_data import Given, NamedCurve
from lifemix.report.plots.style import LARGEST_DRAWN, Panel
from lifemix.results.result import Result
from lifemix.rows.covariates import Covariate, changing
from lifemix.rows.profiles import Profiles
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 25  # along a line that is straight, or nearly so
_MOST_PROFILES = 200  # where each unit has its own, more would only fill the plot in


@dataclass(frozen=True, eq=False)
class LifeStressChart:
    """B-lives against one stress, with the units that were tested."""

    coding: Coding
    stresses: Floats
    lives: Mapping[str, Floats]  # by percent. Rows: the estimate and the ends of its interval
    components: tuple[NamedCurve, ...]  # the median life of each
    units: tuple[Floats, Floats, Bools]  # stress, age at the `others`, and whether it failed
    modes: Ints  # each unit's labelled component, or 0
    component: int  # whose `lives` they are, where all the others never fail; or 0
    others: Condition  # the values of the other columns
    use: float | None


@dataclass(frozen=True, eq=False)
class StressProfileChart:
    """The profiles of a stress that changes with time, with the units that followed them."""

    column: str
    courses: Mapping[str, tuple[Floats, Floats]]  # by profile: the ages and stresses of its corners
    words: tuple[str, ...] | None  # for a stress in words, which the numbers then index
    units: tuple[Floats, Floats, Bools]  # age, the stress at that age, and whether it failed
    modes: Ints  # each unit's labelled component, or 0


def stresses_of(result: Result) -> dict[str, Coding]:
    """The columns of numbers among the effects."""
    codings, factors = result.model.effects.codings, factors_of(result)
    return {c.variable.column: c for c in codings if c.variable.column not in factors}


def life_stress_chart(
    result: Result,
    stress: str | None = None,
    given: Given = None,
    percents: Sequence[float] = (10, 50, 90),
) -> LifeStressChart:
    """The numbers behind `plot_life_stress`."""
    require_effects(result)
    known, model = stresses_of(result), result.model
    if_none = "No effect of this fit is of a column of numbers. Use plot_levels."
    column = chosen_column(stress, known, "stress", if_none)
    at = CovariateProfile.of(result, given)
    typed = {plain_name(name).casefold() for name in given or ()}
    is_stated = bool(result.use_condition) or plain_name(column).casefold() in typed
    use = float(at.condition[column]) if is_stated else None
    stresses = _stress_grid(known[column], use)
    ensemble = at.along(column, Covariate(stresses))

    def lives(share: float, component: int) -> Floats:
        return summarised(ensemble, partial(ensemble.curves.quantile, q=share, component=component))

    alone = model.mortal[0] + 1 if model.has_immortals and len(model.mortal) == 1 else 0
    parts = model.mortal if len(model.mortal) > 1 and not wording.separate_modes(result) else ()
    names = {j + 1: wording.component_name(result, j + 1) for j in parts}
    rows = result.data.take(thinned_rows(result.data))
    if rows.covariates[column].profiles:
        # A longer life ends at a higher stress, so such points would run against the lines.
        rows = rows.take(slice(0))
    asked = read_values("percents", percents, PERCENT)
    return LifeStressChart(
        known[column],
        stresses,
        {text: lives(percent / 100, alone) for text, percent in asked.items()},
        tuple(NamedCurve(name, lives(0.5, j)[0]) for j, name in names.items()),
        (rows.covariates[column].values, at.adjusted_ages(rows, column), ~rows.is_censored),
        rows.component * (len(model.mortal) > 1),
        alone,
        {name: value for name, value in at.condition.items() if name != column},
        use,
    )


def plot_life_stress(
    result: Result,
    ax: Axes | None = None,
    stress: str | None = None,
    given: Given = None,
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
    chart, panel = life_stress_chart(result, stress, given, percents), Panel(ax)
    ax, shown, area = panel.ax, [chart.units[1]], None
    for percent, (life, low, high) in chart.lives.items():
        if np.isfinite(life).any():
            look: Any = {"lw": 2} if float(percent) == 50 else {"lw": 1.3, "dashes": (5, 2)}
            panel.line(chart.stresses, _finite(life), **look)
            low, high = np.minimum([_finite(low), high], LARGEST_DRAWN)
            area = panel.band(chart.stresses, low, high, alpha=0.11)
            _label_end(ax, f"B{percent}", chart.stresses, life)
            shown.append(life)
    if area:
        panel.add(area, f"{level_text(result.options.level)} bands")
    for number, part in enumerate(chart.components):
        look = style.stroke(number)
        panel.line(chart.stresses, _finite(part.values), f"{part.name}: median", lw=1.4, **look)
    _draw_units(panel, result, chart)
    if chart.use is not None:
        panel.add(ax.axvline(chart.use, color=style.GREY, lw=1, dashes=(1, 2)), "In use")
    times = np.concatenate(shown)
    times = times[np.isfinite(times) & (times > 0)]
    ax.set(yscale="log", ylim=(times.min() / 2, times.max() * 2))
    style.plain_ticks(ax.yaxis)
    _stress_axis(ax, chart)
    others = wording.condition_text(result.model, chart.others)
    notes = [f"Lines and units are set to {others}"] * bool(others)
    note = ". ".join(notes + ["The lines are of the units that can fail"] * bool(chart.component))
    title = f"Life against {chart.coding.variable.column}"
    return panel.finish(title, wording.column_label(chart.coding), axis_label(result), note)


def _draw_units(panel: Panel, result: Result, chart: LifeStressChart | StressProfileChart) -> None:
    """A mark for each unit. A labelled failure has the colour of its component."""
    x, y, has_failed = chart.units
    modes = chart.modes * has_failed
    for mode in np.unique(modes).tolist():
        own, name = modes == mode, f"Failed: {result.data.label(mode)}" if mode else "Failed"
        colour = style.stroke(result.model.mortal.index(mode - 1))["color"] if mode else style.INK
        panel.units(x[own], y[own], has_failed[own], colour, name)


def _stress_grid(coding: Coding, use: float | None) -> Floats:
    """Stresses spaced evenly on the law's scale, to just past those tested and the one in use."""
    stresses = [coding.low, coding.high, coding.low if use is None else use]
    ends = coding.transformed(np.array(stresses))
    margin = 0.06 * (np.ptp(ends) or 1.0)
    if coding.variable.function == "arrhenius":
        margin = min(margin, ends.min() / 2)
    places = np.linspace(ends.min() - margin, ends.max() + margin, _POINTS)
    return np.sort(np.asarray(coding.untransformed(places)))


def _stress_axis(ax: Axes, chart: LifeStressChart) -> None:
    """Scale the axis so that the law is a straight line, with ticks at the stresses tested."""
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
        ax.set_xticks(tested, [wording.value_text(value) for value in tested])


def _label_end(ax: Axes, name: str, stresses: Floats, life: Floats) -> None:
    """Write a line's name beside its last finite point."""
    last = np.flatnonzero(np.isfinite(life))[-1]
    place: Any = {"xytext": (3, 0), "textcoords": "offset points", "annotation_clip": False}
    font: Any = {"size": 8.5, "color": style.FITTED, "va": "center"}
    ax.annotate(name, (stresses[last], life[last]), **font, **place)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def stress_profile_chart(result: Result, stress: str | None = None) -> StressProfileChart:
    """The numbers behind `plot_stress_profile`. Each profile runs as far as its oldest unit."""
    data, if_none = result.data, "No stress of this fit changes with time. Use plot_life_stress."
    name = chosen_column(stress, changing(data.covariates), "changing stress", if_none)
    column, rows = data.covariates[name], data.take(thinned_rows(data))
    assert column.profiles is not None
    followed = np.unique(column.values).astype(int)
    courses = {
        (column.levels or ())[each]: _corners(
            column.profiles.only(each), float(data.last_seen[column.values == each].max())
        )
        for each in followed[:: -(-followed.size // _MOST_PROFILES)]
    }
    ages = rows.rough_ages
    units = ages, rows.covariates[name].final(ages).values, ~rows.is_censored
    modes = rows.component * (len(result.model.mortal) > 1)
    return StressProfileChart(name, courses, column.profiles.words, units, modes)


def _corners(profile: Profiles, last: float) -> tuple[Floats, Floats]:
    """The ages and stresses at the start and end of each step of a profile, up to age `last`."""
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
    chart, panel = stress_profile_chart(result, stress), Panel(ax)
    count = len(chart.courses)
    for number, (name, course) in enumerate(chart.courses.items()):
        if 1 < count <= len(style.DASHES):
            dashes = style.DASHES[number - 1] if number else (None, None)
            panel.line(*course, f"Profile {name}", lw=1.4, dashes=dashes)
        else:
            panel.line(*course, lw=1.4 if count == 1 else 0.5)
    _draw_units(panel, result, chart)
    panel.ax.set_xlim(left=0)
    style.plain_ticks(panel.ax.xaxis)
    if chart.words:
        labels = [style.one_line(word, 16) for word in chart.words]
        panel.ax.set_yticks(range(len(labels)), labels, parse_math=False)
    else:
        style.plain_ticks(panel.ax.yaxis)
    label = wording.column_label(wording.coding_of(result.model, chart.column))
    note = "A failure between inspections is drawn midway" * bool(result.data.is_interval.any())
    return panel.finish("Stress profile and failures", axis_label(result), label, note)
