"""Plots of a prediction: a forecast of returns, and the cost of preventive replacement."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.errors import InputError
from lifemix.report.measure import with_unit
from lifemix.report.numbers import number
from lifemix.report.plots import style
from lifemix.report.wording import singular
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROOM, _LONGEST_NAME = 70, 14  # letters along the axis, and in the name of one period


def plot_returns(record: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Draw a forecast of returns, period by period, after the returns so far.

    Parameters
    ----------
    record : dict
        The answer of ``fit.predict(returns=N)``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
    >>> ax = lm.plots.plot_returns(fit.predict(returns=3, period=0.2))
    """
    if not (isinstance(record, Mapping) and "returns" in record):
        raise InputError("plot_returns draws a forecast. Give it fit.predict(returns=6).")
    panel, past = style.Panel(ax), record["forecast"]["past"]
    ax, answers = panel.ax, list(record["returns"].values())
    places = len(past) + np.arange(len(answers))
    if past:
        counts = [each["returns"] for each in past]
        panel.add(ax.bar(range(len(past)), counts, 0.7, color=style.GREY), "Returned")

    def ranges(key: str, name: str, **look: Any) -> None:
        low, high = np.array([each[key] for each in answers], dtype=float).T
        panel.add(ax.bar(places, high - low, 0.7, bottom=low, **look), name)

    if any(each.get("any_model", each["eti"]) != each["eti"] for each in answers):
        ranges("any_model", "Any adequate model", fill=False, edgecolor=style.FITTED, lw=0.7)
    ranges("eti", f"{level_text(record['level'])} interval", color=style.FITTED, alpha=0.25, lw=0)
    expected = np.array([each["estimate"] for each in answers])
    is_warned = np.array([bool(each["warnings"]) for each in answers])
    panel.line(places, expected, lw=1.2)
    for chosen, face, name in (
        (~is_warned, style.FITTED, "Expected"),
        (is_warned, "white", "Expected, with a caution"),
    ):
        if chosen.any():
            panel.line(places[chosen], expected[chosen], name, ls="", marker="o", ms=5, mfc=face)
    _name_periods(ax, [*(each["period"] for each in past), *record["returns"]], len(past))
    panel.finish(_title(record["forecast"]), "Period", "Returns in the period", place="upper left")
    # The legend gets a strip of its own above the bars.
    ax.set_ylim(0, max(ax.dataLim.y1, 1.0) * (1.1 + 0.08 * len(panel.entries)))
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.grid(visible=False, axis="x")
    return ax


def _title(forecast: Mapping[str, Any]) -> str:
    cover = f" to age {forecast['warranty']:g}" if forecast["warranty"] else ""
    planned = sum(forecast["shipments"])
    more = f"{planned:,} more units shipped" if planned else "no further shipments"
    return f"Returns{cover}, with {more}"


def _name_periods(ax: Axes, names: list[str], first_coming: int) -> None:
    """Label as many periods as fit, including the first forecast one, at `first_coming`."""
    names = ["".join(filter(str.isprintable, name))[:_LONGEST_NAME] for name in names]
    step = -(-len(names) * (max(map(len, names)) + 2) // _ROOM)
    places = range(first_coming % step, len(names), step)
    ax.set_xticks(places, [names[place] for place in places], parse_math=False)


def plot_replacement(record: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Draw the long-run cost of replacing units at each age, and mark the cheapest age.

    Parameters
    ----------
    record : dict
        The answer of ``fit.predict(replace=(planned_cost, failure_cost))``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
    >>> ax = lm.plots.plot_replacement(fit.predict(replace=(1, 5)))
    """
    if not (isinstance(record, Mapping) and "replacement" in record):
        raise InputError("plot_replacement draws costs. Give it fit.predict(replace=(1, 5)).")
    best, panel = record["replacement"], style.Panel(ax)
    ages, cost, low, high = (
        np.array(best["curve"][key], dtype=float) for key in ("ages", "cost_rate", "low", "high")
    )
    panel.line(ages, cost, "Replaced at this age, or on failure", lw=2)
    panel.band(ages, low, high, f"{level_text(record['level'])} band")
    without = best["cost_rate_without"] or 0.0
    if without:
        panel.add(panel.ax.axhline(without, lw=1.3, **style.stroke(0)), "Replaced only on failure")
    if best["age"] is not None:
        (mark,) = panel.ax.plot(best["age"], best["cost_rate"], "o", c=style.INK, ms=6, zorder=3)
        panel.add(mark, f"Cheapest age: {number(best['age'])}")
    # The cost is infinite at age 0, so the flat part of the curve sets the scale.
    top = 1.1 * max(2 * float(np.nanmin(cost)), 1.4 * without, float(cost[-1]))
    panel.ax.set(xlim=(0, ages[-1]), ylim=(0, top))
    style.plain_ticks(panel.ax.xaxis)
    style.plain_ticks(panel.ax.yaxis)
    planned, failed = (f"{each:,.10g}" for each in best["costs"])
    note = f"A planned replacement costs {planned}, and a failure {failed}"
    note += ". No age pays" * (best["age"] is None)
    age = with_unit("Replacement age", record["unit"])
    rate = f"Cost per {singular(record['unit'] or 'unit of time')}, for one unit"
    return panel.finish("Cost against replacement age", age, rate, note, "lower right")
