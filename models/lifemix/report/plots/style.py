"""One look for every figure, set on each axis so that users' matplotlib settings stay theirs."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

    from lifemix.results.result import Result

INK, GREY, GRID, FITTED = "#1d2530", "#66707c", "#e6e9ed", "#0072B2"
# Okabe and Ito's colours. Each has its own dash too, so that none depends on colour alone.
COLOURS = ("#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
DASHES = ((5, 2), (1.2, 1.4), (6, 1.5, 1.2, 1.5), (9, 3), (2.5, 2.5), (5, 1.5, 1, 1.5, 1, 1.5))
SIZE = (6.8, 4.2)
_LONGEST_TEXT = 64  # letters that fit across a figure


def stroke(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "dashes": DASHES[number % len(DASHES)]}


def axis_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=SIZE, layout="constrained")[1]


def grid(figure: Figure, count: int, columns: int, size: tuple[float, float]) -> Any:
    """`count` axes, each of this `size`, on an empty figure that is sized to suit them."""
    columns = 2 if count == 4 else min(count, columns)
    rows = math.ceil(count / columns)
    figure.set_size_inches(size[0] * columns + 0.2, size[1] * rows + 0.1)
    return np.array([figure.add_subplot(rows, columns, i + 1) for i in range(count)], dtype=object)


def units(
    ax: Axes, x: Floats, y: Floats, has_failed: Bools, ink: str = INK, failed: str = "Failed"
) -> list[tuple[Any, str]]:
    """A circle for each failure. A survivor's triangle points up, to where its life lies."""
    from matplotlib.markers import MarkerStyle
    from matplotlib.transforms import Affine2D

    # In a column of units, survivors stand aside, or they would hide among the failures.
    aside = Affine2D().translate(1.6 * (np.unique(x).size < 40), 0)
    size, entries = 4.5 if x.size < 300 else 2.2, list[tuple[Any, str]]()
    for chosen, marker, colour, name in (
        (has_failed, "o", ink, failed),
        (~has_failed, MarkerStyle("^", transform=aside), GREY, "Last seen working"),
    ):
        if chosen.any():
            look: Any = {"ms": size, "mec": colour, "mfc": "none", "mew": 0.8, "zorder": 2.2}
            entries.append((ax.plot(x[chosen], y[chosen], ls="", marker=marker, **look)[0], name))
    return entries


def labelled_units(
    ax: Axes, result: Result, x: Floats, y: Floats, has_failed: Bools, modes: Ints
) -> list[tuple[Any, str]]:
    """`units`, with each labelled failure in the colour of its component."""
    entries, modes = list[tuple[Any, str]](), modes * has_failed
    for mode in np.unique(modes).tolist():
        own, name = modes == mode, f"Failed: {result.data.label(mode)}" if mode else "Failed"
        colour = stroke(result.model.mortal.index(mode - 1))["color"] if mode else INK
        entries += units(ax, x[own], y[own], has_failed[own], colour, name)
    return entries


def dress(ax: Axes, title: str, x_label: str, y_label: str, note: str = "", wrap: int = 90) -> None:
    """A `note`, such as a condition, goes under the title in lines of `wrap` letters."""
    whole = one_line(note, 3 * wrap).replace(" = ", "\0=\0")  # a name stays with its value
    lines = [line.replace("\0", " ") for line in textwrap.wrap(whole, wrap)]
    if lines:
        place: Any = {"xycoords": "axes fraction", "xytext": (0, 4), "textcoords": "offset points"}
        ax.annotate(
            "\n".join(lines),
            (0, 1),
            size=9,
            color=GREY if title else INK,
            va="bottom",
            parse_math=False,
            **place,
        )
    look: Any = {"size": 11, "weight": "bold", "color": INK, "parse_math": False}
    # Without `y`, matplotlib measures every tick again each time it places the title.
    ax.set_title(one_line(title), loc="left", y=1, pad=6 + 12 * len(lines) * bool(title), **look)
    ax.set_xlabel(one_line(x_label), size=10, color=INK, parse_math=False)
    ax.set_ylabel(one_line(y_label), size=10, color=INK, parse_math=False)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.grid(color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)


def legend(ax: Axes, entries: list[tuple[Any, str]], place: str = "best") -> None:
    """Names are set afterwards, so that matplotlib hides none and reads none as mathematics."""
    from matplotlib.transforms import ScaledTranslation

    handles = [handle for handle, _ in entries]
    options: dict[str, Any] = {
        "loc": place,
        "fontsize": 8.5,
        "edgecolor": GRID,
        "handlelength": 2.6,
    }
    if place == "below":
        under = ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
        options |= {"loc": "upper center", "ncols": 2, "frameon": False}
        options |= {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + under}
    box = ax.legend(handles, ["name"] * len(entries), framealpha=0.85, **options)
    box.set_in_layout(place == "below")  # each measuring would search for the best place again
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set(text=one_line(name), parse_math=False, color=INK)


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


def survival_axis(ax: Axes, share_failed: float) -> None:
    """Show the share surviving from 100% down. With few failures, only the top of it is shown."""
    reach = min(1.0, 1.25 * share_failed) or 1.0
    ax.set_ylim(1 - 1.02 * reach, 1 + 0.02 * reach)
    percent_ticks(ax.yaxis)


def _tick(value: float) -> str:
    if value == 0 or 1e-4 <= abs(value) < 1e7:
        return f"{value:,.9g}"
    digits, power = f"{value:.6e}".split("e")
    return f"{float(digits):.7g}e{int(power)}"


def one_line(text: str, most: int = _LONGEST_TEXT) -> str:
    """One line of modest length, without the control characters that SVG forbids."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= most else line[: most - 1] + "…"
