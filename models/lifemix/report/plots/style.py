"""One look for every figure, set on each axis so that users' matplotlib settings stay theirs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

INK, GREY, GRID, FITTED = "#1d2530", "#66707c", "#e6e9ed", "#0072B2"
# Okabe and Ito's colours. Each has its own dash too, so that none depends on colour alone.
COLOURS = ("#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
DASHES = ((5, 2), (1.2, 1.4), (6, 1.5, 1.2, 1.5), (9, 3), (2.5, 2.5), (5, 1.5, 1, 1.5, 1, 1.5))
SIZE = (6.8, 4.2)
_LONGEST_TEXT = 64


def stroke(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "dashes": DASHES[number % len(DASHES)]}


def axis_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=SIZE, layout="constrained")[1]


def dress(ax: Axes, title: str, x_label: str, y_label: str) -> None:
    ax.set_title(_fit(title), loc="left", size=11, weight="bold", color=INK, parse_math=False)
    ax.set_xlabel(_fit(x_label), size=10, color=INK, parse_math=False)
    ax.set_ylabel(_fit(y_label), size=10, color=INK, parse_math=False)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.grid(color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)


def legend(ax: Axes, entries: list[tuple[Any, str]], place: str = "best") -> None:
    """Names are set afterwards, so that matplotlib hides none and reads none as mathematics."""
    handles = [handle for handle, _ in entries]
    options: dict[str, Any] = {
        "loc": place,
        "fontsize": 8.5,
        "edgecolor": GRID,
        "handlelength": 2.6,
    }
    box = ax.legend(handles, ["name"] * len(entries), framealpha=0.85, **options)
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set(text=_fit(name), parse_math=False, color=INK)


def plain_ticks(axis: Axis, most: int = 6) -> None:
    """Ordinary numbers, with no offset or power of ten to overlook in a corner."""
    from matplotlib import ticker

    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value)))
    axis.set_minor_formatter(ticker.NullFormatter())
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        decades = math.log10(high) - math.log10(low)
        if decades < 0.8:
            axis.set_major_locator(ticker.MaxNLocator(most))
        else:
            steps = (1, 2, 5) if 3 * decades < most + 2 else (1,)
            axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=most + 2))
    else:
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))


def percent_ticks(axis: Axis) -> None:
    from matplotlib.ticker import FuncFormatter

    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{_tick(100 * share)}%"))


def _tick(value: float) -> str:
    if value == 0 or 1e-4 <= abs(value) < 1e7:
        return f"{value:,.9g}"
    digits, power = f"{value:.6e}".split("e")
    return f"{float(digits):.7g}e{int(power)}"


def _fit(text: str) -> str:
    """One line of modest length, without the control characters that SVG forbids."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= _LONGEST_TEXT else line[: _LONGEST_TEXT - 1] + "…"
