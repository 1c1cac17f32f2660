"""The cost of preventive replacement against the age at which units are replaced."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.errors import InputError
from lifemix.report.numbers import number
from lifemix.report.plots import style
from lifemix.report.wording import singular
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    best, ax = record["replacement"], style.axis_or_new(ax)
    ages, cost, low, high = (
        np.array(best["curve"][key], dtype=float) for key in ("ages", "cost_rate", "low", "high")
    )
    (line,) = ax.plot(ages, cost, color=style.FITTED, lw=2)
    area = ax.fill_between(ages, low, high, color=style.FITTED, alpha=0.17, lw=0)
    entries: list[tuple[Any, str]] = [
        (line, "Replaced at this age, or on failure"),
        (area, f"{level_text(record['level'])} band"),
    ]
    without = best["cost_rate_without"] or 0.0
    if without:
        entries.append((ax.axhline(without, lw=1.3, **style.stroke(0)), "Replaced only on failure"))
    if best["age"] is not None:
        (mark,) = ax.plot(best["age"], best["cost_rate"], "o", color=style.INK, ms=6, zorder=3)
        entries.append((mark, f"Cheapest age: {number(best['age'])}"))
    # The cost is infinite at age 0, so the flat part of the curve sets the scale.
    top = 1.1 * max(2 * float(np.nanmin(cost)), 1.4 * without, float(cost[-1]))
    ax.set(xlim=(0, ages[-1]), ylim=(0, top))
    style.plain_ticks(ax.xaxis)
    style.plain_ticks(ax.yaxis)
    planned, failed = (f"{each:,.10g}" for each in best["costs"])
    note = f"A planned replacement costs {planned}, and a failure {failed}"
    note += ". No age pays" * (best["age"] is None)
    age = "Replacement age" + (f" ({record['unit']})" if record["unit"] else "")
    rate = f"Cost per {singular(record['unit'] or 'unit of time')}, for one unit"
    style.dress(ax, "Cost against replacement age", age, rate, note)
    style.legend(ax, entries, "lower right")
    return ax
