"""Fit one model and score it, on the times and the labels together."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import Caveat, InputError
from lifemix.inference.contract import Options
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.results.compare.loo import RELIABLE_K, Loo, psis_loo, with_refits
from lifemix.results.pipeline import infer, run
from lifemix.results.result import Result
from lifemix.rows.table import Data

_MOST_DRAWS = 8000
_MOST_REFITS = 3


@dataclass(frozen=True, eq=False)
class Score:
    """One line of a comparison. What could not be found is None, and `error` says why."""

    model: str
    parameters: int | None = None
    elpd: float | None = None
    elpd_se: float | None = None
    elpd_diff: float | None = None  # how far behind the best
    diff_se: float | None = None
    p_loo: float | None = None
    pareto_k: float | None = None  # the largest
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    adequate: bool = False
    warnings: tuple[Caveat, ...] = ()
    error: str | None = None
    structure: str | None = None  # single, mixture or competing; None if the model failed
    result: Result | None = field(default=None, repr=False)
    loo: Loo | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class LabelTerm:
    """A multinomial model of the labels that a lifetime model has no use for."""

    left_out: Floats  # for one unit of each row, under a uniform prior on the shares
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


class Contender:
    """One model on one data set. `rows` is `data` with alike rows merged."""

    def __init__(self, model: Model, data: Data, rows: Data, options: Options) -> None:
        if _has_one_mode_only(model, data):
            self._data, self._rows = data.without_labels(), rows.without_labels()
        else:
            self._data, self._rows = data, match(model, rows)[1]
        self._labels = LabelTerm.of(rows.component - self._rows.component, rows.count.astype(float))
        self._model, self._options = model, options

    def maximised(self, name: str) -> Score:
        """The score so far, with AIC and BIC where the likelihood has a greatest value."""
        size = len(self._model.free) + self._labels.parameters
        score = Score(name, size, structure=structure(self._model))
        try:
            best = infer(*match(self._model, self._data), self._options, "mle")[0]
        except InputError as error:
            return replace(score, warnings=(Caveat("no_maximum", f"No AIC or BIC. {error}"),))
        caveats = tuple(caveat for caveat in best.caveats if caveat.code == "mle_at_boundary")
        if best.figures["log_likelihood"] is None:
            return replace(score, warnings=caveats)
        most = float(best.figures["log_likelihood"]) + self._labels.log_likelihood
        aic, bic = (price * size - 2 * most for price in (2, math.log(self._data.units)))
        return replace(score, log_likelihood=most, aic=aic, bic=bic, warnings=caveats)

    def cross_validated(self, score: Score, fit: Result | None = None) -> Score:
        """`score` with its elpd. `fit` is a posterior already at hand, if any."""
        fit = fit or run(self._model, self._data, self._options, "nuts")
        loo, labels = _checked_loo(fit, self._rows, self._options), self._labels
        pointwise, p_loo = loo.pointwise + labels.left_out, loo.p_loo + labels.p_loo
        loo = replace(loo, pointwise=pointwise, p_loo=p_loo)
        if not math.isfinite(loo.elpd):
            raise InputError("Some unit is impossible under this model, so it has no score.")
        return replace(
            score,
            elpd=loo.elpd,
            elpd_se=loo.se,
            p_loo=loo.p_loo,
            pareto_k=float(np.fmax.reduce(loo.pareto_k)),
            warnings=(*fit.warnings, *_doubts(loo, self._rows), *score.warnings),
            result=fit,
            loo=loo,
        )


def structure(model: Model) -> str:
    return "single" if model.k == 1 else "competing" if model.competing else "mixture"


def _has_one_mode_only(model: Model, data: Data) -> bool:
    """Whether a model such as weibull+immortal cannot tell the labelled failures apart."""
    mortal = [j + 1 for j in model.mortal]
    if len(mortal) != 1 or model.k == 1:
        return False
    return not np.isin(data.component[~data.is_censored], [0, *mortal]).all()


def _checked_loo(fit: Result, rows: Data, options: Options) -> Loo:
    def draw(rest: Data) -> Floats | None:
        try:
            refit = infer(fit.model, rest, options, "nuts")[0]
        except InputError:
            return None
        if not refit.has_converged:
            return None
        return Result(rest, refit, options).uncertainty()[0]

    theta = fit.uncertainty(_MOST_DRAWS)[0]
    loo = psis_loo(fit.model, theta, rows)
    return with_refits(loo, fit.model, rows, loo.doubtful[:_MOST_REFITS], draw)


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
