"""Each quantity of `inference/quantities.py` as a question about new units, and requirements."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifemix.engine.means import residual_means
from lifemix.inference.quantities import QUANTITIES, Kind, Quantity, Requirement, parse_requirement
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.evaluation import Evaluation, LastAges, Scale
from lifemix.prediction.no_failures import BOUNDED_QUANTITIES, ZeroFailureTest
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Column, Option, Question, Request, Topic
from lifemix.words import flag, quoted

_MEAN_DRAWS = 8000  # a mean life costs a hundred quantiles for each


class QuantityQuestion(Question[Quantity]):
    """The question for one entry of `QUANTITIES`, such as a reliability or a B-life."""

    topic = Topic.NEW_UNITS
    is_about_new_units = True

    def __init__(self, name: str) -> None:
        definition = QUANTITIES[name]
        self.key, self.title, argument = name, definition.meaning, definition.argument
        self.is_single = argument is None
        self.subject = definition.title.replace("{:g}", "{at}")
        self.is_time = definition.kind in (Kind.AGE, Kind.FURTHER_LIFE)
        metavar = f"{argument.symbol.upper()},.." if argument else None
        self.options = (Option(name, metavar, f"{definition.meaning}."),)
        self.heading = argument.heading if argument else ""
        self.estimate_heading = "mean" if definition.kind is Kind.PROBABILITY else "median"

    def read(self, request: Request) -> dict[str, Quantity]:
        if (argument := QUANTITIES[self.key].argument) is None:
            return {"": Quantity(self.key, self.key, None)} if request.has(self.key) else {}
        values = request.numbers(self.key, argument.allowed)
        return {at: Quantity(f"{self.key}({at})", self.key, value) for at, value in values.items()}

    def defaults(self, request: Request) -> Mapping[str, Any]:
        return {"b_life": "1,10,50"}

    def evaluate(self, predictor: Predictor, item: Quantity) -> Evaluation:
        found = evaluate_quantity(predictor.new, item)
        if predictor.data.failed or not predictor.confidence or self.key not in BOUNDED_QUANTITIES:
            return found
        bound = ZeroFailureTest(predictor).lower_bound(item, predictor.confidence)
        note = "Too few units ran for long enough to give a classical bound." if not bound else None
        details = {**found.details, "classical_lower": bound}
        return replace(found, details=details, note=found.note or note)

    def notes(self, request: Request) -> list[str]:
        if request.data.failed or not request.has("bound") or self.key not in BOUNDED_QUANTITIES:
            return []
        return [
            "No unit failed, so quote the classical lower bound, which uses no prior. It is the "
            "Weibayes bound if a Weibull shape is fixed, and otherwise the success-run bound."
        ]


class Requirements(Question[Requirement]):
    key = "requirements"
    topic = Topic.DECISIONS
    options = (
        Option("require", "TEXT", 'The probability that a requirement is met: "b_life(10)>2000".'),
    )
    title = "Requirements: the probability that each is met, and its quantity"
    heading = "requirement"
    estimate_heading = "estimate"
    columns = (
        Column("classical_confidence", "classical\nconfidence", Scale.PROBABILITY),
        Column("probability", "probability", is_share_of_draws=True, is_spanned=True),
    )
    is_about_new_units = True

    def read(self, request: Request) -> dict[str, Requirement]:
        return {text: parse_requirement(text) for text in request.texts("require")}

    def evaluate(self, predictor: Predictor, item: Requirement) -> Evaluation:
        quantity = item.quantity
        found = evaluate_quantity(predictor.new, quantity)
        values = np.exp(-found.values) if quantity.kind is Kind.PROBABILITY else found.values
        chance = found.ensemble.probability(item.holds_for(values))
        details: dict[str, Any] = {"probability": chance, "limit": item.limit}
        if not predictor.data.failed and item.is_minimum and quantity.name in BOUNDED_QUANTITIES:
            details["classical_confidence"] = ZeroFailureTest(predictor).confidence(item)
        if quantity.kind is Kind.AGE:
            # Whether a life passes the limit depends only on the ages up to that limit.
            found = replace(found, age=item.limit)
        return replace(found, details={**details, **found.details})

    def name(self, at: str | None) -> str:
        return flag("require") + ("" if at is None else f" {quoted(at)}")

    def notes(self, request: Request) -> list[str]:
        if request.result.is_bayesian:
            return []
        return [
            "After mle, the probability that a requirement is met is an approximate confidence."
        ]


def evaluate_quantity(ensemble: Ensemble, quantity: Quantity) -> Evaluation:
    """A quantity's posterior, with the ages that it rests on and why it may not exist."""
    kind, age = quantity.kind, quantity.argument or 0.0
    if kind is Kind.FURTHER_LIFE:
        ensemble = ensemble.thinned(_MEAN_DRAWS)
    logs = quantity.logs_on(ensemble.curves, ensemble.theta)
    if kind is Kind.PROBABILITY:
        return replace(Evaluation.of_probability(ensemble, logs), age=age, is_from_new=True)
    with np.errstate(over="ignore"):
        # A hazard is NaN only where it is too large to compute.
        values = np.exp(np.where(np.isnan(logs), np.inf, logs) if kind is Kind.RATE else logs)
    found = Evaluation.of_values(ensemble, values)
    chance_infinite = float(ensemble.mean(np.isinf(values) * 1.0))
    if kind is Kind.AGE:
        details = {"chance_never": chance_infinite} if ensemble.has_immortals else {}
        return replace(found, age=found.estimate, is_from_new=True, details=details)
    is_unbounded = found.interval is not None and not math.isfinite(found.interval[1])
    if kind is Kind.RATE:
        return replace(found, age=age, note=_no_hazard(ensemble, age) if is_unbounded else None)
    note = None
    if ensemble.has_immortals:
        note = "Some units never fail, so the mean further life is infinite."
    elif is_unbounded:
        note = (
            f"With a chance of {chance_infinite:.0%}, the lives have so long a tail that their "
            "mean is infinite. Ask for B-lives instead."
        )
    share = partial(extrapolated_share_of_mean, ensemble, age)
    return replace(found, age=age, note=note, extrapolated_share=share)


def _no_hazard(ensemble: Ensemble, age: float) -> str | None:
    """The note for an infinite hazard, if that is because every life has ended by `age`."""
    is_over = np.isneginf(ensemble.curves.logsf(ensemble.theta, age)[:, 0])
    if not (chance := ensemble.mean(is_over * 1.0)):
        return None
    return f"No unit lives to this age, with a chance of {chance:.0%}. Then it has no hazard."


def extrapolated_share_of_mean(ensemble: Ensemble, age: float, last: LastAges) -> float:
    """The share of the mean residual life at `age` that is lived after the `last` age."""
    few, later = ensemble.rough(), max(float(last(ensemble)[0]), age)
    whole, part = (residual_means(few.curves, few.theta, start) for start in (age, later))
    with np.errstate(all="ignore"):
        reaching = np.exp(np.diff(few.curves.logsf(few.theta, [age, later]))[:, 0])
        shares = np.where(reaching == 0, 0.0, reaching * part / whole)
    return few.quantile(np.nan_to_num(shares, nan=1.0), 0.5)


QUESTIONS = (*map(QuantityQuestion, QUANTITIES), Requirements())
