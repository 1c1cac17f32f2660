"""One call of `predict`: read its questions, answer each, and say what the answers rest on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from lifemix.cautions import Caution, merged
from lifemix.caveats.extrapolated import Extrapolated, Extrapolation
from lifemix.caveats.models_disagree import Disagreement, ModelsDisagree
from lifemix.errors import Caveat, InputError, unknown_name
from lifemix.json_values import plain
from lifemix.prediction.answer_diagnostics import Inherited
from lifemix.prediction.answering import Answerer
from lifemix.prediction.answers import Answer, Prediction
from lifemix.prediction.conditions import follows_profile
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Question, Topic
from lifemix.prediction.questions import every_question
from lifemix.prediction.request import Refit, Request
from lifemix.results.result import Result
from lifemix.validation import interval_level
from lifemix.words import quoted, series

# The options that apply to every question.
SETTINGS = ("given", "steps", "ramp", "against", "without", "bound", "level")

_MOST_NAMED = 6  # answers that a warning lists in full
_BASIS = {
    "posterior": "The answers average over the posterior draws.",
    "quadrature": "The answers average over the posterior, by quadrature.",
    "bootstrap": "The uncertainty of the parameters comes from the bootstrap.",
    "normal approximation": (
        "The uncertainty of the parameters comes from the normal approximation, which can be "
        "poor with few failures. A fit by --method nuts uses the true posterior."
    ),
}

_Asked = Mapping[Question[Any], Mapping[str, Any]]  # each question's items


def keywords() -> list[str]:
    """Every keyword that `predict` takes."""
    return [option.name for each in every_question() for option in each.options] + list(SETTINGS)


def predict(result: Result, refit: Refit | None = None, /, **options: Any) -> Prediction:
    """Answer the `options` that `Fit.predict` documents. A back-test needs `refit`."""
    for name in options.keys() - keywords():
        raise unknown_name("question", name, keywords())
    if result.model.condition is not None and result.model.effects.has_lots:
        raise InputError("This fit was put at a condition. Ask the fit itself, with given=.")
    request, asked = _read(Request(result, options, refit))
    needs_condition = any(map(request.has, ("given", "steps", "ramp"))) or any(
        question.needs_condition(item) for question in asked for item in asked[question].values()
    )
    predictor = Predictor(
        result,
        _share(request, "level") or result.options.level,
        request.condition if needs_condition else None,
        request.removed,
        _share(request, "bound"),
    )
    answerer = Answerer(request, predictor, predict)
    record = Prediction(_heading(request, predictor, answerer))
    answers, warnings = list[Answer](), list(result.warnings)
    for question, items in asked.items():
        own = [question.answer(answerer, at, item) for at, item in items.items()]
        for caveat in question.warnings(request):
            own = [replace(each, caveats=(*each.caveats, Inherited(caveat.code))) for each in own]
            warnings.append(caveat)
        record |= question.context(request, predictor)
        if own:
            by_item = {each.at: each.to_dict() for each in own}
            record[question.key] = by_item[own[0].at] if question.is_single else by_item
        answers += own
    warnings += answerer.further_warnings + _warnings_of(answers, answerer.was_compared)
    assumptions = {question.key: question.notes(request) for question in asked}
    notes = chain(_notes(request, predictor, asked), *assumptions.values())
    record["notes"] = list(dict.fromkeys(filter(None, notes)))
    record["warnings"] = [each.to_dict() for each in dict.fromkeys(warnings)]
    record.answers, record.assumptions = tuple(answers), assumptions
    return record


def _read(request: Request) -> tuple[Request, _Asked]:
    """The items of each question that is asked. If none is, those of the default questions."""

    def asked(request: Request) -> _Asked:
        found = {question: question.read(request) for question in every_question()}
        return {each: items for each, items in found.items() if items or request.has(each.key)}

    if found := asked(request):
        return request, found
    defaults = {k: v for each in every_question() for k, v in each.defaults(request).items()}
    request = replace(request, options={**request.options, **defaults})
    return request, asked(request)


def _share(request: Request, name: str) -> float | None:
    return interval_level(request.options[name], f"--{name}") if request.has(name) else None


def _heading(request: Request, predictor: Predictor, answerer: Answerer) -> dict[str, Any]:
    """The keys of the JSON that describe the fit and the case asked about."""
    result, data = request.result, request.data
    record: dict[str, Any] = {
        "model": result.model.formula,
        "method": result.method,
        "uncertainty": result.inference.draws_from,
        "level": predictor.level,
        "unit": data.unit,
        "of": None,
        "in_service": int(data.count[data.in_service].sum()),
        "components": [data.label(j + 1) for j in range(result.model.k)],
    }
    if (condition := predictor.condition) is not None:
        record |= {"given": condition, "outside": answerer.diagnostics.stresses.outside(condition)}
    settings = {
        "against": request.against,
        "without": [data.label(j) for j in sorted(predictor.removed)],
        "bound": predictor.confidence,
    }
    return dict(plain(record | {key: value for key, value in settings.items() if value}))


def _notes(request: Request, predictor: Predictor, asked: _Asked) -> Iterator[str | None]:
    result, effects = request.result, request.result.model.effects
    yield _BASIS[result.inference.draws_from]
    yield result.assumption
    lots = [coding.variable.column for coding in effects.codings if coding.is_lot]
    new = [name for name in lots if name not in (predictor.condition or {})]
    if new and any(each.is_about_new_units for each in asked):
        yield (
            f"New units come from one new {series(new)}, so the intervals allow for how those "
            f"differ. For one in the data, add --given {quoted(f'{new[0]}=NAME')}."
        )
    if effects and any(
        each.is_about_survivors or each.topic is Topic.UNITS_IN_DATA for each in asked
    ):
        yield f"Each unit in the data keeps its own {series(effects.columns)}."
    if result.data.is_truncated and any(each.is_about_survivors for each in asked):
        yield "Only the survivors listed are counted: right-truncated rows imply others."
    if result.data.has_changing_stress and any(each.is_about_survivors for each in asked):
        yield "Each unit in service goes on along its own profile, and stays at its last stress."
    if follows_profile(predictor.condition):
        yield (
            "Each new unit follows the profile from its own age 0, which includes any burn-in, and "
            "stays at its last stress."
        )
    if predictor.removed:
        yield _removal_note(predictor)


def _removal_note(predictor: Predictor) -> str:
    result = predictor.result
    gone = series(result.data.component_name(j) for j in sorted(predictor.removed))
    note = f"Without {gone}, its units are taken to be like those of the other subpopulations."
    if result.model.competing:
        note = (
            f"Without {gone}, the other failure modes are taken to stay as they are. That needs "
            "the modes to be independent, which lifetimes alone cannot show."
        )
    if len(predictor.alternatives) < len(result.alternatives):
        note += " any_model leaves out the models in which no label marks what is removed."
    return note


def _warnings_of(answers: Sequence[Answer], was_compared: bool) -> list[Caveat]:
    """The warnings that the answers themselves raise, with each reason said once."""
    parts: dict[int, tuple[str, str, Sequence[Caution]]] = {}  # its name, its question's, cautions
    for each in answers:
        own, whole = each.question.name(each.at), each.question.name(None)
        parts[len(parts)] = own, whole, each.caveats
        for key, contrast in each.contrasts.items():
            case = " at --against" if key == "against" else " as fitted"
            both = dict.fromkeys((*contrast.other.caveats, *contrast.ratio.caveats))
            parts[len(parts)] = own + case, whole + case, [c for c in both if c not in each.caveats]

    def name(chosen: list[int]) -> str:
        if len(chosen) == len(parts) > 2:
            return "All answers"
        by_question: dict[str, dict[str, None]] = {}
        for own, whole, _ in map(parts.__getitem__, chosen):
            by_question.setdefault(whole, {})[own] = None
        names: list[str] = []
        for whole, owns in by_question.items():
            is_all = len({own for own, other, _ in parts.values() if other == whole}) == len(owns)
            names += [whole] if is_all and len(owns) > 2 else owns
        if len(names) > _MOST_NAMED:
            names = [*names[:3], f"{len(names) - 3} more"]
        return series(names)

    found = merged({place: cautions for place, (_, _, cautions) in parts.items()})
    beyond = tuple((name(at), each) for each, at in found if isinstance(each, Extrapolation))
    disputed = [ModelsDisagree(name(at), c) for c, at in found if isinstance(c, Disagreement)]
    return [
        each.caveat() for each in [Extrapolated(beyond, was_compared)] * bool(beyond) + disputed
    ]
