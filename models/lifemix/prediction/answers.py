"""Check the questions put to a fit, answer each, and say what the answers rest on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lifemix.errors import Caveat, InputError
from lifemix.json_values import plain
from lifemix.model.effects import Condition
from lifemix.number_lists import (
    AGE,
    DURATION,
    PERCENT,
    PERIOD,
    RANK,
    Asked,
    read_one,
    read_values,
)
from lifemix.prediction.acceleration import (
    acceleration_note,
    accelerations,
    has_acceleration,
)
from lifemix.prediction.adviser import Adviser
from lifemix.prediction.ensemble import Answer
from lifemix.prediction.membership import membership_rows
from lifemix.prediction.returns import read_forecast
from lifemix.prediction.solver import OF_NEW_UNITS, OF_RETURNS
from lifemix.prediction.survivors import withdrawn_lives
from lifemix.prediction.trust import first_sentence, gathered
from lifemix.results.result import Result
from lifemix.words import flag, series

_USUAL_B_LIVES = "1,10,50"
_USUAL_PERIODS = 6
_NOT_OPTIONS = {"returns": "returns in", "total_returns": "returns up to"}
_OF_SURVIVORS = {"remaining", "failures_within", *OF_RETURNS}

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
    given: Mapping[str, Any] | None = None,
    order: Asked = None,
    of: int | str | None = None,
    remaining: Asked = None,
    withdrawn: Asked = None,
    stage: Asked = None,
    reliability: Asked = None,
    hazard: Asked = None,
    b_life: Asked = None,
    return_level: Asked = None,
    mean_residual_life: Asked = None,
    failures_within: Asked = None,
    burn_in: Asked = None,
    acceleration: bool = False,
    against: Mapping[str, Any] | None = None,
    returns: int | str | None = None,
    period: float | str | None = None,
    shipments: Asked = None,
    warranty: float | str | None = None,
    membership: bool = False,
    level: float | None = None,
) -> dict[str, Any]:
    """What `lifemix predict --json` prints. Each option takes a number, a list or "1,5,10".

    Asked nothing, it gives the B1, B10 and B50 lives, with the acceleration factors of an
    accelerated test and the coming returns of a warranty table.
    """
    data = result.data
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
    asked: dict[str, Mapping[str, Any]] = {
        name: read_values(name, *options[name]) for name in options
    }
    size = _sample_size(asked["order"], read_one("of", of, RANK))
    ranks, stages = read_values("withdrawn", withdrawn, RANK), read_values("stage", stage, RANK)
    asked["withdrawn"] = withdrawn_lives(data, ranks, stages)
    forecast = read_forecast(data, returns, period, shipments, warranty)
    acceleration = acceleration or bool(against)
    if not (any(asked.values()) or forecast or acceleration or membership):
        asked["b_life"] = read_values("b_life", _USUAL_B_LIVES, PERCENT)
        acceleration = has_acceleration(result.model)
        if data.warranty and data.in_service.any():
            forecast = read_forecast(data, _USUAL_PERIODS, None, None, None)
    if forecast:
        asked |= {name: forecast.spans(are_totals=name != "returns") for name in OF_RETURNS}
    is_of_new = any(map(asked.get, OF_NEW_UNITS)) or bool(forecast and forecast.entering)
    condition = _condition(result, given, is_of_new or acceleration)
    if acceleration:
        asked["acceleration"] = accelerations(result, condition or {}, against)

    adviser = Adviser(result, condition, level, size, forecast)
    answers = {
        name: {typed: adviser.answer(name, value) for typed, value in values.items()}
        for name, values in asked.items()
        if values
    }
    for typed, factor in asked.get("acceleration", {}).items():
        label = data.label(factor.component) if factor.component else None
        answers["acceleration"][typed] |= {"condition": factor.test, "component": label}
    warnings = [*result.warnings, *_own_warnings(answers, adviser.has_compared)]
    if forecast and (doubt := forecast.doubt(data)):
        warnings.append(doubt)
        for answer in (each for name in OF_RETURNS for each in answers[name].values()):
            answer["warnings"].append(doubt.code)
            answer["caveats"][doubt.code] = first_sentence(doubt)
    record: dict[str, Any] = {
        "model": result.model.formula,
        "method": result.method,
        "uncertainty": result.inference.draws_from,
        "level": adviser.level,
        "unit": data.unit,
        "of": int(size) or None,
        "in_service": int(data.count[data.in_service].sum()),
        "components": [data.label(j + 1) for j in range(result.model.k)],
    }
    if condition is not None:
        record |= {"given": condition, "outside": adviser.trust.stresses.outside(condition)}
    record |= {"forecast": forecast.to_dict(data)} if forecast else {}
    notes = _notes(result, condition, {*answers, *["membership"] * membership}, is_of_new)
    notes += filter(None, [forecast.note(data) if forecast else None])
    record |= {**answers, "notes": notes, "warnings": [each.to_dict() for each in warnings]}
    fitted = adviser.own.fitted.for_estimates()
    return dict(plain(record)) | (
        {"membership": membership_rows(fitted, data)} if membership else {}
    )


def _condition(
    result: Result, given: Mapping[str, Any] | None, is_needed: bool
) -> Condition | None:
    """As stated, or else as the fit's own `--given`. None if no answer needs one."""
    model = result.model
    if model.condition is not None and model.effects.has_lots:
        raise InputError("This fit was put at a condition. Ask the fit itself, with given=.")
    if given:
        return model.effects.read_condition(given)
    if not (model.effects and is_needed):
        return None
    return model.effects.read_condition(model.condition or result.use_condition or {})


def _own_warnings(answers: Mapping[str, Mapping[str, Answer]], has_compared: bool) -> list[Caveat]:
    caveats = {
        f"{_NOT_OPTIONS.get(name, flag(name))} {typed}": answer["caveats"]
        for name, found in answers.items()
        for typed, answer in found.items()
    }
    return gathered(caveats, has_compared)


def _notes(
    result: Result, condition: Condition | None, asked: set[str], is_of_new: bool
) -> list[str]:
    effects = result.model.effects
    notes = [_BASIS[result.inference.draws_from], result.assumption]
    lots = [c.variable.column for c in effects.codings if c.is_lot]
    if is_of_new and (new := [name for name in lots if name not in (condition or {})]):
        notes.append(
            f"New units come from one new {series(new)}, so the intervals allow for how those "
            f"differ. For one in the data, add --given {new[0]}=NAME."
        )
    if effects and asked & {*_OF_SURVIVORS, "withdrawn", "membership"}:
        notes.append(f"Each unit in the data keeps its own {series(effects.columns)}.")
    if result.data.is_truncated and asked & _OF_SURVIVORS:
        notes.append("Only the survivors listed are counted: right-truncated rows imply others.")
    if "acceleration" in asked:
        notes.append(acceleration_note(result.model))
    return [note for note in notes if note]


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
