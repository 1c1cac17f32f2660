"""The numbers behind each figure of a curve against time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError, unknown_name
from lifemix.report.plots.observed import Observed, observe
from lifemix.report.wording import component_name, rival_modes, singular
from lifemix.results.distributions.distribution import Distribution
from lifemix.results.prediction import band
from lifemix.results.prediction.bands import curve_at, typical_curve
from lifemix.results.result import Result
from lifemix.words import level_text

_POINTS = 160
_ROWS = ("lower", "upper", "count", "entry")
DESCRIBED = {  # what: the method of a distribution, the title, the axis label
    "density": ("pdf", "Density", "Density"),
    "survival": ("sf", "Survival", "Share surviving"),
    "hazard": ("hazard", "Hazard", "Failure rate"),
    "mean_residual_life": ("mean_residual_life", "Mean residual life", "Mean further life"),
}


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    values: Floats


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    times: Floats
    is_log_time: bool
    whole: Line | None
    parts: tuple[Line, ...] = ()  # components, rival modes of the posterior, or rival fits
    band: tuple[Floats, Floats] | None = None
    band_name: str = ""
    observed: Observed | None = None


def survival_chart(result: Result) -> Chart:
    seen = observe(result)
    chart = _fitted(result, "reliability", seen, _is_wide(seen))
    return replace(chart, title="Survival", y_label="Share surviving", observed=seen)


def probability_chart(result: Result) -> Chart:
    seen = observe(result)
    chart = _fitted(result, "cdf", seen, True)
    return replace(chart, title="Weibull probability plot", y_label="Share failed", observed=seen)


def hazard_chart(result: Result) -> Chart:
    seen = observe(result)
    chart = _fitted(result, "hazard", seen, _is_wide(seen))
    return replace(chart, title="Hazard", y_label=f"Failure rate ({_per(result)})")


def density_chart(result: Result) -> Chart:
    """Components are scaled by their weights, as parts of the whole."""
    seen = observe(result)
    chart = _fitted(result, "density", seen, _is_wide(seen))
    return replace(chart, title="Density", y_label=f"Density ({_per(result)})")


def ecdf_chart(fits: Result | Iterable[Result] | Mapping[str, Result]) -> Chart:
    """Rival fits to the same data, each at the point where its KS distance was measured."""
    named = _named(fits)
    first = named[0][1]
    seen = observe(first)
    times = _times(seen, _is_wide(seen))
    lines = []
    for name, fit in named:
        if not all(np.array_equal(getattr(fit.data, c), getattr(first.data, c)) for c in _ROWS):
            raise InputError(
                f"{name} was fitted to other data. Plot fits of one data set together."
            )
        distance = (fit.ks or {}).get("distance")
        values = curve_at(fit, fit.inference.point, "cdf", times)[0]
        lines.append(Line(name + (f" (KS {distance:.3f})" if distance else ""), values))
    labels = ("Fitted and empirical distribution", _time_label(first), "Share failed")
    return Chart(*labels, times, _is_wide(seen), None, tuple(lines), observed=seen)


def distribution_chart(known: Distribution, what: str = "density") -> Chart:
    if what not in DESCRIBED:
        raise unknown_name("curve", what, DESCRIBED)
    method, title, y_label = DESCRIBED[what]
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
            parts.append(Line(f"Component {j}", weight * function(times, j)))
    whole = Line("Whole model", function(times))
    return Chart(title, "Time", y_label, times, is_log_time, whole, tuple(parts))


def _named(fits: Result | Iterable[Result] | Mapping[str, Result]) -> list[tuple[str, Result]]:
    if isinstance(fits, Mapping):
        named = [(str(name), fit) for name, fit in fits.items()]
    else:
        listed = [fits] if isinstance(fits, Result) else list(fits)
        several = len({fit.method for fit in listed}) > 1
        named = [(fit.model.formula + f", {fit.method}" * several, fit) for fit in listed]
    if not named:
        raise InputError("Give at least one fit to plot.")
    return named


def _fitted(result: Result, what: str, seen: Observed, is_log_time: bool) -> Chart:
    times = _times(seen, is_log_time)
    found = band(result, what, times)
    estimate = found.estimate if result.uses_priors else typical_curve(result, what, times)
    formula = result.model.formula
    return Chart(
        "",
        _time_label(result),
        "",
        times,
        is_log_time,
        Line(f"Fitted {formula if len(formula) < 24 else 'model'}", estimate),
        tuple(_parts(result, what, times)),
        (found.low, found.high),
        f"{level_text(result.options.level)} band",
    )


def _parts(result: Result, what: str, times: Floats) -> Iterable[Line]:
    model = result.model
    if modes := rival_modes(result):  # a component averaged over modes would belong to none
        for name, mode in modes.items():
            theta = np.array([mode["estimates"][own] for own in model.free])
            yield Line(
                f"{name} ({mode['mass']:.0%} likely)", curve_at(result, theta, what, times)[0]
            )
    elif model.k > 1 and (what != "density" or model.weights):
        for j, family in enumerate(model.components, 1):
            if not family.never_fails:
                name = component_name(result, j) + " alone" * (what != "density")
                yield Line(name, typical_curve(result, what, times, j))


def _is_wide(seen: Observed) -> bool:
    """Whether a linear axis would squeeze a third of the failures against its start."""
    if not seen.times.size:
        return False
    fallen = seen.before[0] - seen.after
    return bool(seen.last > 60 * seen.times[np.searchsorted(fallen, fallen[-1] / 3)])


def _times(seen: Observed, is_log_time: bool) -> Floats:
    if is_log_time:
        first = seen.times[0] if seen.times.size else seen.first
        return _grid(min(first / 1.5, seen.last / 2), seen.last * 1.3, True)
    return _grid(0.0, seen.last * 1.05, False)


def _grid(first: float, last: float, is_log_time: bool) -> Floats:
    if is_log_time:
        return np.geomspace(first, last, _POINTS)
    # Closer together near 0, where early failures bend every curve.
    return last * np.linspace(0, 1, _POINTS + 1)[1:] ** 1.4


def _time_label(result: Result) -> str:
    return f"Time ({result.data.unit})" if result.data.unit else "Time"


def _per(result: Result) -> str:
    return f"per {singular(result.data.unit or 'unit of time')}"
