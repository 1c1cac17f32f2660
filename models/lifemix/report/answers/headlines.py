"""A prediction's answers as the findings that lead a page: a question, and a sentence or two."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from lifemix.cautions import merged
from lifemix.caveats import Scope, kind_of
from lifemix.prediction import Answer, Prediction
from lifemix.prediction.evaluation import Scale
from lifemix.prediction.question import Topic
from lifemix.report import numbers
from lifemix.report.answers.tables import (
    MARK,
    condition_words,
    membership_table,
    question_tables,
)
from lifemix.report.page.finding import Finding
from lifemix.report.wording import singular, split_unit
from lifemix.words import counted, level_text, series

_MOST_SAID = 3  # answers in one finding's sentences; its table has them all
_MOST_ROWS = 200  # of membership, on a page
_SURE, _LIKELY = 0.95, 0.8  # the probabilities from which a requirement is met, or probably met
_FORECAST = ("total_cost", "total_returns", "returns", "returns_by_shipment")  # in order shown

_Words = tuple[str, str]  # a question and its answer


def findings(record: Prediction) -> list[Finding]:
    """One finding for each requirement and each other question, with the decisions first."""
    groups, required = record.by_question(), record.of("requirements").values()
    found = [_finding(record, [[each]], _requirement(record, each)) for each in required]
    for question in sorted(groups, key=lambda each: each.topic is not Topic.DECISIONS):
        key, answers = question.key, groups[question]
        if key == "returns":
            parts = [list(own.values()) for own in map(record.of, _FORECAST) if own]
            found.append(_finding(record, parts, _forecast(record), lead=parts[0][-1]))
        elif key not in ("requirements", *_FORECAST):
            words = _WRITERS.get(key, _default_words)(record, answers)
            found.append(_finding(record, [answers], words))
    if "membership" in record:
        found.append(_membership(record))
    if found:
        own = {note for notes in record.assumptions.values() for note in notes}
        _, *notes = record["notes"]  # the page itself says where the intervals come from
        general = [note for note in notes if note not in own]
        found[0] = replace(found[0], details=[*found[0].details, *general])
    return found


def _finding(
    record: Prediction, groups: list[list[Answer]], words: _Words, lead: Answer | None = None
) -> Finding:
    """A finding with a table for each group of answers.

    Each caution is given once. If the text quotes just one answer, `lead`, its wording is used.
    """
    answers, (question, text) = [each for group in groups for each in group], words
    parts = [part for each in answers for part in each.parts()]
    shared = [each for each, _ in merged(dict(enumerate(part.caveats for part in parts)))]
    cautions = dict.fromkeys((*(lead.caveats if lead else ()), *shared))
    tables = [
        replace(
            table,
            caption="" if table.caption == question else table.caption,
            note=None if table.note and table.note in text else table.note,
        )
        for group in groups
        for table in question_tables(record, group)
    ]
    if cautions:
        note = f"{tables[-1].note or ''} {MARK} marks an answer that is subject to a caution."
        tables[-1] = replace(tables[-1], note=note.strip())
    key = answers[0].question.key
    if "no_failures" in answers[0].warnings and key in (*_WRITERS, *_FORECAST):
        text = f"No unit failed, so this answer rests on the prior. {text}"
    notes = [note for group in groups for note in record.assumptions[group[0].question.key]]
    sentences = [each.sentence for each in cautions if not _is_shown_at_top(each.code)]
    if all(
        e.details.get("classical_lower") or "classical_confidence" in e.details for e in answers
    ):
        sentences = []  # the text quotes a classical figure, to which the cautions do not apply
    return Finding(question, _case(record, answers[0]) + text, notes, tables, sentences)


def _is_shown_at_top(code: str) -> bool:
    """Whether the page shows this warning once at its top, so that findings need not repeat it."""
    is_general = kind_of(code).scope is Scope.EVERY_ANSWER
    return is_general and code not in ("wrong_structure", "unrecorded_returns")


def _case(record: Prediction, answer: Answer) -> str:
    """A prefix such as `At load = 3 and without seal: `, or nothing if neither applies."""
    gone = [f"component {each}" if each.isdecimal() else each for each in record.get("without", ())]
    parts = [f"without {series(gone)}"] if gone else []
    if answer.question.is_about_new_units and record.get("given"):
        parts.insert(0, f"at {condition_words(record['given'])}")
    text = " and ".join(parts)
    return f"{text[0].upper()}{text[1:]}: " if text else ""


def _writer(record: Prediction, answer: Answer, is_ratio: bool = False) -> numbers.Writer:
    """The function that writes an answer's numbers: as percentages, counts or amounts."""
    if answer.scale is not Scale.POSITIVE:
        return numbers.percent if answer.scale is Scale.PROBABILITY else _count
    factor = split_unit(record["unit"])[0] if answer.question.is_time and not is_ratio else 1.0
    return lambda value, digits: numbers.number(value and value * factor, digits)


def _count(value: float | None, digits: int = 3) -> str:
    is_small_mean = value is not None and value < 10 and not float(value).is_integer()
    return numbers.number(value, digits - 1) if value is None or is_small_mean else f"{value:,.0f}"


def _value(record: Prediction, answer: Answer, noun: str = "", is_ratio: bool = False) -> str:
    """An estimate with its ranges, such as `1,040 h (95% interval 760 to 1,320)`.

    A `noun` replaces the unit.
    """
    write = _writer(record, answer, is_ratio)
    estimate, ends = numbers.estimate_and_interval(answer.estimate, answer.interval, write)
    widest, ranges = numbers.estimate_and_interval(answer.estimate, answer.any_model, write)[1], []
    if ends not in (numbers.MISSING, estimate):
        ranges.append(f"{level_text(record['level'])} interval {ends}")
    if widest not in (numbers.MISSING, ends):
        ranges.append(f"{widest} over all adequate models")
    estimate += f" {noun}" if noun else _unit(record, answer)
    return f"{estimate} ({'; '.join(ranges)})" if ranges else estimate


def _unit(record: Prediction, answer: Answer) -> str:
    """The unit of time after a space, if the answer is a time."""
    return f" {split_unit(record['unit'])[1]}".rstrip() * answer.question.is_time


def _chance(probability: float) -> str:
    """A probability as a percentage. Draws cannot show it to be within 0.1% of 0 or 1."""
    if 0.001 <= probability <= 0.999:
        return f"{probability:.0%}" if 0.01 <= probability <= 0.99 else f"{probability:.1%}"
    return "under 0.1%" if probability < 0.5 else "over 99.9%"


def _compared(record: Prediction, answer: Answer) -> str:
    """A sentence on the ratio in each of an answer's contrasts."""
    against = condition_words(record.get("against", {}))
    cases = {"against": against, "as_fitted": "the product as it is"}
    return "".join(
        f" Compared with {cases[key]}, that is "
        f"{_value(record, each.ratio, 'times as much', is_ratio=True)}, and the chance that it is "
        f"greater is {_chance(each.probability_greater)}."
        for key, each in answer.contrasts.items()
        if each.probability_greater is not None
    )


def _default_words(record: Prediction, answers: Sequence[Answer]) -> _Words:
    """The question and answer for a kind that is not in `_WRITERS`, from its title and subject."""
    question, sentences = answers[0].question, []
    for each in answers[:_MOST_SAID]:
        subject, write = question.subject.format(at=each.at), _writer(record, each)
        text = f"{subject} is {_value(record, each)}.{_compared(record, each)}"
        if classical := each.details.get("classical_lower"):
            text = (
                f"{subject} is at least {write(classical, 3)}{_unit(record, each)}, by the "
                f"classical bound at {level_text(record['bound'])} confidence."
            )
        elif "no_failures" in each.warnings:
            text = f"{subject} cannot be estimated from these data, as no unit failed."
        elif not math.isfinite(math.inf if each.estimate is None else each.estimate):
            text = f"{subject} has no finite value. {each.note or ''}".strip()
        elif each.bounds:
            low, high = (write(bound, 3) for bound in each.bounds)
            confidence = level_text(record["bound"])
            text += f" The one-sided {confidence} bounds are {low} and {high}."
        sentences.append(text)
    more = " The table has the rest." * (len(answers) > _MOST_SAID)
    return question.caption(record), " ".join(sentences) + more


def _requirement(record: Prediction, answer: Answer) -> _Words:
    chance = answer.details["probability"]
    least, most = answer.ranges.get("any_model_probability") or (chance, chance)
    verdict = "The data do not settle it"
    if least >= _LIKELY:
        verdict = "Yes" if least >= _SURE else "Probably"
    elif most <= 1 - _LIKELY:
        verdict = "No" if most <= 1 - _SURE else "Probably not"
    ends = numbers.interval_text((least, most), _chance)
    widest = f" ({ends} over all adequate models)" * (_chance(least) != _chance(most))
    text = (
        f"{verdict}. The probability that it is met is {_chance(chance)}{widest}. The estimate is "
        f"{_value(record, answer)}."
    )
    for key, each in answer.contrasts.items():
        case = f"At {condition_words(record['against'])}" if key == "against" else "As it is"
        text += f" {case}, the probability is {_chance(each.other.details['probability'])}."
    if "classical_confidence" in answer.details:
        text = (
            "No unit failed, and the test by itself shows this with a confidence of "
            f"{_chance(answer.details['classical_confidence'])}. With the prior, the probability "
            f"is {_chance(chance)}."
        )
    elif "no_failures" in answer.warnings:
        text = f"No unit failed, so the probability of {_chance(chance)} rests on the prior."
    return f"Is the requirement {answer.at} met?", text


def _replacement(record: Prediction, answers: Sequence[Answer]) -> _Words:
    (answer,), question = answers, "When should a working unit be replaced?"
    found = answer.details
    if found["age"] == math.inf:
        return question, answer.note or ""
    per = singular(record["unit"]) if record["unit"] else "unit of time"
    text = (
        f"Replace it at age {_time(record, found['age'])}. The cost for each {per} is then "
        f"{_value(record, answer)}, against {numbers.number(found['cost_rate_without'])} if units "
        f"run until they fail, which saves {found['saving']:.0%}."
    )
    ages = [_time(record, age) for age in answer.ranges.get("any_model_age") or ()]
    if len(set(ages)) > 1:
        text += f" The adequate models' own best ages run from {ages[0]} to {ages[1]}."
    return question, f"{text} {answer.note or ''}".strip()


def _spares(record: Prediction, answers: Sequence[Answer]) -> _Words:
    sentences = [
        f"For a further running time of {_time(record, float(each.at))}, stock "
        f"{each.details['stock']:,}. The expected need is {_value(record, each)}."
        for each in answers[:_MOST_SAID]
    ]
    service = level_text(answers[0].details["service"])
    return f"How many spares suffice with {service} probability?", " ".join(sentences)


def _burn_in(record: Prediction, answers: Sequence[Answer]) -> _Words:
    sentences = []
    for each in answers[:_MOST_SAID]:
        text = f"For a mission of {_time(record, float(each.at))}, "
        if not each.details["time"]:
            text += "there is none. "
        else:
            text += (
                f"a burn-in of {_time(record, each.details['time'])} raises the reliability from "
                f"{numbers.percent(each.details['reliability_without'])} to "
                f"{_value(record, each)}. "
            )
        sentences.append((text + (each.note or "")).strip())
    return "What is the best burn-in?", " ".join(sentences)


def _outlives(record: Prediction, answers: Sequence[Answer]) -> _Words:
    given, other = (condition_words(record.get(key, {})) for key in ("given", "against"))
    question = f"Will a unit at {given} outlive one at {other}?"
    return question, f"The probability that it will is {_value(record, answers[0])}."


def _backtest(record: Prediction, answers: Sequence[Answer]) -> _Words:
    (answer,) = answers
    periods, verdict = counted(answer.details["periods"], "period"), answer.details["is_covered"]
    return "Would the forecast have been right?", (
        f"{'Yes' if verdict else 'No'}. A fit without the last {periods} forecasts "
        f"{_value(record, answer, 'returns')} in them, and {answer.details['actual']:,} came."
    )


def _forecast(record: Prediction) -> _Words:
    *_, total = record.of("total_returns").values()
    periods = counted(len(record["returns"]), "period")
    text = (
        f"Expect {_value(record, total, 'returns')} in the next {periods}."
        f"{_compared(record, total)}"
    )
    if not (cost := record.of("total_cost").get(total.at)):
        return "How many will come back?", text
    text += f" They will cost {_value(record, cost)}."
    if cost.bounds:
        confidence = level_text(record["bound"])
        text += f" A budget of {cost.bounds[1]:,.0f} suffices with {confidence} probability."
    return "What will the returns cost?", text


def _membership(record: Prediction) -> Finding:
    table = membership_table(Prediction(record | {"membership": record["membership"][:_MOST_ROWS]}))
    answer = "The table gives each row's probabilities."
    if len(record["membership"]) > _MOST_ROWS:
        answer = f"The table has the first {_MOST_ROWS} rows. For all, write a .csv or .xlsx file."
    return Finding("Which component does each unit belong to?", answer, tables=[table])


def _time(record: Prediction, time: float) -> str:
    """A time with its unit. A unit such as `1000 h` is multiplied out."""
    factor, unit = split_unit(record["unit"])
    if (amount := time * factor) == math.inf:
        return "never"
    text = numbers.number(amount, 1 if amount.is_integer() and amount < 10 else 3)
    return f"{text} {singular(unit) if text == '1' else unit}".rstrip()


_WRITERS: dict[str, Callable[[Prediction, Sequence[Answer]], _Words]] = {
    "replacement": _replacement,
    "spares": _spares,
    "burn_in": _burn_in,
    "outlives": _outlives,
    "backtest": _backtest,
}
