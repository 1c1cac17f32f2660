"""Fit one model and score it, on the times and the labels together."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import Caveat, InputError
from lifemix.inference.result import Options
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.results.fitting import infer, run
from lifemix.results.loo import RELIABLE_K, Loo, psis_loo, with_refits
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


def score(
    name: str, model: Model, data: Data, rows: Data, options: Options, fit: Result | None = None
) -> Score:
    """`rows` is `data` with alike rows merged. `fit` is a posterior already at hand, if any."""
    if _has_one_mode_only(model, data):
        data, used = data.without_labels(), rows.without_labels()
    else:
        used = match(model, rows)[1]
    labels = LabelTerm.of(rows.component - used.component, rows.count.astype(float))
    fit = fit or run(model, data, options, "nuts")
    loo = _checked_loo(fit, used, options)
    loo = replace(loo, pointwise=loo.pointwise + labels.left_out, p_loo=loo.p_loo + labels.p_loo)
    if not math.isfinite(loo.elpd):
        raise InputError("Some unit is impossible under this model, so it has no score.")
    size = len(model.free) + labels.parameters
    most, caveats = _maximum(model, data, options)
    most += labels.log_likelihood
    return Score(
        name,
        parameters=size,
        elpd=loo.elpd,
        elpd_se=loo.se,
        p_loo=loo.p_loo,
        pareto_k=float(np.fmax.reduce(loo.pareto_k)),
        log_likelihood=most if math.isfinite(most) else None,
        aic=2 * size - 2 * most if math.isfinite(most) else None,
        bic=math.log(data.units) * size - 2 * most if math.isfinite(most) else None,
        warnings=tuple(dict.fromkeys((*fit.warnings, *_doubts(loo, used), *caveats))),
        result=fit,
        loo=loo,
    )


def _has_one_mode_only(model: Model, data: Data) -> bool:
    """Whether a model such as weibull+immortal cannot tell the labelled failures apart."""
    mortal = [j for j, family in enumerate(model.components, 1) if not family.never_fails]
    if len(mortal) != 1 or model.k == 1:
        return False
    return not np.isin(data.component[~data.is_censored], [0, *mortal]).all()


def _checked_loo(fit: Result, rows: Data, options: Options) -> Loo:
    def draw(rest: Data) -> Floats | None:
        try:
            refit = infer(fit.model, rest, options, "nuts")[0]
        except InputError:
            return None
        if any(caveat.code == "not_converged" for caveat in refit.caveats):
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


def _maximum(model: Model, data: Data, options: Options) -> tuple[float, list[Caveat]]:
    """The greatest log-likelihood, or NaN."""
    try:
        best = infer(*match(model, data), options, "mle")[0]
    except InputError as error:
        return math.nan, [Caveat("no_maximum", f"There is no AIC or BIC. {error}")]
    caveats = [caveat for caveat in best.caveats if caveat.code == "mle_at_boundary"]
    most = best.figures["log_likelihood"]  # None if it has no bound
    return math.nan if most is None else float(most), caveats
