"""Probability paper: a scale for the share failed on which one family is a straight line."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.errors import unknown_name
from lifemix.report.plots import style
from lifemix.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECADES = 10.0 ** np.arange(-12, 0)
_TICKS = (0.5, 0.1, 0.9, 0.01, 0.99, *_DECADES[-3::-1], 0.999, 0.9999)  # the most wanted first
_FINER_TICKS = (*np.outer(_DECADES[::-1], [5, 2]).ravel(), 0.75, 0.95)


@dataclass(frozen=True)
class ProbabilityPaper:
    """The transformation of the CDF that a probability plot uses, and its inverse."""

    name: str
    to_height: Callable[[Floats], Floats]
    from_height: Callable[[Floats], Floats]

    @property
    def title(self) -> str:
        return f"{self.name.capitalize()} probability plot"

    def height(self, failed: ArrayLike) -> Floats:
        return self.to_height(np.clip(np.asarray(failed, dtype=float), 1e-300, 1 - 1e-16))

    def share(self, height: ArrayLike) -> Floats:
        return self.from_height(np.minimum(np.asarray(height, dtype=float), 10.0))

    def scale_axis(
        self, ax: Axes, failed: Floats, wanted: float = 0.0, most: int = 16, axis: str = "y"
    ) -> None:
        """Put an axis on this scale, to show the shares `failed` and a little towards `wanted`."""
        getattr(ax, f"set_{axis}scale")("function", functions=(self.height, self.share))
        heights, unit = self.height(failed), float(np.ptp(self.height([0.1, 0.9]))) / 3
        top = float(np.clip(self.height(wanted), heights.max(), heights.max() + unit))
        low, high = heights.min() - 0.8 * unit, min(top + 0.4 * unit, float(self.height(1 - 1e-9)))
        ticks: list[float] = []
        for tick in (*_TICKS, *_FINER_TICKS):
            is_apart = (abs(self.height(ticks) - self.height(tick)) > (high - low) / most).all()
            if is_apart and low <= self.height(tick) <= high:
                ticks.append(tick)
        ax.set(**{f"{axis}ticks": sorted(ticks)})
        ax.set(**{f"{axis}lim": self.share(np.array([low, high]))})
        style.percent_ticks(getattr(ax, f"{axis}axis"))


def _normal_score(failed: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(failed))


def _normal_share(score: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(score))


_PAPERS = {
    "weibull": ProbabilityPaper(
        "Weibull", lambda failed: np.log(-np.log1p(-failed)), lambda y: -np.expm1(-np.exp(y))
    ),
    "lognormal": ProbabilityPaper("lognormal", _normal_score, _normal_share),
}


def paper_for(result: Result, name: str | None = None) -> ProbabilityPaper:
    """The paper of that name, or else the one that suits the fit."""
    model = result.model
    if name is None:
        is_lognormal = all(model.components[j].name == "lognormal" for j in model.mortal)
        name = "lognormal" if is_lognormal else "weibull"
    if name not in _PAPERS:
        raise unknown_name("paper", str(name), _PAPERS)
    return _PAPERS[name]
