"""Figures as the bytes of a file. None of this touches pyplot, so it needs no display."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from lifemix.report.plots import fitted_curves, parameters, style
from lifemix.report.plots.marginals import has_spread
from lifemix.report.plots.plot_data import DESCRIBED
from lifemix.results.distributions.distribution import Distribution
from lifemix.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing = Callable[["Figure"], object]


def drawings(result: Result) -> dict[str, Drawing]:
    """Every figure that this fit has, by name."""
    count = len(result.model.reported)
    found: dict[str, Drawing] = {
        "survival": lambda figure: fitted_curves.plot_survival(result, figure.add_subplot()),
        "probability": lambda figure: fitted_curves.plot_probability(result, figure.add_subplot()),
        "hazard": lambda figure: fitted_curves.plot_hazard(result, figure.add_subplot()),
    }
    if has_spread(result):
        found["posterior"] = lambda f: parameters.plot_posterior(result, parameters.grid(f, count))
    if parameters.has_chains(result):
        found["trace"] = lambda f: parameters.plot_trace(result, parameters.grid(f, count))
    return found


def png_files(result: Result) -> dict[str, bytes]:
    return {f"{name}.png": render(draw, "png") for name, draw in drawings(result).items()}


def distribution_png(known: Distribution) -> bytes:
    """Density, survival, hazard and mean residual life, in one figure."""

    def draw(figure: Figure) -> None:
        figure.set_size_inches(10, 6.8)
        for place, what in enumerate(DESCRIBED, 1):
            fitted_curves.plot_distribution(known, figure.add_subplot(2, 2, place), what)

    return render(draw, "png")


def render(draw: Drawing, kind: Literal["png", "svg"]) -> bytes:
    """The same drawing gives the same bytes, whatever the user's matplotlib settings."""
    import matplotlib.style
    from matplotlib.figure import Figure

    # Text stays text in an SVG, so a browser shows any script that it has a font for.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "lifemix"}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure, file = Figure(figsize=style.SIZE, layout="constrained"), io.BytesIO()
        draw(figure)
        figure.savefig(file, format=kind, dpi=140, metadata={"Date": None})
    return file.getvalue()
