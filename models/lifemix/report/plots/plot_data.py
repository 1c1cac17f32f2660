"""The numbers behind each figure of a curve against time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.distributions.distribution import Distribution
from lifemix.errors import InputError, unknown_name
from lifemix.interpretation.covariate_profile import CovariateProfile
from lifemix.prediction import band
from lifemix.prediction.bands import curve_at, typical_curve
from lifemix.report import wording
from lifemix.report.measure import axis_label, measure_of
from lifemix.report.plots.observed import ObservedCurve, observe
from lifemix.report.plots.papers import paper_for
from lifemix.results.result import Result
from lifemix.words import level_text

Fits = Result | Iterable[Result] | Mapping[str, Result]
Given = Mapping[str, Any] | None

_POINTS = 160  # along a curve
_ROWS = ("lower", "upper", "count", "entry")
DISTRIBUTION_CURVES = {  # what: the method of a distribution, the title, the axis label
    "density": ("pdf", "Density", "Density"),
    "survival": ("sf", "Survival", "Share surviving"),
    "hazard": ("hazard", "Hazard", "Failure rate"),
    "mean_residual_life": ("mean_residual_life", "Mean residual life", "Mean further life"),
}


@dataclass(frozen=True, eq=False)
class NamedCurve:
    name: str
    values: Floats


@dataclass(frozen=True, eq=False)
class CurveChart:
    """Everything that a plot of fitted curves against time shows."""

    title: str
    x_label: str
    y_label: str
    times: Floats
    is_log_time: bool
    whole: NamedCurve | None
    parts: tuple[NamedCurve, ...] = ()  # components, modes of the posterior, or several fits
    band: tuple[Floats, Floats] | None = None
    band_name: str = ""
    observed: ObservedCurve | None = None  # with effects, only of the data at the condition
    condition: str = ""  # in words


def survival_chart(result: Result, given: Given = None) -> CurveChart:
    """The numbers behind `plot_survival`."""
    return _fitted_chart(result, "reliability", given, "Survival", measure_of(result).above)


def probability_chart(result: Result, paper: str | None = None, given: Given = None) -> CurveChart:
    """The numbers behind `plot_probability`, at one condition."""
    return _fitted_chart(
        result, "cdf", given, paper_for(result, paper).title, measure_of(result).below
    )


def hazard_chart(result: Result, given: Given = None) -> CurveChart:
    """The numbers behind `plot_hazard`."""
    return _fitted_chart(result, "hazard", given, "Hazard", f"Failure rate ({_rate_unit(result)})")


def density_chart(result: Result, given: Given = None) -> CurveChart:
    """The numbers behind `plot_density`. Components are scaled by their weights."""
    return _fitted_chart(result, "density", given, "Density", f"Density ({_rate_unit(result)})")


def ecdf_chart(fits: Fits) -> CurveChart:
    """The numbers behind `plot_ecdf`. Each curve is at the estimate that gave its KS distance."""
    named = named_fits(fits)
    first = named[0][1]
    if any(fit.model.effects for _, fit in named):
        raise InputError(
            "With effects, each condition has its own distribution, so one empirical curve says "
            "nothing. Use plot_probability or plot_residuals for each fit."
        )
    seen = observe(first, first.data)
    times = _times(seen, seen.spans_decades)
    has_distances = all((fit.ks or {}).get("distance") for _, fit in named)
    lines = []
    for name, fit in named:
        distance = f" (KS {fit.ks['distance']:.3f})" if has_distances and fit.ks else ""
        values = curve_at(fit, fit.inference.point, "cdf", times)[0]
        lines.append(NamedCurve(name + distance, values))
    labels = ("Fitted and empirical distribution", axis_label(first), measure_of(first).below)
    return CurveChart(*labels, times, seen.spans_decades, None, tuple(lines), observed=seen)


def distribution_chart(known: Distribution, what: str = "density") -> CurveChart:
    """The numbers behind `plot_distribution`."""
    if what not in DISTRIBUTION_CURVES:
        raise unknown_name("curve", what, DISTRIBUTION_CURVES)
    method, title, y_label = DISTRIBUTION_CURVES[what]
    model = known.model
    mortal = [j + 1 for j in model.mortal]
    shares = np.linspace(0.002, 0.995, _POINTS // 2)
    quantiles = np.array([known.ppf(shares, j * (not model.competing)) for j in mortal])
    quantiles = np.clip(quantiles, 1e-300, 1e300)
    is_log_time = bool(quantiles.max() > 40 * np.median(quantiles, axis=1).min())
    even = _grid(quantiles.min(), quantiles.max(), is_log_time)
    times = np.union1d(even, quantiles[quantiles > even[0]])
    function, parts = getattr(known, method), []
    if model.k > 1 and what != "mean_residual_life" and (what != "density" or model.weights):
        for j in mortal:
            weight = known.parameters[f"p{j}"] if what == "density" else 1.0
            parts.append(NamedCurve(f"Component {j}", weight * function(times, j)))
    whole = NamedCurve("Whole model", function(times))
    return CurveChart(title, "Time", y_label, times, is_log_time, whole, tuple(parts))


def named_fits(fits: Fits) -> list[tuple[str, Result]]:
    """Fits of one data set, each with its name for a legend."""
    if isinstance(fits, Mapping):
        named = [(str(name), fit) for name, fit in fits.items()]
    else:
        listed = [fits] if isinstance(fits, Result) else list(fits)
        several = len({fit.method for fit in listed}) > 1
        named = [(fit.model.formula + f", {fit.method}" * several, fit) for fit in listed]
    if not named:
        raise InputError("Give at least one fit to plot.")
    first = named[0][1].data
    for name, fit in named:
        if not all(np.array_equal(getattr(fit.data, c), getattr(first, c)) for c in _ROWS):
            raise InputError(
                f"{name} was fitted to other data. Plot fits of one data set together."
            )
    return named


def condition_note(at: CovariateProfile) -> str:
    """The condition of a plot in words, such as `At load = 5`. Empty without effects."""
    kind = "" if at.is_stated else "the reference condition: "
    return wording.capitalised(wording.at_condition(at.fit.model, at.condition, kind))


def _fitted_chart(fit: Result, what: str, given: Given, title: str, y_label: str) -> CurveChart:
    """The chart of the fitted curve `what`, with its band and, for shares, the data's curve."""
    at = CovariateProfile.of(fit, given)
    result, rows = at.conditioned, at.comparable_rows()
    seen = None if rows is None else observe(result, rows)
    if seen is None or (at.condition and seen.times.size < 2):
        ages, failure_ages = at.equivalent_ages()
        extent = failure_ages[failure_ages > 0]
        extent = extent if extent.size else ages[ages > 0]
        is_log_time = what == "cdf" or bool(ages.max() > 60 * np.quantile(extent, 1 / 3))
        times = _between(float(extent.min()), float(ages.max()), is_log_time)
    else:
        is_log_time = what == "cdf" or seen.spans_decades
        times = _times(seen, is_log_time)
    found = band(result, what, times)
    formula, values, note = result.model.formula, found.estimate, condition_note(at)
    if what not in ("reliability", "cdf"):
        seen = None  # the data show no rate without a model
    elif seen and fit.data.has_changing_stress:
        # The points and the curve are comparable only under the same values of the parameters.
        values = curve_at(result, result.inference.point, what, times)[0]
        note += ". The fit converts the ages on test to this condition"
    return CurveChart(
        title,
        axis_label(result),
        y_label,
        times,
        is_log_time,
        NamedCurve(f"Fitted {formula if len(formula) < 24 else 'model'}", values),
        tuple(_parts(result, what, times)),
        (found.low, found.high),
        f"{level_text(result.options.level)} band",
        seen,
        note,
    )


def _parts(result: Result, what: str, times: Floats) -> Iterable[NamedCurve]:
    """The curve of each posterior mode if there are several, or else of each component."""
    model = result.model
    if modes := wording.separate_modes(result):  # an average over modes would describe none
        for name, mode in modes.items():
            theta = np.array([mode["estimates"][own] for own in model.free])
            values = curve_at(result, theta, what, times)[0]
            yield NamedCurve(f"{name} ({mode['mass']:.0%} likely)", values)
    elif model.k > 1 and (what != "density" or model.weights):
        for j in model.mortal:
            name = wording.component_name(result, j + 1) + " alone" * (what != "density")
            yield NamedCurve(name, typical_curve(result, what, times, j + 1))


def _times(seen: ObservedCurve, is_log_time: bool) -> Floats:
    return _between(seen.times[0] if seen.times.size else seen.first, seen.last, is_log_time)


def _between(first: float, last: float, is_log_time: bool) -> Floats:
    """A grid of times that covers the ages from `first` to `last`, with a margin."""
    if is_log_time:
        return _grid(min(first / 1.5, last / 2), last * 1.3, True)
    return _grid(0.0, last * 1.05, False)


def _grid(first: float, last: float, is_log_time: bool) -> Floats:
    if is_log_time:
        return np.geomspace(first, last, _POINTS)
    # Closer together near 0, where early failures bend every curve.
    return last * np.linspace(0, 1, _POINTS + 1)[1:] ** 1.4


def _rate_unit(result: Result) -> str:
    """The unit of a rate, such as `per hour`."""
    unit = result.data.unit or f"unit of {measure_of(result).axis.lower()}"
    return f"per {wording.singular(unit)}"
