"""Answer diagnostics: which warnings bear on one answer, and why."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from lifemix.arrays import Floats
from lifemix.cautions import Caution
from lifemix.caveats import Scope, kind_of
from lifemix.caveats.extrapolated import Extrapolation
from lifemix.caveats.models_disagree import Disagreement
from lifemix.diagnostics.coarseness import NOTABLE_BIAS, rounding_step
from lifemix.diagnostics.sensitivity import stated_log_prior
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.errors import Caveat, InputError
from lifemix.inference.resampling import thin
from lifemix.model.effects import Condition
from lifemix.prediction.conditions import distinct_rows
from lifemix.prediction.evaluation import Evaluation, Scale
from lifemix.prediction.extrapolation import AgeRange, StressRange
from lifemix.results.result import Result

# The calibration benchmark measures how well these limits tell right answers from wrong ones.
_VAGUE = 10.0  # an answer is vague if the ends of its 95% interval differ by more than this factor
_PRIOR_SHIFT = 0.3  # an answer is prior-sensitive if power scaling moves it by more sds than this
_TOWARDS_AN_END = 0.8  # another model disagrees beyond this share of the way to a 95% limit
_COUNT_SLACK = 0.25  # in the square root of a count: a difference that rounding alone can make
_MOST_ROWS = 500  # a subsample of failures will do, as the shift is only compared with a threshold


@dataclass(frozen=True)
class Inherited(Caution):
    """A warning about the fit, or about a whole question, that bears on an answer."""

    warning: str  # its code
    text: str | None = None  # how it bears on the answer, if its title does not say that

    @property
    def code(self) -> str:
        return self.warning

    @property
    def sentence(self) -> str:
        return self.text or f"{kind_of(self.code).title}."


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
        self, found: Evaluation, others: Mapping[str, Evaluation], extrapolations: Sequence[Caution]
    ) -> tuple[Caution, ...]:
        """Every reason to doubt an answer. `others` has those of the other adequate models."""
        inherited = (
            self._inherited(caveat, found, bool(extrapolations)) for caveat in self._raised.values()
        )
        every = (*inherited, *extrapolations, _disagreement(found, others))
        return tuple(each for each in every if each is not None)

    def _inherited(self, caveat: Caveat, found: Evaluation, is_beyond: bool) -> Caution | None:
        """How a warning about the fit bears on the answer, or None if it does not."""
        code, result = caveat.code, self._result
        if kind_of(code).scope is Scope.NO_ANSWER or code == "extrapolated":
            return None  # each answer gets its own extrapolation check
        if code == "prior_sensitive":
            text = "This answer would change with another prior."
            is_moved = _prior_sensitivity(result, found) > _PRIOR_SHIFT
            return Inherited(code, text) if is_moved else None
        if code == "wrong_structure" and caveat.about and not is_beyond:
            return None  # the two structures differ only beyond the data
        if code == "tied_times" and not result.data.is_exact.any():
            return None  # the ties were read as intervals
        # One component cannot collapse onto a tie, so there ties are only rounding.
        is_rounding = code == "coarse_times" or (code == "tied_times" and result.model.k == 1)
        if is_rounding and _rounding_sensitivity(result, found) < NOTABLE_BIAS:
            return None
        covers_all_modes = result.inference.draws_from != "normal approximation"
        if code == "weakly_identified" or (code == "multimodal" and covers_all_modes):
            text = f"The data leave this answer uncertain by a factor of more than {_VAGUE:.0f}."
            return Inherited(code, text) if _is_vague(found) else None
        return Inherited(code)


def _is_vague(found: Evaluation) -> bool:
    """Whether the 95% interval is very wide. The level asked for must not decide a warning."""
    # A count gets 1 added, since an expected 0.001 or 0.1 both predict about none.
    values = found.values + (found.scale is Scale.COUNT)
    low, high = found.ensemble.quantiles(values[:, None], (0.025, 0.975))[:, 0]
    return not high <= _VAGUE * low


def _disagreement(found: Evaluation, others: Mapping[str, Evaluation]) -> Disagreement | None:
    """The other models whose estimates lie near an end of this answer's interval, or beyond it.

    Their intervals are ignored, because one that is merely wider does not show this one wrong.
    """
    if not (others and found.interval and found.estimate is not None):
        return None
    score, scaled = NormalDist().inv_cdf, found.scale.symmetrised
    share = _TOWARDS_AN_END * score(0.975) / score((1 + found.ensemble.level) / 2)
    slack = _COUNT_SLACK * (found.scale is Scale.COUNT)
    with np.errstate(all="ignore"):
        middle = scaled(found.estimate)
        low, high = middle + share * (np.sort(scaled(found.interval)) - middle) + [-slack, slack]
        theirs = {name: scaled(np.array(each.estimate, float)) for name, each in others.items()}
    apart = tuple(name for name, at in theirs.items() if at < low or at > high)
    return Disagreement(apart) if apart else None


def _prior_sensitivity(result: Result, found: Evaluation) -> float:
    """Power-scaling sensitivity: the answer's shift in sds, per unit of the prior's exponent."""
    try:
        target = Target(result.model, result.data.take(slice(1)))
        with np.errstate(all="ignore"):
            return _shift(found, stated_log_prior(target, found.ensemble.theta))
    except InputError:  # a PyMC prior does not survive saving
        return math.inf


def _rounding_sensitivity(result: Result, found: Evaluation) -> float:
    """The answer's shift in sds if each failure had come half a rounding step earlier."""
    step, rows = rounding_step(result.data), result.data.take(result.data.is_exact)
    if step is None or result.model.effects.has_lots:  # a new lot's draws do not suit the rows
        return math.inf
    covariates = (each.values for each in rows.covariates.values())
    first, places = distinct_rows(rows.lower, rows.component, *covariates)
    chosen, shares = thin(first.astype(float), np.bincount(places, rows.count) * 1.0, _MOST_ROWS)
    listed = rows.take(chosen.astype(int))
    curves, theta = Curves(result.model), found.ensemble.theta
    earlier = listed.lower - np.minimum(step, listed.lower - listed.entry) / 2
    with np.errstate(invalid="ignore"):
        logs = curves.row_log_likelihood(theta, replace(listed, lower=earlier, upper=earlier))
        change = (logs - curves.row_log_likelihood(theta, listed)) @ shares * rows.units
    if np.isfinite(change).mean() < 0.5:
        return math.inf
    shift = _shift(found, change)
    if found.scale is Scale.COUNT and found.interval and (width := np.ptp(found.interval)):
        # A count's predictive interval is wider than that of its mean, so the shift matters less.
        shift *= min(1.0, np.ptp(found.ensemble.summary(found.values)["eti"]) / width)
    return shift


def _shift(found: Evaluation, change: Floats) -> float:
    """How far a small `change` in the log posterior moves the answer, in its own sds.

    To first order, a mean moves by its covariance with the change. Normal scores of the answer make
    that the same on any scale. Where it cannot be worked out, the shift is infinite.
    """
    from scipy.special import ndtri

    usable = np.isfinite(change) & ~np.isnan(found.values)
    if not usable.any():
        return math.inf
    weights = found.ensemble.weights[usable] / found.ensemble.weights[usable].sum()
    places = np.unique(found.values[usable], return_inverse=True)[1]
    masses = np.bincount(places, weights)
    scores = ndtri(np.clip(np.cumsum(masses) - masses / 2, 1e-9, 1 - 1e-9))[places]
    return float(abs(weights @ (scores * (change[usable] - weights @ change[usable]))))
