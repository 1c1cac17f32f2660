"""Evaluate a question under the fit and the other adequate models, and make one answer."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.cautions import Caution
from lifemix.errors import Caveat
from lifemix.prediction.answer_diagnostics import AnswerDiagnostics
from lifemix.prediction.answers import Answer, Contrast
from lifemix.prediction.evaluation import Evaluation, Interval, Scale
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Question, Request


@dataclass(frozen=True)
class _Evaluations:
    """One item's evaluation under the fit's model, and under the other adequate models by name."""

    own: Evaluation
    others: dict[str, Evaluation]
    extrapolations: Sequence[Caution]


class Answerer:
    """Turns the items of one request into answers, with intervals, contrasts and warnings."""

    def __init__(self, request: Request, predictor: Predictor) -> None:
        self.request, self.predictor = request, predictor
        self.diagnostics = AnswerDiagnostics(request.result)
        self.was_compared = bool(request.result.ranking or request.result.alternatives)
        self.further_warnings: list[Caveat] = []  # from any refit that a question makes
        self._against = None if request.against is None else predictor.at(request.against)
        self._as_fitted = replace(predictor, removed=frozenset()) if predictor.removed else None

    def answer(self, question: Question[Any], at: str, item: Any) -> Answer:
        """The answer to one item, with its contrasts. It is cached by the question and `at`."""
        return self.predictor.cached((question.key, at), lambda: self._answer(question, at, item))

    def _answer(self, question: Question[Any], at: str, item: Any) -> Answer:
        found = self._evaluated(self.predictor, question, item)
        cases = {
            "against": self._against if question.is_about_new_units else None,
            "as_fitted": self._as_fitted,
        }
        contrasts = {}
        for key, predictor in cases.items():
            if predictor is not None:
                other = self._evaluated(predictor, question, item)
                contrasts[key] = self._contrast(question, at, found, other)
        return replace(self._record(question, at, found), contrasts=contrasts)

    def _evaluated(self, predictor: Predictor, question: Question[Any], item: Any) -> _Evaluations:
        """Make any decision under the fit's own model, and evaluate it under every model."""
        item = question.decide(predictor, item)
        own = question.evaluate(predictor, item)
        if predictor.at_mle:
            at_mle = question.evaluate(predictor.at_mle, item)
            own = replace(
                own,
                estimate=at_mle.estimate,
                age=at_mle.age,
                extrapolated_share=at_mle.extrapolated_share,
            )
        others = {
            self._name(each): question.evaluate(each, item)
            for each in predictor.alternatives
            if question.applies_to(each, item)
        }
        conditions = question.conditions(predictor, item)
        return _Evaluations(own, others, self.diagnostics.extrapolations(own, conditions))

    def _name(self, alternative: Predictor) -> str:
        """A model's formula, with any effects that the fit's own model does not have."""
        model, usual = alternative.result.model, self.request.result.model.effects
        is_usual = set(model.effects.as_typed) == set(usual.as_typed)
        added = [text for text in model.effects.texts if text not in usual.texts]
        if is_usual or not added:
            return model.formula
        return f"{model.formula} with {' and '.join(added)}"

    def _record(self, question: Question[Any], at: str, found: _Evaluations) -> Answer:
        """The answer with its intervals and cautions, but without contrasts."""
        own, every = found.own, (found.own, *found.others.values())
        interval, ranges, bounds = own.interval, dict[str, Interval | None](), None
        if own.shortest_interval:
            ranges["hdi"] = own.shortest_interval()
        if self.was_compared:
            ranges["any_model"] = _span(each.interval for each in every)
            for key in (c.key for c in question.columns if c.is_spanned and c.key in own.details):
                ranges[f"any_model_{key}"] = _span((each.details[key],) * 2 for each in every)
        if (confidence := self.predictor.confidence) is not None:
            quantile = own.quantile or (lambda level: math.nan)
            bounds = quantile(1 - confidence), quantile(confidence)
        cautions = self.diagnostics.cautions(own, found.others, found.extrapolations)
        note = own.note or _explanation(own)
        figures = own.estimate, interval, bounds, ranges, own.details
        return Answer(question, at, own.scale, *figures, note=note, caveats=cautions)

    def _contrast(
        self, question: Question[Any], at: str, first: _Evaluations, second: _Evaluations
    ) -> Contrast:
        """The second answer, the first's ratio to it, and the chance that the first is greater."""
        is_mle = self.predictor.at_mle is not None
        ratios = _Evaluations(
            _ratio(first.own, second.own, is_mle),
            {
                name: _ratio(each, second.others[name], is_mle=False)
                for name, each in first.others.items()
                if name in second.others
            },
            list(dict.fromkeys((*first.extrapolations, *second.extrapolations))),
        )
        greater = None
        if _are_comparable(first.own, second.own):
            sign = -1 if first.own.scale is Scale.PROBABILITY else 1  # its values are -log p
            is_greater = sign * first.own.values > sign * second.own.values
            greater = first.own.ensemble.probability(is_greater)
        other = self._record(question, at, second)
        return Contrast(other, self._record(question, at, ratios), greater)


def _are_comparable(first: Evaluation, second: Evaluation) -> bool:
    """Whether the two answers exist and can be divided draw by draw."""
    exist = all(each.has_ratio and each.quantile for each in (first, second))
    return exist and first.values.shape == second.values.shape


def _ratio(first: Evaluation, second: Evaluation, is_mle: bool) -> Evaluation:
    """The first answer divided by the second, draw by draw."""
    if not _are_comparable(first, second):
        return Evaluation(first.ensemble, None, None, np.ones_like(first.values))
    with np.errstate(all="ignore"):
        if first.scale is Scale.PROBABILITY:
            ratios = np.exp(second.values - first.values)
        else:
            ratios = first.values / second.values
        # Two lives that are both infinite, or two rates that are both 0, do not differ.
        ratios = np.where(first.values == second.values, 1.0, ratios)
        found = Evaluation.of_values(first.ensemble, ratios)
        at_mle = float(np.divide(*np.array([first.estimate, second.estimate], dtype=float)))
    return replace(found, estimate=at_mle) if is_mle else found


def _span(intervals: Iterable[Interval | None]) -> Interval | None:
    """The smallest interval that holds them all. NaN, a value too large to compute, is highest."""
    if not (known := [each for each in intervals if each]):
        return None

    def order(end: float) -> tuple[bool, float]:
        return math.isnan(end), end

    lows, highs = zip(*known, strict=True)
    return min(lows, key=order), max(highs, key=order)


def _explanation(found: Evaluation) -> str | None:
    """The reason for a value that does not exist, or for a mean outside its own interval."""
    if found.estimate is None or found.interval is None:
        return None
    if all(map(math.isfinite, (found.estimate, *found.interval))):
        low, high = found.interval
        is_outside = not low * (1 - 1e-9) <= found.estimate <= high * (1 + 1e-9)
        if is_outside and found.scale is Scale.PROBABILITY and found.ensemble.mle is None:
            return (
                "The mean lies outside the interval, because a few draws differ far from the rest."
            )
        return None
    if chance := found.details.get("chance_never"):
        return (
            "Some units never fail, so this point may never be reached: the chance that it is "
            f"not is {chance:.1%}. A missing value means never."
        )
    return "A missing value is too large to compute."
