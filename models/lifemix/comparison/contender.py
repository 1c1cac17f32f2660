"""Score one model on the times and the labels together: roughly, or from its full fit."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats
from lifemix.comparison.candidates import Candidate
from lifemix.comparison.loo import RELIABLE_K, Loo, psis_loo, rows_at_the_edge, with_refits
from lifemix.comparison.scores import LabelTerm, Score
from lifemix.comparison.sketch import Sketch, sketch
from lifemix.diagnostics import run_checks
from lifemix.errors import Caveat, InputError
from lifemix.fitting.pipeline import infer, run
from lifemix.inference import mle
from lifemix.inference.contract import Options
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.results.result import Result
from lifemix.rows.table import Data

_MOST_DRAWS = 8000
_MOST_REFITS = 3
_SETTLED_NOISE, _UNSETTLED_NOISE = 0.4, 1.0
_ABOUT_THE_MAXIMUM = ("no_maximum", "mle_at_boundary")


@dataclass(frozen=True, eq=False)
class Outline:
    """What a model's rough score starts from. Like `Appraisal`, it is plain data."""

    sketch: Sketch | None
    log_likelihood: float | None = None  # at the maximum
    caveats: tuple[Caveat, ...] = ()  # about the maximum
    error: Exception | None = None


@dataclass(frozen=True, eq=False)
class Appraisal:
    loo: Loo
    caveats: tuple[Caveat, ...]


class Contender:
    """One model on one data set. `rows` is `data` with alike rows merged.

    A model that fails gets a score that says why, so that the others can go on.
    """

    def __init__(
        self, candidate: Candidate, data: Data, rows: Data, options: Options, fit: Result | None
    ) -> None:
        self.candidate = candidate
        self._given, self._fit, self._options = (data, rows), fit, options
        self._scoring = Options(level=options.level, seed=options.seed)
        self._model = model = candidate.model
        self.blank = Score(
            candidate.name,
            len(model.free),
            structure=structure(model),
            formula=model.formula,
            effects=model.effects.texts,
            shared=tuple(model.all_shared),
            candidate=candidate,
        )

    def fit(self) -> Result:
        if self._fit is None:
            self._fit = run(*self._matched, self._options, "nuts")
        return self._fit

    def outline(self) -> Outline:
        found = None
        with suppress(Exception):  # the full fit may succeed, or else will say why not
            found = None if self.candidate.is_named else sketch(*self._matched, self._scoring)
        try:
            return Outline(found, *self._maximum(found))
        except Exception as error:
            return Outline(None, error=error)

    def appraisal(self, outline: Outline) -> Appraisal | None:
        """None if the elpd needs the full fit."""
        with suppress(Exception):
            if found := outline.sketch:
                (model, data), posterior = self._matched, self._posterior(found)
                loo = psis_loo(model, posterior.uncertainty()[0], self._rows)
                edge = rows_at_the_edge(model, found.point, self._rows)
                loo = with_refits(loo, model, self._rows, edge, self._sketched_given)
                fitted = posterior.inference, data, found.compact or data, self._scoring
                return Appraisal(loo, run_checks(*fitted, only_quick=True))
        return None

    def rough(self, outline: Outline, appraisal: Appraisal | None) -> Score:
        """With AIC and BIC where the likelihood has a greatest value, and any sketched elpd."""
        if outline.error:
            return self._failed(outline.error)
        model, data = self._matched
        size = len(model.free) - len(model.effects.lots) + self._labels.parameters
        score = replace(self.blank, parameters=size, warnings=outline.caveats)
        if outline.log_likelihood is not None:
            most = outline.log_likelihood + self._labels.log_likelihood
            aic, bic = (price * size - 2 * most for price in (2, math.log(data.units)))
            score = replace(score, log_likelihood=most, aic=aic, bic=bic)
        if appraisal and (found := outline.sketch):
            noise = _SETTLED_NOISE if found.is_settled else _UNSETTLED_NOISE
            with suppress(InputError):
                posterior = self._posterior(found)
                score = self._with(score, posterior, appraisal.loo, appraisal.caveats)
                return replace(score, noise=noise)
        return score

    def exact(self, score: Score) -> Score:
        """`score`, with the elpd of the full fit."""
        self._options.progress(f"Fitting {score.model}", None)
        try:
            fit = self.fit()
            loo = psis_loo(fit.model, fit.uncertainty(_MOST_DRAWS)[0], self._rows)
            edge = rows_at_the_edge(fit.model, fit.inference.point, self._rows)
            doubtful = np.union1d(edge, loo.doubtful[:_MOST_REFITS])
            loo = with_refits(loo, fit.model, self._rows, doubtful, self._draws_given)
            score = self._with(score, fit, loo, (*fit.warnings, *_doubts(loo, self._rows)))
        except Exception as error:
            return self._failed(error)
        return replace(score, noise=0.0, has_own_warnings=True)

    def checked(self, score: Score) -> Score:
        """A rough `score`, with the warnings of the full fit."""
        self._options.progress(f"Fitting {score.model}", None)
        try:
            warnings = (*self.fit().warnings, *_about_the_maximum(score))
        except Exception as error:
            return self._failed(error)
        return replace(score, warnings=warnings, has_own_warnings=True)

    def _failed(self, error: Exception) -> Score:
        text = str(error)
        if getattr(error, "cause", "") == "improper" and not self.candidate.is_named:
            return replace(self.blank, error=f"Not scored. {text}")  # nobody asked for it
        if not isinstance(error, InputError):  # such as a fault in a user's own family
            text = f"It failed with {type(error).__name__}: " + text.partition("\n")[0]
        return replace(self.blank, parameters=None, structure=None, error=text)

    def _usable(self, rows: Data) -> tuple[Model, Data]:
        model = self._model
        return match(model, rows.without_labels() if _has_one_mode_only(model, rows) else rows)

    @cached_property
    def _matched(self) -> tuple[Model, Data]:
        return self._usable(self._given[0])

    @cached_property
    def _rows(self) -> Data:
        return self._usable(self._given[1])[1]

    @cached_property
    def _labels(self) -> LabelTerm:
        rows = self._given[1]
        return LabelTerm.of(rows.component - self._rows.component, rows.count.astype(float))

    def _maximum(self, found: Sketch | None) -> tuple[float | None, tuple[Caveat, ...]]:
        """A sketch's rows are known to be fine enough for this model."""
        model, data = self._matched
        if model.effects.has_lots:
            return None, ()
        try:
            if found:
                options = replace(self._scoring, full_data=data)
                return mle.highest(model, found.compact or data, options)
            best = infer(model, data, self._scoring, "mle")[0]
        except InputError as error:
            return None, (Caveat("no_maximum", f"No AIC or BIC. {error}"),)
        caveats = tuple(caveat for caveat in best.caveats if caveat.code == "mle_at_boundary")
        return best.figures["log_likelihood"], caveats

    def _posterior(self, found: Sketch) -> Result:
        model, data = self._matched
        return Result(data, found.inference(model), self._scoring)

    def _with(self, score: Score, fit: Result, loo: Loo, caveats: tuple[Caveat, ...]) -> Score:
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
            warnings=(*caveats, *_about_the_maximum(score)),
            loo=loo,
            posterior=fit,
            fitter=self.fit,
        )

    def _sketched_given(self, rest: Data) -> Floats:
        found = sketch(self._matched[0].placed(rest), rest, self._scoring)
        if found is None:
            raise InputError("This score needs the full fit.")
        return np.concatenate(found.draws)

    def _draws_given(self, rest: Data) -> Floats | None:
        try:
            refit = infer(self._matched[0].placed(rest), rest, self._scoring, "nuts")[0]
        except InputError:
            return None
        if not refit.has_converged:
            return None
        return Result(rest, refit, self._scoring).uncertainty()[0]


def _about_the_maximum(score: Score) -> list[Caveat]:
    return [caveat for caveat in score.warnings if caveat.code in _ABOUT_THE_MAXIMUM]


def structure(model: Model) -> str:
    return "single" if model.k == 1 else "competing" if model.competing else "mixture"


def _has_one_mode_only(model: Model, data: Data) -> bool:
    """Whether a model such as weibull+immortal cannot tell the labelled failures apart."""
    mortal = [j + 1 for j in model.mortal]
    if len(mortal) != 1 or model.k == 1:
        return False
    return not np.isin(data.component[~data.is_censored], [0, *mortal]).all()


def _doubts(loo: Loo, rows: Data) -> list[Caveat]:
    if not loo.doubtful.size:
        return []
    times = ", ".join(f"{time:.4g}" for time in rows.lower[loo.doubtful[:3]])
    message = (
        f"{rows.count[loo.doubtful].sum():,} of the units (the worst at {times}) sway this model "
        f"so much that their scores are doubtful (Pareto k above {RELIABLE_K}). Its elpd is "
        "probably too high: prefer a simpler model that comes close, and check those units."
    )
    return [Caveat("loo_unreliable", message)]
