"""Answer diagnostics: which warnings bear on one answer, and why."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from lifemix.cautions import Caution
from lifemix.caveats import Scope, kind_of
from lifemix.caveats.extrapolated import Extrapolation
from lifemix.caveats.models_disagree import Disagreement
from lifemix.diagnostics.coarseness import MOVES
from lifemix.errors import Caveat
from lifemix.model.effects import Condition
from lifemix.prediction.evaluation import Evaluation, Scale
from lifemix.prediction.extrapolation import AgeRange
from lifemix.prediction.sensitivity import prior_sensitivity, rounding_sensitivity
from lifemix.prediction.stress_range import StressRange
from lifemix.results.result import Result

# The calibration benchmark measures how well these limits tell right answers from wrong ones.
_VAGUE = 10.0  # the ratio of the ends of a 95% interval
_PRIOR_SHIFT = 0.3  # standard deviations
_TOWARDS_AN_END = 0.8  # of the way from the estimate to an end of its 95% interval
_GRAIN = 0.25  # in the square root of a count: a difference that rounding alone can make


@dataclass(frozen=True)
class Inherited(Caution):
    """A warning about the fit, or about a whole question, that bears on an answer."""

    warning: str  # its code

    @property
    def code(self) -> str:
        return self.warning

    @property
    def sentence(self) -> str:
        return f"{kind_of(self.code).title}."


class Vague(Inherited):
    @property
    def sentence(self) -> str:
        return f"The data leave this answer uncertain by a factor of more than {_VAGUE:.0f}."


class PriorDependent(Inherited):
    @property
    def sentence(self) -> str:
        return "This answer would change with another prior."


class AnswerDiagnostics:
    """Examines answers against one fit's data and warnings."""

    def __init__(self, result: Result) -> None:
        self._result, self._ages = result, AgeRange(result)
        self.stresses = StressRange(result.model.effects, result.data)
        self._raised = {caveat.code: caveat for caveat in result.warnings}

    def extrapolations(
        self, found: Evaluation, conditions: Iterable[Condition]
    ) -> list[Extrapolation]:
        """Each way in which an answer at these conditions goes beyond the data."""
        reasons = [each for at in conditions for each in self.stresses.extrapolations(at)]
        return list(dict.fromkeys(filter(None, [*reasons, self._ages.extrapolation(found)])))

    def cautions(
        self,
        found: Evaluation,
        alternatives: Sequence[tuple[str, Evaluation]],
        extrapolations: Sequence[Caution],
    ) -> tuple[Caution, ...]:
        """All that bear on an answer, given the other adequate models' names and answers."""
        inherited = (
            self._inherited(caveat, found, bool(extrapolations)) for caveat in self._raised.values()
        )
        every = (*inherited, *extrapolations, _disagreement(found, alternatives))
        return tuple(each for each in every if each is not None)

    def _inherited(self, caveat: Caveat, found: Evaluation, is_beyond: bool) -> Caution | None:
        code, result = caveat.code, self._result
        if kind_of(code).scope is Scope.NO_ANSWER or code == "extrapolated":
            return None  # a fit's own `extrapolated` is about its quantities
        if code == "prior_sensitive":
            return PriorDependent(code) if prior_sensitivity(result, found) > _PRIOR_SHIFT else None
        if code == "wrong_structure" and caveat.about and not is_beyond:
            return None  # the two structures differ only beyond the data
        if code == "tied_times" and not result.data.is_exact.any():
            return None  # the ties were read as intervals
        # One component cannot collapse onto a tie, so there ties are only rounding.
        is_rounding = code == "coarse_times" or (code == "tied_times" and result.model.k == 1)
        if is_rounding and rounding_sensitivity(result, found) < MOVES:
            return None
        covers_all_modes = result.inference.draws_from != "normal approximation"
        if code == "weakly_identified" or (code == "multimodal" and covers_all_modes):
            return Vague(code) if _is_vague(found) else None
        return Inherited(code)


def _is_vague(found: Evaluation) -> bool:
    """Judged at 95% whatever the level asked for, so that the level decides no warning."""
    # Chance swamps any doubt about an expected count far below 1.
    values = found.values + (found.scale is Scale.COUNT)
    low, high = found.ensemble.quantiles(values[:, None], (0.025, 0.975))[:, 0]
    return not high <= _VAGUE * low


def _disagreement(
    found: Evaluation, alternatives: Sequence[tuple[str, Evaluation]]
) -> Disagreement | None:
    """Judged by the other models' estimates. Intervals that are merely wider foretell no miss."""
    if not (alternatives and found.interval and found.estimate is not None):
        return None
    score, scaled = NormalDist().inv_cdf, found.scale.symmetrised
    share = _TOWARDS_AN_END * score(0.975) / score((1 + found.ensemble.level) / 2)
    grain = _GRAIN * (found.scale is Scale.COUNT)
    with np.errstate(all="ignore"):
        middle = scaled(found.estimate)
        low, high = middle + share * (np.sort(scaled(found.interval)) - middle) + [-grain, grain]
        theirs = {name: scaled(np.array(each.estimate, float)) for name, each in alternatives}
    apart = tuple(name for name, at in theirs.items() if at < low or at > high)
    return Disagreement(apart) if apart else None
