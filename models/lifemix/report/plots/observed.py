"""Nonparametric survival curves (Kaplan–Meier or Turnbull), thinned for plotting."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.prediction.bands import curve_at
from lifemix.results.result import Result
from lifemix.rows.nonparametric import Curve, survival_curve
from lifemix.rows.table import Data
from lifemix.words import rough_number, series

_MOST_POINTS = 300  # by each of three measures of spacing
_MOST_MARKS = 150  # more marks of survivors would hide the curve


@dataclass(frozen=True, eq=False)
class ObservedCurve:
    """A nonparametric survival curve.

    At each step it drops from `before` to `after`, somewhere in (`earliest`, `times`].
    """

    name: str
    times: Floats
    earliest: Floats
    before: Floats
    after: Floats
    censored: Floats  # the times of survivors, if there are few enough to mark
    first: float  # the shortest and longest times in the data, zero aside
    last: float
    entry: float  # the age from which units were watched
    band: tuple[Floats, Floats] | None = None  # the pointwise interval of `after`
    is_joined: bool = False  # whether it was rescaled to meet the fit at the truncation ages

    @property
    def share_failed(self) -> float:
        """The share that has failed by the end of the curve."""
        return 1 - float(self.after[-1]) if self.after.size else 0.0

    @property
    def spans_decades(self) -> bool:
        """Whether a linear axis would squeeze a third of the failures against its start."""
        if not self.times.size:
            return False
        fallen = self.before[0] - self.after
        return bool(self.last > 60 * self.times[np.searchsorted(fallen, fallen[-1] / 3)])

    def steps(self, least: float = 0.0) -> tuple[Floats, Floats]:
        """The corners of the survival curve. It slopes where the data leave its course open.

        Earlier ages are moved up to `least`, since a logarithmic axis has no place for age 0.
        """
        x = np.column_stack([self.earliest, self.times]).ravel()
        y = np.column_stack([self.before, self.after]).ravel()
        start, end = (y[0], y[-1]) if y.size else (1.0, 1.0)
        return np.maximum(np.r_[self.entry, x, self.last], least), np.r_[start, y, end]

    def plotting_positions(self) -> tuple[Floats, Floats]:
        """The times and shares failed for a probability plot. Exact failures are at mid-step."""
        is_exact = self.earliest == self.times
        failed = 1 - np.where(is_exact, (self.before + self.after) / 2, self.after)
        is_inside = (failed > 0) & (failed < 1)
        return self.times[is_inside], failed[is_inside]


def observe(result: Result, data: Data) -> ObservedCurve:
    """The nonparametric curve of `data`, which are at the same condition as the fit's curves."""

    def fitted(ages: Floats) -> Floats:
        return np.asarray(curve_at(result, result.inference.point, "reliability", ages)[0])

    return observed_curve(data, result.options.level, fitted)


def observed_curve(
    data: Data, level: float, fitted: Callable[[Floats], Floats] | None = None
) -> ObservedCurve:
    """The nonparametric curve of `data`, with a pointwise band at `level`.

    Truncated data give only a conditional curve. With `fitted`, the model's survival function, it
    is rescaled to meet the model at the truncation ages, and has no band.
    """
    curve = _curve(data)
    before = np.append(1.0, curve.survival)[:-1]
    name, entry = curve.method, float(data.entry.min())
    # The data say nothing of ages at which no failure could be seen, so the model fills them in.
    joints = [age for age in (entry, curve.horizon) if fitted and 0 < age < np.inf]
    reached, left = 1.0, 0.0
    if fitted and joints:
        ends = fitted(np.array([entry, curve.horizon]))
        reached, left = ends[0], ends[1] if curve.horizon < np.inf else 0.0
        name += f", joined to the fit at age {series(map(rough_number, joints))}"

    def scaled(shares: Floats) -> Floats:
        return np.asarray(left + (reached - left) * shares[kept])

    band = curve.band(level)
    kept = _kept_steps(curve.times, (before + curve.survival) / 2)
    seen = np.concatenate([data.lower[data.lower > 0], data.upper[data.is_interval]])
    censored = np.unique(data.lower[data.is_censored])
    return ObservedCurve(
        name,
        curve.times[kept],
        np.maximum(curve.earliest[kept], entry),
        scaled(before),
        scaled(curve.survival),
        censored[: _MOST_MARKS * (censored.size <= _MOST_MARKS)],
        float(seen.min()),
        float(seen.max()),
        entry,
        (scaled(band[0]), scaled(band[1])) if band and not joints else None,
        bool(joints),
    )


@lru_cache(maxsize=1)  # several figures in a row show the same data
def _curve(data: Data) -> Curve:
    return survival_curve(data)


def _kept_steps(times: Floats, survival: Floats) -> Ints | slice:
    """The steps to keep, spaced evenly in time, share and log odds to preserve both tails."""
    if times.size <= 2 * _MOST_POINTS:
        return slice(None)
    inside = np.clip(survival, 1e-15, 1 - 1e-15)
    measures = (times, -survival, np.log1p(-inside) - np.log(inside))
    chosen = [np.searchsorted(m, np.linspace(m[0], m[-1], _MOST_POINTS)) for m in measures]
    return np.unique(np.minimum(np.concatenate(chosen), times.size - 1))
