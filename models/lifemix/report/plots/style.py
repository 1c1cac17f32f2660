"""The style of every figure. It is set on each axis, and leaves matplotlib's settings alone."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

INK, GREY, GRID, FITTED = "#1d2530", "#66707c", "#e6e9ed", "#0072B2"
# Okabe and Ito's colours. Each has its own dash too, so that none depends on colour alone.
COLOURS = ("#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
DASHES = ((5, 2), (1.2, 1.4), (6, 1.5, 1.2, 1.5), (9, 3), (2.5, 2.5), (5, 1.5, 1, 1.5, 1, 1.5))
SIZE = (6.8, 4.2)
LARGEST_DRAWN = 1e200  # matplotlib's arithmetic on limits overflows near the largest float
_LONGEST_TEXT = 64  # letters that fit across a figure


class Panel:
    """An axis that is being drawn on, or a new figure's if none is given.

    Whatever is drawn with a `name` gets an entry in the legend.
    """

    def __init__(self, ax: Axes | None) -> None:
        self.ax = axis_or_new(ax)
        self.entries: list[tuple[Any, str]] = []

    def add(self, drawn: Any, name: str | None) -> Any:
        if name is not None:
            self.entries.append((drawn, name))
        return drawn

    def line(self, x: ArrayLike, y: ArrayLike, name: str | None = None, **look: Any) -> Any:
        look = {"color": FITTED, **look}
        return self.add(self.ax.plot(x, y, **look)[0], name)

    def band(
        self, x: Floats, low: Floats, high: Floats | float, name: str | None = None, **look: Any
    ) -> Any:
        look = {"color": FITTED, "alpha": 0.17, "lw": 0, **look}
        return self.add(self.ax.fill_between(x, low, high, **look), name)

    def points(self, x: Floats, y: Floats, name: str | None = None, **look: Any) -> Any:
        """Draw data as open markers."""
        look = {"ls": "", "marker": "o", "mec": INK, "mfc": "white", "mew": 0.8, **look}
        return self.add(self.ax.plot(x, y, **look)[0], name)

    def data_band(self, x: Floats, ends: list[Floats], name: str) -> None:
        """Draw the Kaplan–Meier band as dotted steps, since shading would hide the fit's band."""
        for end in ends:
            (edge,) = self.ax.step(x, end, where="post", color=GREY, lw=0.8, dashes=(1.5, 1.5))
        self.add(edge, f"{name} of the data")

    def units(
        self, x: Floats, y: Floats, has_failed: Bools, ink: str = INK, failed: str = "Failed"
    ) -> None:
        """Draw a circle for each failure, and an upward triangle for each survivor."""
        from matplotlib.markers import MarkerStyle
        from matplotlib.transforms import Affine2D

        # In a column of units, survivors stand aside, or they would hide among the failures.
        aside = Affine2D().translate(1.6 * (np.unique(x).size < 40), 0)
        look = {"ms": 4.5 if x.size < 300 else 2.2, "mfc": "none", "zorder": 2.2}
        for chosen, marker, colour, name in (
            (has_failed, "o", ink, failed),
            (~has_failed, MarkerStyle("^", transform=aside), GREY, "Last seen working"),
        ):
            if chosen.any():
                self.points(x[chosen], y[chosen], name, marker=marker, mec=colour, **look)

    def finish(
        self, title: str, x: str, y: str, note: str = "", place: str = "best", wrap: int = 90
    ) -> Axes:
        """Add the title, the labels of the axes, and the legend at `place` if it has any entry."""
        label_axes(self.ax, title, x, y, note, wrap)
        if self.entries:
            legend(self.ax, self.entries, place)
        return self.ax


def stroke(number: int) -> dict[str, Any]:
    """The colour and dashes of the line with this number."""
    return {"color": COLOURS[number % len(COLOURS)], "dashes": DASHES[number % len(DASHES)]}


def new_figure(size: tuple[float, float] | None = None) -> Figure:
    """A figure of pyplot's, which a notebook or a window will show."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def axis_or_new(ax: Axes | None) -> Axes:
    return new_figure(SIZE).add_subplot() if ax is None else ax


def grid(figure: Figure, count: int, columns: int, size: tuple[float, float]) -> Any:
    """`count` axes, each of this `size`, on an empty figure that is sized to suit them."""
    columns = 2 if count == 4 else min(count, columns)
    rows = math.ceil(count / columns)
    figure.set_size_inches(size[0] * columns + 0.2, size[1] * rows + 0.1)
    return np.array([figure.add_subplot(rows, columns, i + 1) for i in range(count)], dtype=object)


def label_axes(
    ax: Axes, title: str, x_label: str, y_label: str, note: str = "", wrap: int = 90
) -> None:
    """Give an axis its title, labels and grid, with `note` under the title in lines of `wrap`."""
    whole = one_line(note, 3 * wrap).replace(" = ", "\0=\0")  # a name stays with its value
    lines = [line.replace("\0", " ") for line in textwrap.wrap(whole, wrap)]
    if lines:
        place: Any = {"xycoords": "axes fraction", "xytext": (0, 4), "textcoords": "offset points"}
        font: Any = {"size": 9, "color": GREY if title else INK, "parse_math": False}
        ax.annotate("\n".join(lines), (0, 1), va="bottom", **font, **place)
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
    """Add a legend of (artist, name) `entries`.

    The names are set afterwards, so that matplotlib hides none and reads none as mathematics.
    """
    from matplotlib.transforms import ScaledTranslation

    handles = [handle for handle, _ in entries]
    options: dict[str, Any] = {"loc": place, "edgecolor": GRID, "handlelength": 2.6}
    if place == "below":
        under = ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
        options |= {"loc": "upper center", "ncols": 2, "frameon": False}
        options |= {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + under}
    box = ax.legend(handles, ["name"] * len(entries), fontsize=8.5, framealpha=0.85, **options)
    box.set_in_layout(place == "below")  # each measuring would search for the best place again
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set(text=one_line(name), parse_math=False, color=INK)


def plain_ticks(axis: Axis, most: int = 6) -> None:
    """Label ticks with ordinary numbers, without matplotlib's offset or shared power of ten."""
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
    """`text` cut to `most` characters, without the control characters that SVG forbids."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= most else line[: most - 1] + "…"
