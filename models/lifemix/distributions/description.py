"""What `lifemix describe` says of a known distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.infinite_expectation import InfiniteMoments
from lifemix.errors import Caveat
from lifemix.json_values import plain
from lifemix.model.matching import unit_notes

if TYPE_CHECKING:
    from lifemix.distributions.distribution import Distribution

_QUANTILES = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_AGES = (0.1, 0.5, 0.9)  # the shares of eventual failures by which `describe` reads off the curves


def describe(known: Distribution, at: Floats | None) -> dict[str, Any]:
    ages = known.ppf(np.array(_AGES) * (1 - known.never_failing)) if at is None else at
    mean, var, skewness, kurtosis = known.stats("mvsk")
    moments = {"mean": mean, "sd": math.sqrt(var), "skewness": skewness, "kurtosis": kurtosis}
    curves: dict[str, Callable[[float], float]] = {
        "density": known.pdf,
        "reliability": known.sf,
        "hazard": known.hazard,
        "mean_residual_life": known.mean_residual_life,
    }
    record: dict[str, Any] = plain(
        {
            "model": known.model.formula,
            "parameters": known.parameters,
            **moments,
            "median": known.median(),
            "modes": known.modes(),
            "peaks_at_zero": known.peaks_at_zero,
            "entropy": known.entropy(),
            "never_failing": known.never_failing,
            "quantiles": {f"{q:g}": known.ppf(q) for q in _QUANTILES},
            "hazard_shape": known.hazard_shape(),
            "hazard_turns": known.hazard_course.turns,
            "at": [{"time": t} | {key: f(t) for key, f in curves.items()} for t in ages],
            "notes": _notes(known),
            "warnings": [caveat.to_dict() for caveat in _caveats(known, moments)],
        }
    )
    return record


def _notes(known: Distribution) -> list[str]:
    notes = [f"The hazard {known.hazard_course.in_words()}."]
    first, last = known.support()
    notes += [f"No unit fails before {first:.6g}."] * (first > 0)
    notes += [f"No unit outlives {last:.6g}."] * (last < math.inf)
    if known.peaks_at_zero and known.modes() != (0.0,):
        notes.append("Besides the modes listed, the density has a peak at time 0.")
    return notes + unit_notes(known.model)


def _caveats(known: Distribution, moments: dict[str, float]) -> list[Caveat]:
    missing = [name for name, value in moments.items() if not math.isfinite(value)]
    if not missing:
        return []
    limit = float(known.moment_limit) if known.moment_limit <= 4 else None
    is_built_in = all(family.is_built_in for family in known.model.components)
    return [InfiniteMoments(tuple(missing), known.never_failing, limit, is_built_in).caveat()]
