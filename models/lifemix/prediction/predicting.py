"""One call of `predict`: read its questions, answer each, and say what the answers rest on."""

from collections import Counter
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
from lifemix.prediction.question import Question, Refit, Request, Topic
from lifemix.prediction.questions import every_question
from lifemix.results.result import Result
from lifemix.validation import interval_level
from lifemix.words import quoted, series

# The options that apply to every question.
SETTINGS = ("given", "steps", "ramp", "against", "without", "bound", "level")

_MOST_NAMED = 6  # answers that a warning lists in full
_UNCERTAINTY_NOTES = {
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


def predict(result: Result, refit: Refit | None = None, **options: Any) -> Prediction:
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
        _probability_option(request, "level") or result.options.level,
        request.condition if needs_condition else None,
        request.removed,
        _probability_option(request, "bound"),
    )
    answerer = Answerer(request, predictor)
    record = Prediction(_heading(answerer))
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
    notes = chain(_notes(predictor, asked), *assumptions.values())
    record["notes"] = list(dict.fromkeys(filter(None, notes)))
    record["warnings"] = [each.to_dict() for each in dict.fromkeys(warnings)]
    record.answers, record.assumptions = tuple(answers), assumptions
    return record


def _read(request: Request) -> tuple[Request, _Asked]:
    """The request and each asked question's items. If nothing is asked, the defaults are added."""

    def asked(request: Request) -> _Asked:
        found = {question: question.read(request) for question in every_question()}
        return {each: items for each, items in found.items() if items or request.has(each.key)}

    if found := asked(request):
        return request, found
    defaults = {k: v for each in every_question() for k, v in each.defaults(request).items()}
    request = replace(request, options={**request.options, **defaults})
    return request, asked(request)


def _probability_option(request: Request, name: str) -> float | None:
    return interval_level(request.options[name], f"--{name}") if request.has(name) else None


def _heading(answerer: Answerer) -> dict[str, Any]:
    """The keys of the JSON that describe the fit and the case asked about."""
    predictor = answerer.predictor
    result, data = predictor.result, predictor.data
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
        "against": answerer.request.against,
        "without": [data.label(j) for j in sorted(predictor.removed)],
        "bound": predictor.confidence,
    }
    return dict(plain(record | {key: value for key, value in settings.items() if value}))


def _notes(predictor: Predictor, asked: _Asked) -> Iterator[str | None]:
    """The notes on assumptions that are common to the questions, and not one question's own."""
    result, effects = predictor.result, predictor.result.model.effects
    has_survivors = any(each.is_about_survivors for each in asked)
    yield _UNCERTAINTY_NOTES[result.inference.draws_from]
    yield result.assumption
    lots = [coding.variable.column for coding in effects.codings if coding.is_lot]
    new = [name for name in lots if name not in (predictor.condition or {})]
    if new and any(each.is_about_new_units for each in asked):
        yield (
            f"New units come from one new {series(new)}, so the intervals allow for how those "
            f"differ. For one in the data, add --given {quoted(f'{new[0]}=NAME')}."
        )
    if effects and (has_survivors or any(each.topic is Topic.UNITS_IN_DATA for each in asked)):
        yield f"Each unit in the data keeps its own {series(effects.columns)}."
    if result.data.is_truncated and has_survivors:
        yield "Only the survivors listed are counted: right-truncated rows imply others."
    if result.data.has_changing_stress and has_survivors:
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
    names: list[tuple[str, str]] = []  # of each answer or contrast, and of its whole question
    cautions: list[Sequence[Caution]] = []
    for each in answers:
        own, whole = each.question.name(each.at), each.question.name(None)
        names.append((own, whole))
        cautions.append(each.caveats)
        for key, contrast in each.contrasts.items():
            case = " at --against" if key == "against" else " as fitted"
            both = dict.fromkeys((*contrast.other.caveats, *contrast.ratio.caveats))
            names.append((own + case, whole + case))
            cautions.append([c for c in both if c not in each.caveats])
    found = [(_listed(names, places), c) for c, places in merged(dict(enumerate(cautions)))]
    beyond = tuple((listed, c) for listed, c in found if isinstance(c, Extrapolation))
    warnings = [Extrapolated(beyond, was_compared).caveat()] if beyond else []
    disputed = [ModelsDisagree(listed, c) for listed, c in found if isinstance(c, Disagreement)]
    return warnings + [each.caveat() for each in disputed]


def _listed(names: Sequence[tuple[str, str]], chosen: Sequence[int]) -> str:
    """Name the chosen answers in a warning, or just their question if it has no others."""
    if len(chosen) == len(names) > 2:
        return "All answers"
    by_question: dict[str, list[str]] = {}
    for own, whole in dict.fromkeys(names[place] for place in chosen):
        by_question.setdefault(whole, []).append(own)
    sizes, listed = Counter(whole for _, whole in set(names)), list[str]()
    for whole, owns in by_question.items():
        listed += [whole] if len(owns) == sizes[whole] > 2 else owns
    if len(listed) > _MOST_NAMED:
        listed = [*listed[:3], f"{len(listed) - 3} more"]
    return series(listed)
