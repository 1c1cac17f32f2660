"""Score one model on the times and the labels together: approximately, or from its full fit."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.caveats.loo_unreliable import LooUnreliable
from lifemix.caveats.no_maximum import NoMaximum
from lifemix.comparison.approximate import ApproximatePosterior, approximate
from lifemix.comparison.candidates import Candidate
from lifemix.comparison.loo import RELIABLE_K, Loo, psis_loo, rows_limiting_support, with_refits
from lifemix.comparison.scores import Score
from lifemix.diagnostics import run_checks
from lifemix.errors import Caveat, InputError
from lifemix.fitting.pipeline import infer, run
from lifemix.inference import mle
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.chains import RESAMPLING
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.results.result import Result
from lifemix.rows.table import Data

_MOST_DRAWS = 8000  # more no longer change an elpd
_MOST_REFITS = 3  # for rows with a high Pareto k; each costs a whole fit
_MLE_CODES = ("no_maximum", "mle_at_boundary")


@dataclass(frozen=True, eq=False)
class Estimates:
    """A model's approximate posterior and maximised log-likelihood, in picklable form."""

    posterior: ApproximatePosterior | None
    log_likelihood: float | None = None
    caveats: tuple[Caveat, ...] = ()  # about the maximum
    error: Exception | None = None


@dataclass(frozen=True, eq=False)
class Validation:
    """The LOO scores and quick checks of an approximate posterior, in picklable form."""

    loo: Loo
    caveats: tuple[Caveat, ...]


@dataclass(frozen=True, eq=False)
class LabelTerm:
    """A multinomial model of any labels that a lifetime model ignores.

    Adding its terms puts every candidate on the same data: the times and the labels.
    """

    left_out: Floats  # each row's LOO log probability, under a uniform prior on the shares
    log_likelihood: float
    parameters: int
    p_loo: float

    @classmethod
    def of(cls, labels: Ints, count: Floats) -> LabelTerm:
        units = np.bincount(labels, count)
        units[0] = 0
        seen, total = units[units > 0], units.sum()
        if seen.size < 2:
            return cls(np.zeros(labels.size), 0.0, 0, 0.0)
        shares = np.where(units > 0, units / (total - 1 + seen.size), 1.0)
        p_loo = seen @ np.log((seen + 1) / (total + seen.size) / shares[units > 0])
        most = seen @ np.log(seen / total)
        return cls(np.log(shares)[labels], float(most), seen.size - 1, float(p_loo))


class Scorer:
    """Scores one candidate on one data set. `rows` is `data` with identical rows merged.

    `estimate` and `validate` do the slow work of an approximate score, and may run in a fork.
    A model that fails gets a score that says why, so that the others can go on.
    """

    def __init__(
        self,
        candidate: Candidate,
        data: Data,
        rows: Data,
        options: Options,
        place: int,
        fit: Result | None = None,
    ) -> None:
        self.candidate = candidate
        self._data, self._merged, self._fit, self._options = data, rows, fit, options
        self._scoring = Options(level=options.level, seed=options.seed)
        self._model = model = candidate.model
        self.blank = Score(
            candidate.name,
            len(model.free),
            structure="single" if model.k == 1 else "competing" if model.competing else "mixture",
            formula=model.formula,
            effects=model.effects.texts,
            shared=tuple(model.all_shared),
            candidate=candidate,
            place=place,
        )

    def fit(self) -> Result:
        """The full fit by NUTS, made on first use."""
        if self._fit is None:
            self._fit = run(*self._matched, self._options, "nuts")
        return self._fit

    def estimate(self) -> Estimates:
        """Maximise the likelihood, and approximate the posterior of any unnamed candidate."""
        found = None
        with suppress(Exception):  # the full fit may succeed, or else will say why not
            found = None if self.candidate.is_named else approximate(*self._matched, self._scoring)
        try:
            return self._with_maximum(found)
        except Exception as error:
            return Estimates(None, error=error)

    def validate(self, estimates: Estimates) -> Validation | None:
        """Cross-validate and check the approximate posterior. None if the full fit is needed."""
        with suppress(Exception):
            if found := estimates.posterior:
                (model, data), posterior = self._matched, self._as_result(found)
                loo = psis_loo(model, posterior.uncertainty()[0], self._rows)
                first = rows_limiting_support(model, found.point, self._rows)
                loo = with_refits(loo, model, self._rows, first, self._approximate_draws)
                fitted = posterior.inference, data, found.compact or data, self._scoring
                return Validation(loo, run_checks(*fitted, only_quick=True))
        return None

    def approximate_score(self, estimates: Estimates, validation: Validation | None) -> Score:
        """The score without a full fit: AIC and BIC given an MLE, and an elpd if validated."""
        if estimates.error:
            return self._failed(estimates.error)
        model, data = self._matched
        size = len(model.free) - len(model.effects.lots) + self._labels.parameters
        score = replace(self.blank, parameters=size, warnings=estimates.caveats)
        if estimates.log_likelihood is not None:
            most = estimates.log_likelihood + self._labels.log_likelihood
            aic, bic = (penalty * size - 2 * most for penalty in (2, math.log(data.units)))
            score = replace(score, log_likelihood=most, aic=aic, bic=bic)
        if validation and (found := estimates.posterior):
            with suppress(InputError):
                posterior = self._as_result(found)
                score = self._with_elpd(score, posterior, validation.loo, validation.caveats)
                return replace(score, noise=found.elpd_error)
        return score

    def full_score(self, score: Score) -> Score:
        """`score`, with the elpd and the warnings of the full fit."""
        self._options.progress(f"Fitting {score.model}", None)
        try:
            fit = self.fit()
            loo = psis_loo(fit.model, fit.uncertainty(_MOST_DRAWS)[0], self._rows)
            first = rows_limiting_support(fit.model, fit.inference.point, self._rows)
            doubtful = np.union1d(first, loo.doubtful[:_MOST_REFITS])
            loo = with_refits(loo, fit.model, self._rows, doubtful, self._full_draws)
            score = self._with_elpd(
                score, fit, loo, (*fit.warnings, *_loo_warnings(loo, self._rows))
            )
        except Exception as error:
            return self._failed(error)
        return replace(score, noise=0.0, is_checked=True)

    def checked(self, score: Score) -> Score:
        """An approximate `score`, with the warnings of the full fit."""
        self._options.progress(f"Fitting {score.model}", None)
        try:
            warnings = (*self.fit().warnings, *_mle_warnings(score))
        except Exception as error:
            return self._failed(error)
        return replace(score, warnings=warnings, is_checked=True)

    def _failed(self, error: Exception) -> Score:
        """A score without figures, which reports `error`."""
        text = str(error)
        if getattr(error, "cause", "") == "improper" and not self.candidate.is_named:
            return replace(self.blank, error=f"Not scored. {text}")  # nobody asked for it
        if not isinstance(error, InputError):  # such as a fault in a user's own family
            text = f"It failed with {type(error).__name__}: " + text.partition("\n")[0]
        return replace(self.blank, parameters=None, structure=None, error=text)

    def _match(self, rows: Data) -> tuple[Model, Data]:
        model = self._model
        return match(model, rows.without_labels() if _has_one_mode_only(model, rows) else rows)

    @cached_property
    def _matched(self) -> tuple[Model, Data]:
        return self._match(self._data)

    @cached_property
    def _rows(self) -> Data:
        return self._match(self._merged)[1]

    @cached_property
    def _labels(self) -> LabelTerm:
        ignored = self._merged.component - self._rows.component
        return LabelTerm.of(ignored, self._merged.count.astype(float))

    def _with_maximum(self, found: ApproximatePosterior | None) -> Estimates:
        """`found`, with the maximised log-likelihood. A model with random lots has none."""
        model, data = self._matched
        if model.effects.has_lots:
            return Estimates(found)
        try:
            if found:  # its compressed rows are known to be fine enough for this model
                highest = mle.max_log_likelihood(
                    model, found.compact or data, self._scoring, full=data
                )
                return Estimates(found, *highest)
            best = infer(model, data, self._scoring, "mle")[0]
        except InputError as error:
            return Estimates(found, None, (NoMaximum(str(error)).caveat(),))
        caveats = tuple(caveat for caveat in best.caveats if caveat.code == "mle_at_boundary")
        return Estimates(found, best.figures["log_likelihood"], caveats)

    def _as_result(self, found: ApproximatePosterior) -> Result:
        """The draws as the result of a fit, but without summaries."""
        model, data = self._matched
        inference = Inference("nuts", model, {}, found.point, found.draws, "posterior")
        return Result(data, replace(inference, sampler=RESAMPLING), self._scoring)

    def _with_elpd(self, score: Score, fit: Result, loo: Loo, caveats: tuple[Caveat, ...]) -> Score:
        """`score`, with the elpd of the times and the labels together."""
        pointwise, p_loo = loo.pointwise + self._labels.left_out, loo.p_loo + self._labels.p_loo
        loo = replace(loo, pointwise=pointwise, p_loo=p_loo)
        if not math.isfinite(loo.elpd):
            raise InputError("Some unit is impossible under this model, so it has no score.")
        return replace(
            score,
            elpd=loo.elpd,
            elpd_se=loo.se,
            p_loo=loo.p_loo,
            pareto_k=float(np.fmax.reduce(loo.pareto_k)),
            warnings=(*caveats, *_mle_warnings(score)),
            loo=loo,
            posterior=fit,
            fitter=self.fit,
        )

    def _approximate_draws(self, rest: Data) -> Floats:
        found = approximate(self._matched[0].placed(rest), rest, self._scoring)
        if found is None:
            raise InputError("This score needs the full fit.")
        return np.concatenate(found.draws)

    def _full_draws(self, rest: Data) -> Floats | None:
        with suppress(InputError):
            refit = infer(self._matched[0].placed(rest), rest, self._scoring, "nuts")[0]
            if refit.has_converged:
                return Result(rest, refit, self._scoring).uncertainty()[0]
        return None


def _mle_warnings(score: Score) -> list[Caveat]:
    return [caveat for caveat in score.warnings if caveat.code in _MLE_CODES]


def _has_one_mode_only(model: Model, data: Data) -> bool:
    """Whether a model such as weibull+immortal cannot tell the labelled failures apart."""
    mortal = [j + 1 for j in model.mortal]
    if len(mortal) != 1 or model.k == 1:
        return False
    return not np.isin(data.component[~data.is_censored], [0, *mortal]).all()


def _loo_warnings(loo: Loo, rows: Data) -> list[Caveat]:
    """The warning `loo_unreliable`, if any row has a high Pareto k."""
    if not loo.doubtful.size:
        return []
    worst = tuple(rows.rough_ages[loo.doubtful[:3]].tolist())
    return [LooUnreliable(int(rows.count[loo.doubtful].sum()), worst, RELIABLE_K).caveat()]
