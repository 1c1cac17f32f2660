"""Check the questions put to a fit, answer each, and say what the answers rest on."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lifemix.errors import InputError
from lifemix.results.json_values import plain
from lifemix.results.prediction import lifetime
from lifemix.results.prediction.burn_in import after_burn_in, best_burn_in
from lifemix.results.prediction.ensemble import Answer, Ensemble, Reply
from lifemix.results.prediction.membership import membership_rows
from lifemix.results.prediction.questions import (
    AGE,
    DURATION,
    PERCENT,
    PERIOD,
    RANK,
    Asked,
    read_one,
    read_values,
)
from lifemix.results.prediction.trust import Trust, gathered
from lifemix.results.result import Result
from lifemix.rows.table import Data
from lifemix.words import flag

if TYPE_CHECKING:
    from lifemix.results.prediction.failures import Fleet

_USUAL_B_LIVES = "1,10,50"

_OF_ONE_UNIT: dict[str, Callable[[Ensemble, float], Reply]] = {
    "reliability": lifetime.reliability,
    "hazard": lifetime.hazard,
    "b_life": lifetime.b_life,
    "return_level": lifetime.return_level,
    "mean_residual_life": lifetime.mean_residual_life,
    "burn_in": best_burn_in,
}

_BASIS = {
    "posterior": "The answers average over the posterior draws.",
    "quadrature": "The answers average over the posterior, by quadrature.",
    "bootstrap": "The uncertainty of the parameters comes from the bootstrap.",
    "normal approximation": (
        "The uncertainty of the parameters comes from the normal approximation, which can be "
        "poor with few failures. A fit by --method nuts uses the true posterior."
    ),
}


def predict(
    result: Result,
    *,
    order: Asked = None,
    of: int | str | None = None,
    remaining: Asked = None,
    reliability: Asked = None,
    hazard: Asked = None,
    b_life: Asked = None,
    return_level: Asked = None,
    mean_residual_life: Asked = None,
    failures_within: Asked = None,
    burn_in: Asked = None,
    membership: bool = False,
    level: float | None = None,
) -> dict[str, Any]:
    """What `lifemix predict --json` prints. Each option takes a number, a list or "1,5,10".

    Asked nothing, it gives the B1, B10 and B50 lives.
    """
    options = {
        "order": (order, RANK),
        "remaining": (remaining, RANK),
        "reliability": (reliability, AGE),
        "hazard": (hazard, DURATION),
        "b_life": (b_life, PERCENT),
        "return_level": (return_level, PERIOD),
        "mean_residual_life": (mean_residual_life, AGE),
        "failures_within": (failures_within, DURATION),
        "burn_in": (burn_in, DURATION),
    }
    asked = {name: found for name in options if (found := read_values(name, *options[name]))}
    size = _sample_size(asked.get("order", {}), read_one("of", of, RANK))
    if not asked and not membership:
        asked["b_life"] = read_values("b_life", _USUAL_B_LIVES, PERCENT)
    ensemble = Ensemble.of(result, level)
    adviser = _Adviser(result, ensemble, size)
    answers = {
        name: {typed: adviser.answer(name, value) for typed, value in values.items()}
        for name, values in asked.items()
    }
    caveats = {
        f"{flag(name)} {typed}": answer["caveats"]
        for name, found in answers.items()
        for typed, answer in found.items()
    }
    warnings = [*result.warnings, *gathered(caveats, adviser.has_compared)]
    basis = result.inference.draws_from
    notes = [_BASIS[basis], result.assumption]
    record = {
        "model": result.model.formula,
        "method": result.method,
        "uncertainty": basis,
        "level": ensemble.level,
        "unit": result.data.unit,
        "of": int(size) or None,
        "in_service": int(result.data.count[result.data.in_service].sum()),
        "components": [result.data.label(j + 1) for j in range(result.model.k)],
        **answers,
        "notes": [note for note in notes if note],
        "warnings": [caveat.to_dict() for caveat in warnings],
    }
    rows = (
        {"membership": membership_rows(ensemble.for_estimates(), result.data)} if membership else {}
    )
    return dict(plain(record)) | rows


class _Solver:
    """Answers from one ensemble."""

    def __init__(self, ensemble: Ensemble, data: Data, size: float) -> None:
        self.ensemble, self._data, self._size = ensemble, data, size
        self._fleet: Fleet | None = None

    def reply(self, name: str, value: float) -> Reply:
        if name in _OF_ONE_UNIT:
            return _OF_ONE_UNIT[name](self.ensemble, value)
        from lifemix.results.prediction.failures import Fleet, future_order  # imports SciPy

        if name == "order":
            return future_order(self.ensemble, value, self._size)
        self._fleet = self._fleet or Fleet(self.ensemble, self._data, flag(name))
        return (self._fleet.remaining if name == "remaining" else self._fleet.failures_within)(
            value
        )


class _Adviser:
    """Puts each question to the fit and to the other adequate models, and judges the answer."""

    def __init__(self, result: Result, ensemble: Ensemble, size: float) -> None:
        self.has_compared = bool(result.ranking or result.alternatives)
        self._trust = Trust(result)
        self._own = _Solver(ensemble, result.data, size)
        self._at_mle = _Solver(ensemble.for_estimates(), result.data, size)
        self._rivals = {
            each.model.formula: _Solver(Ensemble.of(each, ensemble.level), each.data, size)
            for each in result.alternatives
        }

    def answer(self, name: str, value: float) -> Answer:
        reply = self._own.reply(name, value)
        answer = reply.answer
        if reply.ensemble.mle is not None and "estimate" in answer:
            at_mle = self._at_mle.reply(name, value)
            answer = answer | {"estimate": at_mle.answer["estimate"]}
            reply = replace(reply, age=at_mle.age, share_past=at_mle.share_past)
        rivals = self._rival_answers(name, value, answer)
        if self.has_compared:
            ends = [each["eti"] for each in (answer, *rivals.values()) if each["eti"]]
            answer = answer | {"any_model": _span(ends) if ends else None}
        caveats = self._trust.caveats(reply, rivals)
        return _explained(answer) | {"warnings": list(caveats), "caveats": caveats}

    def _rival_answers(self, name: str, value: float, own: Answer) -> dict[str, Answer]:
        if name != "burn_in":
            return {model: each.reply(name, value).answer for model, each in self._rivals.items()}
        return {
            model: after_burn_in(each.ensemble, own["time"], value)
            for model, each in self._rivals.items()
            if own["time"] is not None
        }


def _span(intervals: Sequence[Sequence[float]]) -> list[float]:
    """An end that is too large to compute is NaN, and counts as the highest."""
    lows, highs = zip(*intervals, strict=True)
    return [
        pick(ends, key=lambda end: (math.isnan(end), end))
        for pick, ends in ((min, lows), (max, highs))
    ]


def _sample_size(ranks: Mapping[str, float], size: float | None) -> float:
    if bool(ranks) != (size is not None):
        raise InputError(
            "--order and --of go together: --order 1,5 --of 10 asks for the first and fifth "
            "failures among 10 new units."
        )
    if size is not None and max(ranks.values()) > size:
        raise InputError(
            f"--order asks for failure number {max(ranks.values()):.0f} among only {size:.0f} "
            "units. Lower --order, or raise --of."
        )
    return size or 0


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
