"""Put a question to the fit and to the other adequate models, and judge the answer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lifemix.model.effects import Condition
from lifemix.prediction.burn_in import after_burn_in
from lifemix.prediction.ensemble import Answer, Ensemble
from lifemix.prediction.returns import Forecast
from lifemix.prediction.solver import OF_NEW_UNITS, OF_RETURNS, Solver
from lifemix.prediction.trust import Trust
from lifemix.results.result import Result


class Adviser:
    def __init__(
        self,
        result: Result,
        given: Condition | None,
        level: float | None,
        size: float,
        forecast: Forecast | None,
    ) -> None:
        self.has_compared = bool(result.ranking or result.alternatives)
        self.trust = Trust(result)
        self.level = Ensemble.of(result, level).level
        self._given, self._has_entrants = given, bool(forecast and any(forecast.entering))
        new = result.given(given)

        def solver(fitted: Result, new: Result) -> Solver:
            ensembles = Ensemble.of(fitted, self.level), Ensemble.of(new, self.level)
            return Solver(*ensembles, fitted.data, size, forecast, is_rough=fitted is not result)

        self.own = solver(result, new)
        self._rivals = list(map(solver, result.alternatives, new.alternatives))
        self._at_mle = self.own.for_estimates()

    def answer(self, name: str, value: Any) -> Answer:
        reply = self.own.reply(name, value)
        answer = reply.answer
        if reply.time is not None:
            shortest = reply.time.shortest(self.level)
            answer = answer | {"hdi": shortest and [reply.since + end for end in shortest]}
        if reply.ensemble.mle is not None and "estimate" in answer:
            at_mle = self._at_mle.reply(name, value)
            answer = answer | {"estimate": at_mle.answer["estimate"]}
            reply = replace(reply, age=at_mle.age, share_past=at_mle.share_past)
        rivals = {
            each.fitted.curves.model.formula: found
            for each in self._rivals
            if (found := self._rival_answer(each, name, value, answer))
        }
        if self.has_compared:
            ends = [each["eti"] for each in (answer, *rivals.values()) if each["eti"]]
            answer = answer | {"any_model": _span(ends) if ends else None}
        caveats = self.trust.caveats(reply, rivals, self._conditions(name, value))
        return _explained(answer) | {"warnings": list(caveats), "caveats": caveats}

    def _rival_answer(self, rival: Solver, name: str, value: Any, own: Answer) -> Answer | None:
        if name == "burn_in":
            return None if own["time"] is None else after_burn_in(rival.new, own["time"], value)
        if name == "acceleration" and value.component:
            # Only a label makes a component of one model the same thing in another.
            is_named = value.component <= rival.data.component.max()
            if not (is_named and value.component - 1 in rival.fitted.curves.model.mortal):
                return None
        return rival.reply(name, value).answer

    def _conditions(self, name: str, value: Any) -> list[Condition]:
        """Those that the user stated, if the answer rests on them."""
        if name == "acceleration":
            return [value.use, value.test]
        is_of_new = name in OF_NEW_UNITS or (name in OF_RETURNS and self._has_entrants)
        return [self._given] if is_of_new and self._given else []


def _span(intervals: Sequence[Sequence[float]]) -> list[float]:
    """An end that is too large to compute is NaN, and counts as the highest."""
    lows, highs = zip(*intervals, strict=True)
    return [
        pick(ends, key=lambda end: (math.isnan(end), end))
        for pick, ends in ((min, lows), (max, highs))
    ]


def _explained(answer: Answer) -> Answer:
    """The answer, with the reason for any value that does not exist."""
    values = [answer.get("estimate", 0.0), *(answer.get("eti") or ())]
    if "note" in answer or all(map(math.isfinite, values)):
        return answer
    note = "A missing value is too large to compute."
    if answer.get("chance_never"):
        note = (
            "Some units never fail, so this point may never be reached: the chance that it is "
            f"not is {answer['chance_never']:.1%}. A missing value means never."
        )
    return answer | {"note": note}
