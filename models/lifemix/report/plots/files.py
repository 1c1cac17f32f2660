"""Figures rendered to PNG or SVG bytes. Nothing here uses pyplot, so it needs no display."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from lifemix.distributions.distribution import Distribution
from lifemix.errors import InputError
from lifemix.interpretation.condition_groups import condition_groups
from lifemix.interpretation.group_rates import warned_groupings
from lifemix.report.measure import MAXIMUM, measure_of
from lifemix.report.plots import (
    by_condition,
    fitted_curves,
    groups,
    levels,
    parameters,
    stresses,
    style,
)
from lifemix.report.plots.answers import plot_replacement, plot_returns
from lifemix.report.plots.marginals import has_uncertainty
from lifemix.report.plots.model_checks import plot_residuals
from lifemix.report.plots.plot_data import DISTRIBUTION_CURVES
from lifemix.report.plots.return_levels import plot_return_level
from lifemix.results.result import Result
from lifemix.rows.covariates import changing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing = Callable[["Figure"], object]

_MOST_COLUMNS = 4  # of the effects that get plots of their own
_ANSWER_PLOTS = {"returns": plot_returns, "replacement": plot_replacement}


def drawings(result: Result) -> dict[str, Drawing]:
    """A function that draws each of a fit's figures, by the figure's name."""
    grid = partial(parameters.grid, count=len(parameters.shown_names(result)))
    found = {
        "survival": on_one_axis(fitted_curves.plot_survival, result),
        "probability": on_one_axis(fitted_curves.plot_probability, result),
        "hazard": on_one_axis(fitted_curves.plot_hazard, result),
    }
    if measure_of(result) is MAXIMUM:
        found["return_level"] = on_one_axis(plot_return_level, result)
    if result.model.effects:
        found |= _effect_drawings(result)
    found |= _group_drawings(result)
    if has_uncertainty(result):
        found["posterior"] = lambda figure: parameters.plot_posterior(result, grid(figure))
    if parameters.has_chains(result):
        found["trace"] = lambda figure: parameters.plot_trace(result, grid(figure), draws="mcmc")
    return found


def on_one_axis(plot: Callable[..., object], shown: object, *options: object) -> Drawing:
    """A drawing that calls `plot(shown, ax, *options)` on a figure with one axis."""
    return lambda figure: plot(shown, figure.add_subplot(), *options)


def _numbered(name: str, figures: Iterable[Drawing]) -> dict[str, Drawing]:
    """Figures keyed `name`, `name_2` and so on, since a column's name may not suit a file."""
    return {f"{name}_{n}" if n > 1 else name: each for n, each in enumerate(figures, 1)}


def _effect_drawings(result: Result) -> dict[str, Drawing]:
    """The figures of a fit with effects. Some replace the standard figure of the same name."""
    found: dict[str, Drawing] = {}
    stepped = changing(result.data.covariates)
    for name, plot, columns in (
        ("life_stress", stresses.plot_life_stress, stresses.stresses_of(result)),
        ("stress_profile", stresses.plot_stress_profile, stepped),
        ("levels", levels.plot_levels, levels.factors_of(result)),
    ):
        shown = list(columns)[:_MOST_COLUMNS]
        found |= _numbered(name, [on_one_axis(plot, result, column) for column in shown])

    def probability(figure: Figure) -> None:
        count = len(condition_groups(result, by_condition.MOST_PANELS))
        if count > by_condition.MOST_OVERLAID:
            by_condition.plot_conditions(result, by_condition.grid(figure, count))
        else:
            figure.set_size_inches(7.6, 5.6)  # with room for the legend below
            fitted_curves.plot_probability(result, figure.add_subplot())

    def residuals(figure: Figure) -> None:
        constant = [name for name in result.model.effects.columns if name not in stepped]
        against = [None, *constant[: _MOST_COLUMNS - 1]]
        axes = style.grid(figure, len(against), 3, (3.9 if len(against) == 3 else 4.9, 3.6))
        for column, ax in zip(against, axes, strict=True):
            plot_residuals(result, ax, column)

    if not stepped:
        found["probability"] = probability
    elif not result.data.has_own_histories:
        # The probability plot has converted ages, so this one shows the test as it ran.
        found["survival"] = on_one_axis(by_condition.overlay_survival, result)
    return found | {"residuals": residuals}


def _group_drawings(result: Result) -> dict[str, Drawing]:
    """The figures of a warranty table's residuals, and of each other grouping that differs."""
    found: dict[str, Drawing] = {}
    data, groupings = result.data, warned_groupings(result)
    if data.warranty and data.calendar and data.calendar.periods and data.failed:
        found["warranty_residuals"] = on_one_axis(groups.plot_warranty_residuals, result)
        groupings = [each for each in groupings if each.by == "column"]
    return found | _numbered("groups", [on_one_axis(groups.draw_grouping, g) for g in groupings])


def png_files(result: Result) -> dict[str, bytes]:
    """Every figure of the report as the bytes of a PNG file, by file name."""
    return {
        f"{name}.png": render_as(draw, ["png"])["png"] for name, draw in drawings(result).items()
    }


def answer_drawings(record: Mapping[str, Any]) -> dict[str, Drawing]:
    """The figures of a prediction, by name."""
    return {key: on_one_axis(plot, record) for key, plot in _ANSWER_PLOTS.items() if key in record}


def answers_png(record: Mapping[str, Any]) -> bytes:
    """A PNG of a prediction's forecast of returns and replacement cost, whichever it has."""
    plots = [plot for key, plot in _ANSWER_PLOTS.items() if key in record]
    if not plots:
        raise InputError("These answers have no plot. Ask for --returns or --replace.")

    def draw(figure: Figure) -> None:
        for plot, ax in zip(plots, style.grid(figure, len(plots), 2, style.SIZE), strict=True):
            plot(record, ax)

    return render(draw, "png")


def distribution_png(known: Distribution) -> bytes:
    """A PNG of a distribution's density, survival, hazard and mean residual life."""

    def draw(figure: Figure) -> None:
        figure.set_size_inches(10, 6.8)
        for place, what in enumerate(DISTRIBUTION_CURVES, 1):
            fitted_curves.plot_distribution(known, figure.add_subplot(2, 2, place), what)

    return render(draw, "png")


def import_matplotlib() -> None:
    """Import all that rendering needs, so that processes forked afterwards need not."""
    import matplotlib.backends.backend_agg
    import matplotlib.backends.backend_svg
    import matplotlib.figure
    import matplotlib.style  # noqa: F401


def render(draw: Drawing, kind: Literal["png", "svg"]) -> bytes:
    """A drawing as the bytes of one file, in matplotlib's constrained layout."""
    return render_as(draw, [kind], "constrained")[kind]


def render_as(
    draw: Drawing, kinds: Iterable[str], layout: Literal["tight", "constrained"] = "tight"
) -> dict[str, bytes]:
    """A drawing as the bytes of a file of each kind, whatever the user's matplotlib settings.

    A tight layout takes half the time, and suits a plain grid with no legend of the whole figure.
    """
    import matplotlib.style
    from matplotlib.figure import Figure

    # Text stays text in an SVG, so a browser shows any script that it has a font for.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "lifemix"}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure, found = Figure(figsize=style.SIZE, layout=layout), {}
        draw(figure)
        # Left to savefig, the layout would cost one more rendering for each file.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        for kind in kinds:
            file = io.BytesIO()
            is_quick = kind == "png" and layout == "tight"
            quick: Any = {"pil_kwargs": {"compress_level": 3}} if is_quick else {}
            figure.savefig(file, format=kind, dpi=140, metadata={"Date": None}, **quick)
            found[kind] = file.getvalue()
    return found
