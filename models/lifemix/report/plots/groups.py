"""Failures against those expected: by group, and in each cell of a warranty table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.groups_differ import Grouping
from lifemix.diagnostics.groups import period_table
from lifemix.errors import InputError, unknown_name
from lifemix.interpretation import group_rates
from lifemix.report.plots import style
from lifemix.results.result import Result, require_every_lot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MOST_LABELS = 24  # that fit along an axis, and the most cells in a row that have room for a count
_DARKEST = 4.0  # a residual that chance gives about once in 15,000 cells


@dataclass(frozen=True, eq=False)
class WarrantyChart:
    """The observed and expected failures of a warranty table, as arrays (shipment, period)."""

    shipments: tuple[str, ...]
    periods: tuple[str, ...]
    observed: Floats
    expected: Floats
    residuals: Floats  # Poisson deviance residuals; NaN before a shipment


def warranty_chart(result: Result) -> WarrantyChart:
    """The numbers behind `plot_warranty_residuals`."""
    require_every_lot(result)
    if (table := period_table(result.inference, result.data)) is None:
        raise InputError(
            "This plot needs failures by shipment and calendar period, as a warranty table or "
            "start dates give them. Use plot_groups or plot_residuals."
        )
    residuals = group_rates.deviance_residuals(table.observed, table.expected)
    return WarrantyChart(table.cohorts, table.periods, table.observed, table.expected, residuals)


def plot_warranty_residuals(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a warranty table, with each cell coloured by how far its returns exceed those expected.

    A red row is a bad shipment, and a red column a bad period. Data with start dates serve too.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> table = {"Month": ["Jan", "Feb", "Mar"], "Shipped": [500, 500, 500]}
    >>> table |= {"Feb": [2, None, None], "Mar": [3, 9, None], "Apr": [5, 14, 1]}
    >>> ax = lm.plots.plot_warranty_residuals(lm.fit(table, "weibull", "mle", seed=1))
    """
    chart, ax = warranty_chart(result), style.axis_or_new(ax)
    edges = (np.arange(size + 1) - 0.5 for size in chart.residuals.shape[::-1])
    cells = ax.pcolormesh(*edges, chart.residuals, cmap="RdBu_r", vmin=-_DARKEST, vmax=_DARKEST)
    cells.set_rasterized(max(chart.residuals.shape) > _MOST_LABELS)
    if max(chart.residuals.shape) <= _MOST_LABELS:
        for row, column in np.argwhere(np.isfinite(chart.residuals) & (chart.observed >= 0.5)):
            ink = "white" if abs(chart.residuals[row, column]) > 0.6 * _DARKEST else style.INK
            count = f"{chart.observed[row, column]:.0f}"
            ax.text(
                column, row, count, ha="center", va="center", size=6.5, color=ink, in_layout=False
            )
    side = "Shipment" if result.data.warranty else "Start"
    note = "Each number is a count of failures. Red is more than expected, and blue fewer"
    style.label_axes(ax, f"Failures by {side.lower()} and period", "Period", side, note)
    ax.grid(visible=False)
    ax.invert_yaxis()
    groupings = group_rates.reported_groupings(result)

    def flagged(*kinds: str) -> set[str]:
        return {group.name for each in groupings if each.by in kinds for group in each.unusual}

    _name_ticks(ax.xaxis, chart.periods, flagged("period"))
    _name_ticks(ax.yaxis, chart.shipments, flagged("shipment", "start"))
    bar = ax.figure.colorbar(cells, ax=ax, extend="both", fraction=0.04, pad=0.02)
    bar.set_label("Deviance residual", size=9, color=style.INK)
    bar.ax.tick_params(labelsize=8)
    return ax


def plot_groups(result: Result, ax: Axes | None = None, by: str | None = None) -> Axes:
    """Draw each group's failures beside those expected at the rate of the ordinary groups.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    by : str, optional
        "shipment", "start date", "calendar period", or a column that the model does not use. The
        default is the grouping that differs most clearly.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("glass_capacitors", "weibull", "mle", seed=1)
    >>> ax = lm.plots.plot_groups(fit, by="voltage")
    """
    known = {each.subject: each for each in group_rates.every_grouping(result)}
    if not known:
        raise InputError(
            "These data have no shipments, start dates or unused columns of groups to compare. "
            "For the columns that effects use, see plot_levels."
        )
    if by is not None and by not in known:
        raise unknown_name("grouping", str(by), known)
    return draw_grouping(known[by or next(iter(known))], ax)


def draw_grouping(grouping: Grouping, ax: Axes | None) -> Axes:
    """Draw a bar for each group's failures, with a line at the number expected."""
    groups, panel = grouping.groups, style.Panel(ax)
    ax = panel.ax
    places, observed = np.arange(len(groups)), np.array([each.observed for each in groups])
    is_unusual = np.array([bool(each.stands_out) for each in groups])
    for chosen, look, name in (
        (~is_unusual, {"color": style.GREY, "alpha": 0.55}, "Failures"),
        (is_unusual, {"color": style.COLOURS[0]}, "Failures of a group that stands out"),
    ):
        if chosen.any():
            panel.add(ax.bar(places[chosen], observed[chosen], 0.7, **look), name)
    expected = [each.expected for each in groups]
    panel.add(ax.hlines(expected, places - 0.45, places + 0.45, color=style.INK), "Expected")
    ax.set_ylim(0, 1.35 * max(*observed, *expected))  # with room for the legend
    style.plain_ticks(ax.yaxis)
    title = f"Failures by {grouping.subject}"
    panel.finish(title, grouping.subject, "Failures", place="upper left")
    ax.grid(visible=False, axis="x")
    _name_ticks(ax.xaxis, [each.name for each in groups], {each.name for each in grouping.unusual})
    return ax


def _name_ticks(axis: Axis, names: Sequence[str], flagged: set[str]) -> None:
    """Label an axis with as many names as fit. Flagged names are bold, and take priority."""
    step, places = -(-len(names) // _MOST_LABELS), list[int]()
    for place in sorted(range(len(names)), key=lambda place: names[place] not in flagged):
        if all(abs(place - other) >= step for other in places):
            places.append(place)
    labels = [style.one_line(names[place], 14) for place in places]
    is_crowded = axis.axis_name == "x" and sum(map(len, labels)) > 50  # type: ignore[attr-defined]
    axis.set_ticks(places, labels, parse_math=False, size=8, rotation=90 * is_crowded)
    for place, label in zip(places, axis.get_ticklabels(), strict=True):
        if names[place] in flagged:
            label.set(weight="bold", color=style.COLOURS[0])
