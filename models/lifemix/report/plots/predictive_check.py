"""The posterior predictive check: Kaplan–Meier curves of simulated tests, against the data's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lifemix.errors import InputError
from lifemix.interpretation.replicates import replicated_data
from lifemix.report.measure import axis_label, measure_of
from lifemix.report.plots import style
from lifemix.report.plots.observed import ObservedCurve, observe_rows
from lifemix.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_REPEATS, _FEWEST_REPEATS = 100, 10
_USUAL_LIVES = 2_000_000  # over all repeats: about two seconds of simulation
_MOST_REPEATS = 10_000  # more lines than a figure can show


@dataclass(frozen=True, eq=False)
class PredictiveChart:
    observed: ObservedCurve
    repeats: tuple[ObservedCurve, ...]


def predictive_chart(result: Result, repeats: int | None = None) -> PredictiveChart:
    """The curves of `plot_predictive_check`: `observed`, and one in `repeats` for each repeat."""
    if repeats is None:
        repeats = int(np.clip(_USUAL_LIVES // result.data.units, _FEWEST_REPEATS, _USUAL_REPEATS))
    if not isinstance(repeats, int | np.integer) or not 1 <= repeats <= _MOST_REPEATS:
        raise InputError(f"repeats is a whole number from 1 to {_MOST_REPEATS:,}, not {repeats!r}.")
    level = result.options.level
    simulated = (observe_rows(each, level) for each in replicated_data(result, repeats))
    return PredictiveChart(observe_rows(result.data, level), tuple(simulated))


def plot_predictive_check(
    result: Result, ax: Axes | None = None, repeats: int | None = None
) -> Axes:
    """Draw the data's Kaplan–Meier curve among those of tests simulated from the fit.

    Each repeat takes one draw of the parameters, and is censored, inspected and truncated as the
    real test was. If the model is right, the data's curve looks like one of the repeats.

    Parameters
    ----------
    result : Fit
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    repeats : int, optional
        How many tests to simulate. The default is 100, or fewer with over 20,000 units.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
    >>> ax = lm.plots.plot_predictive_check(fit, repeats=10)
    """
    chart, ax = predictive_chart(result, repeats), style.axis_or_new(ax)
    seen = chart.observed
    start = seen.first / 2 if seen.spans_decades else 0.0
    opacity = float(np.clip(2 / np.sqrt(len(chart.repeats)), 0.05, 0.6))
    for curve in chart.repeats:
        times, surviving = curve.steps()
        ax.plot(np.maximum(times, start), surviving, color=style.FITTED, lw=0.7, alpha=opacity)
    times, surviving = seen.steps()
    (line,) = ax.plot(np.maximum(times, start), surviving, color=style.INK, lw=1.8, zorder=3)
    (key,) = ax.plot([], [], color=style.FITTED, lw=0.9, alpha=0.7)
    # A heavy tail sends a few repeats far beyond the data, and those must not set the scale.
    end = max(seen.last, float(np.median([curve.last for curve in chart.repeats])))
    ax.set(xscale="log" if start else "linear", xlim=(start, end * (1.3 if start else 1.05)))
    style.survival_axis(ax, max(curve.share_failed for curve in (seen, *chart.repeats)))
    style.plain_ticks(ax.xaxis)
    notes = ["All conditions together"] * bool(result.model.effects)
    notes += ["Only lives that truncation lets the test see"] * bool(
        seen.entry or result.data.is_truncated
    )
    style.dress(
        ax, "Predictive check", axis_label(result), measure_of(result).above, ". ".join(notes)
    )
    simulated = f"{len(chart.repeats):,} tests simulated from the fit"
    style.legend(ax, [(line, f"Data ({seen.name})"), (key, simulated)])
    return ax
