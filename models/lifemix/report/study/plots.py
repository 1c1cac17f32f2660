"""MSE and coverage against the sample size, with a panel for each parameter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.report.plots import style
from lifemix.report.plots.files import render
from lifemix.report.study.tables import arm_name
from lifemix.rows.schemes import parse_scheme
from lifemix.study.result import StudyResult
from lifemix.study.tidy import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMES = {"mse": "Mean squared error", "coverage": "Coverage"}
_AXIS_LETTERS = 36  # longer names of schemes give way to their numbers
_MARKERS = "os^vDPX"


def study_pngs(result: StudyResult) -> dict[str, bytes]:
    """The plots by file name: `mse.png` and `coverage.png`, numbered for several truths."""
    units = {(arm.truth_name, arm.scheme_text): arm.scheme.n for arm in result.study.arms}
    rows = [{**row, "units": units[row["truth"], row["scheme"]]} for row in result.rows]
    truths = list(dict.fromkeys(row["truth"] for row in rows))
    files, level = {}, result.study.level
    for place, truth in enumerate(truths, 1):
        for statistic in _NAMES:
            own = [row for row in rows if (row["truth"], row["statistic"]) == (truth, statistic)]
            if own:
                name = f"{statistic}-{place}.png" if truths[1:] else f"{statistic}.png"
                files[name] = render(partial(draw_against_n, rows=own, level=level), "png")
    return files


def draw_against_n(figure: Figure, rows: Sequence[Row], level: float = 0.95) -> None:
    """Plot one statistic of one truth against n. Of several losses, only the first is drawn."""
    loss = next((row["loss"] for row in rows if row["loss"]), None)
    rows = [row for row in rows if row["loss"] in (None, loss)]
    names = list(dict.fromkeys(row["parameter"] for row in rows))
    arms = list(dict.fromkeys(map(arm_name, rows)))
    columns = math.ceil(math.sqrt(len(names) + 1))
    depth = math.ceil((len(names) + 1) / columns)
    figure.set_size_inches(3.4 * columns, 2.7 * depth + 0.3)
    entries: dict[str, Any] = {}
    for place, name in enumerate(names, 1):
        ax = figure.add_subplot(depth, columns, place)
        entries |= _panel([row for row in rows if row["parameter"] == name], ax, arms, level)
    key = figure.add_subplot(depth, columns, len(names) + 1)
    key.set_axis_off()
    style.legend(key, [(handle, name) for name, handle in entries.items()], "center")
    title = f"Truth {rows[0]['truth']}. One point for each scheme, ± 2 Monte Carlo errors"
    figure.suptitle(title, size=10, color=style.GREY, parse_math=False)


def _units(row: Row) -> int:
    """The sample size of a row: its `units` if given, and otherwise parsed from its scheme."""
    return int(row.get("units") or parse_scheme(row["scheme"]).n)


def _panel(rows: Sequence[Row], ax: Axes, arms: Sequence[str], level: float) -> dict[str, Any]:
    """Draw one parameter's panel, and return the legend's handles.

    Lines join the median over the schemes of each size.
    """
    statistic, handles = rows[0]["statistic"], {}
    sizes = sorted(set(map(_units, rows)))
    schemes = list(dict.fromkeys(row["scheme"] for row in rows))
    by_scheme = len(sizes) == 1 and len(schemes) > 1  # n would not tell them apart
    for place, arm in enumerate(arms):
        own = [row for row in rows if arm_name(row) == arm and row["value"] is not None]
        if not own:
            continue
        n = np.array([schemes.index(row["scheme"]) if by_scheme else _units(row) for row in own])
        values, errors = np.array([(row["value"], 2 * (row["mcse"] or 0)) for row in own]).T
        stroke, marker = style.stroke(place), _MARKERS[place % len(_MARKERS)]
        aside = place - (len(arms) - 1) / 2
        nudge = max(sizes[-1] / sizes[0], 1.5) ** (0.015 * aside)
        x = n + 0.4 * aside / len(arms) if by_scheme else n * nudge
        below = np.minimum(errors, 0.8 * values)  # a bar must stay on a logarithmic axis
        above = np.minimum(errors, 1 - values) if statistic == "coverage" else errors
        looks: dict[str, Any] = {"color": stroke["color"], "marker": marker, "markersize": 3.5}
        ax.errorbar(x, values, [below, above], linestyle="none", elinewidth=0.7, **looks)
        middles = [np.median(values[n == each]) for each in np.unique(n)]
        ax.plot(np.unique(x), middles, linewidth=1.2, **stroke)
        (handles[arm],) = ax.plot([], [], **looks | stroke)
    label = f"Scheme, with n = {sizes[0]}" if by_scheme else "Units on test, n"
    style.label_axes(ax, rows[0]["parameter"], label, _NAMES[statistic])
    if by_scheme:
        fits = max(map(len, schemes)) * len(schemes) <= _AXIS_LETTERS
        names = schemes if fits else [str(place + 1) for place in range(len(schemes))]
        ax.set_xticks(range(len(schemes)), names, parse_math=False)
        ax.set_xlim(-0.5, len(schemes) - 0.5)
    else:
        ax.set_xscale("log")
        ax.set_xlim(sizes[0] / 1.15, sizes[-1] * 1.15)
        ax.set_xticks(sizes[:: 1 + len(sizes) // 8], map(str, sizes[:: 1 + len(sizes) // 8]))
        ax.set_xticks([], minor=True)
    if statistic == "coverage":
        ax.axhline(level, color=style.INK, linewidth=0.8)
        style.percent_ticks(ax.yaxis)
    elif any(row["value"] for row in rows):
        ax.set_yscale("log")
        style.plain_ticks(ax.yaxis)
    return handles
