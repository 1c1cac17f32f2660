"""A forecast of returns, after the returns so far."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.errors import InputError
from lifemix.report.plots import style
from lifemix.words import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROOM = 70  # letters along the axis
_LONGEST_NAME = 14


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
    ax, past = style.axis_or_new(ax), record["forecast"]["past"]
    answers = list(record["returns"].values())
    places = len(past) + np.arange(len(answers))
    entries: list[tuple[Any, str]] = []
    if past:
        counts = [each["returns"] for each in past]
        entries.append((ax.bar(range(len(past)), counts, 0.7, color=style.GREY), "Returned"))

    def ranges(key: str, **look: Any) -> Any:
        low, high = np.array([each[key] for each in answers], dtype=float).T
        return ax.bar(places, high - low, 0.7, bottom=low, **look)

    if any(each.get("any_model", each["eti"]) != each["eti"] for each in answers):
        outlines = ranges("any_model", fill=False, edgecolor=style.FITTED, linewidth=0.7)
        entries.append((outlines, "Any adequate model"))
    shaded = ranges("eti", color=style.FITTED, alpha=0.25, linewidth=0)
    entries.append((shaded, f"{level_text(record['level'])} interval"))
    expected = np.array([each["estimate"] for each in answers])
    is_warned = np.array([bool(each["warnings"]) for each in answers])
    ax.plot(places, expected, color=style.FITTED, linewidth=1.2)
    for chosen, face, name in (
        (~is_warned, style.FITTED, "Expected"),
        (is_warned, "white", "Expected, with a caution"),
    ):
        if chosen.any():
            marks = ax.plot(places[chosen], expected[chosen], "o", ms=5, c=style.FITTED, mfc=face)
            entries.append((marks[0], name))
    _label(ax, [*(each["period"] for each in past), *record["returns"]], len(past))
    style.dress(ax, _title(record["forecast"]), "Period", "Returns in the period")
    # The legend gets a strip of its own above the bars.
    ax.set_ylim(0, max(ax.dataLim.y1, 1.0) * (1.1 + 0.08 * len(entries)))
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.grid(visible=False, axis="x")
    style.legend(ax, entries, "upper left")
    return ax


def _title(forecast: Mapping[str, Any]) -> str:
    cover = f" to age {forecast['warranty']:g}" if forecast["warranty"] else ""
    planned = sum(forecast["shipments"])
    more = f"{planned:,} more units shipped" if planned else "no further shipments"
    return f"Returns{cover}, with {more}"


def _label(ax: Axes, names: list[str], first_coming: int) -> None:
    names = ["".join(filter(str.isprintable, name))[:_LONGEST_NAME] for name in names]
    step = -(-len(names) * (max(map(len, names)) + 2) // _ROOM)
    places = range(first_coming % step, len(names), step)
    ax.set_xticks(places, [names[place] for place in places], parse_math=False)
