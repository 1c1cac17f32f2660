"""Spares: the replacements that the units in service will need, and the stock that covers them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lifemix.errors import InputError
from lifemix.number_lists import DURATION, SHARE
from lifemix.prediction.ensemble import FEW_DRAWS
from lifemix.prediction.evaluation import Evaluation, LastAges
from lifemix.prediction.fleet import Cohort, Fleet, cohorts_of, in_service
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Column, Option, Question, Request, Topic
from lifemix.prediction.renewals import RenewalCount
from lifemix.words import level_text, rough_number

_DEFAULT_SERVICE = 0.95
_CELLS, _DRAWS = 60_000, (250, 2000)  # draws times groups, and the range of draws: about a second
_STEPS = (128, 4096)  # the range of the number of steps in the horizon
_STEPS_PER_IQR = 24  # of life; rounding to such a step adds under 0.1% to a variance
_MOST_IQRS = 400  # in the horizon; beyond that, even the most steps would be too coarse


@dataclass(frozen=True)
class Stocking:
    horizon: float
    service: float  # the probability with which the stock must suffice


class Spares(Question[Stocking]):
    key = "spares"
    topic = Topic.DECISIONS
    options = (
        Option("spares", "H,..", "The spares that the units in service need in the time H..."),
        Option("service", "P", "...and the stock that suffices with probability P. Default: 0.95."),
    )
    title = (
        "Spares: the stock to hold, and the replacements for the {in_service:,} units in service"
    )
    heading = "within"
    estimate_heading = "mean"
    columns = (Column("stock", "stock", is_spanned=True),)
    is_about_survivors = True

    def read(self, request: Request) -> dict[str, Stocking]:
        request.require_with("spares", "1000", "service")
        horizons = request.numbers("spares", DURATION)
        return {at: Stocking(horizon, _service(request)) for at, horizon in horizons.items()}

    def evaluate(self, predictor: Predictor, item: Stocking) -> Evaluation:
        survivors = in_service(predictor.data, "--spares")
        cohorts = cohorts_of(predictor, survivors, is_coarse=True)
        draws = int(np.clip(_CELLS // sum(each.units.size for each in cohorts), *_DRAWS))
        cohorts = [replace(each, ensemble=each.ensemble.thinned(draws)) for each in cohorts]
        spares = [each.ensemble for each in cohorts]
        if predictor.result.model.effects.has_lots:
            rng = predictor.result.options.rng
            spares = [each.in_new_lots(rng("spares")) for each in spares]
        count = RenewalCount(cohorts, spares, item.horizon, _steps(cohorts, item.horizon))
        found = Evaluation.of_count(cohorts[0].ensemble, count)
        assert found.quantile is not None

        def extrapolated_share(last: LastAges) -> float:
            """The extrapolated share, averaged over first failures and those of new spares."""
            present = Fleet(cohorts, draws=FEW_DRAWS)
            new = Fleet([Cohort(each.ensemble, 0 * each.ages, each.units) for each in cohorts])
            firsts = present.failures_between(0.0, item.horizon).estimate or 0.0
            weight = min(firsts / found.estimate, 1.0) if found.estimate else 1.0
            shares = [each.extrapolated_share(0.0, item.horizon, last) for each in (present, new)]
            return weight * shares[0] + (1 - weight) * shares[1]

        details = {"stock": found.quantile(item.service), "service": item.service}
        return replace(found, details=details, extrapolated_share=extrapolated_share)

    def notes(self, request: Request) -> list[str]:
        more = " Spares come from one new lot." * request.result.model.effects.has_lots
        more += " A spare starts its profile afresh." * request.data.has_changing_stress
        return [
            "Each unit that fails is replaced at once by a new one, which may fail too. The stock "
            f"suffices with a probability of {level_text(_service(request))}.{more}"
        ]


def _service(request: Request) -> float:
    return request.number("service", SHARE) or _DEFAULT_SERVICE


def _steps(cohorts: list[Cohort], horizon: float) -> int:
    """The number of steps in the horizon: enough for the narrowest plausible life distribution."""
    spreads = []
    for cohort in cohorts:
        few = cohort.ensemble.rough()
        lower, upper = (few.curves.quantile(few.theta, share) for share in (0.25, 0.75))
        with np.errstate(invalid="ignore"):
            spreads.append(np.where(upper < np.inf, upper - lower, np.inf).min(axis=1))
    narrow, usual = np.quantile(np.min(spreads, axis=0), [0.05, 0.5], method="nearest")
    if horizon > _MOST_IQRS * usual:
        raise InputError(
            f"--spares {horizon:g} is too long for lives that differ by only about "
            f"{rough_number(usual)}. Ask for {0.95 * _MOST_IQRS * usual:.2g} or less, and "
            "restock at that interval."
        )
    with np.errstate(divide="ignore"):
        needed = np.clip(_STEPS_PER_IQR * horizon / narrow, *_STEPS)
    return int(2 ** math.ceil(math.log2(needed)))


QUESTIONS = (Spares(),)
