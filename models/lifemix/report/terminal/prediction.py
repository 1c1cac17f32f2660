"""Predictions as text: one small table for each question."""

from collections.abc import Iterator, Mapping
from typing import Any

from lifemix.report.terminal.layout import (
    MISSING,
    blocks,
    decimals,
    labelled,
    lines,
    number,
    paragraph,
    share,
    table,
)
from lifemix.words import level_text, series

Record = Mapping[str, Any]

# question: (title, heading of what was asked, heading of the answer)
_QUESTIONS = {
    "reliability": ("Reliability: the share of new units that outlive an age", "age", "mean"),
    "hazard": ("Hazard: the failure rate among units of an age", "age", "rate"),
    "b_life": ("B-life: the age by which a share of units have failed", "% failed", "median"),
    "return_level": ("Return level: exceeded once in so many periods", "periods", "median"),
    "mean_residual_life": ("Mean further life of a unit of an age", "age", "estimate"),
    "order": ("Failure times in a new sample of {of:,}", "failure", "median"),
    "failures_within": ("Failures among the {in_service:,} units in service", "within", "mean"),
    "remaining": (
        "Further time to the next failures among the {in_service:,} units in service",
        "failure",
        "median",
    ),
    "withdrawn": ("Ages at which the withdrawn units would have failed", "failure", "median"),
    "acceleration": (
        "Acceleration factor: life at the given condition, over life at another",
        "condition",
        "median",
    ),
    "returns": ("Returns in each coming period{assumed}", "period", "mean"),
    "total_returns": ("Returns in all, by the end of each period", "period", "mean"),
}
_COUNTS = ("failures_within", "returns", "total_returns")


def prediction_text(record: Record) -> str:
    unit = f"; times in {record['unit']}" if record["unit"] else ""
    return blocks(
        lines(
            labelled("Model", f"{record['model']}, fitted by {record['method']}{unit}"),
            labelled("Given", *_condition(record)),
        ),
        *(_answers(name, record) for name in _QUESTIONS if name in record),
        _burn_in(record) if "burn_in" in record else None,
        _membership(record) if "membership" in record else None,
        labelled("Notes", *record["notes"], _any_model_note(record), _unmarked(record)),
    )


def _condition(record: Record) -> Iterator[str]:
    for name, value in record.get("given", {}).items():
        text = f"{name} = {value if isinstance(value, str) else format(value, '.10g')}"
        if outside := record["outside"].get(name):
            side, (low, high) = "below" if outside["by"] < 0 else "above", outside["tested"]
            text += f", which is {abs(outside['by']):.4g} {side} those tested ({low:g} to {high:g})"
        yield text


def _every_answer(record: Record) -> list[Record]:
    return [each for name in (*_QUESTIONS, "burn_in") for each in record.get(name, {}).values()]


def _any_model_note(record: Record) -> str | None:
    if not any("any_model" in answer for answer in _every_answer(record)):
        return None
    return '"Any model" spans the intervals of all the models that fit these data adequately.'


def _unmarked(record: Record) -> str | None:
    """Names the fit's warnings that leave all these answers standing."""
    marked = {code for answer in _every_answer(record) for code in answer["warnings"]}
    idle = dict.fromkeys(each["code"] for each in record["warnings"] if each["code"] not in marked)
    if not idle or "membership" in record:
        return None
    return f"These answers do not hinge on what the fit warns of in {series(idle)}."


def _notes(answers: Record, asked: str) -> list[str]:
    """Each note once, after the questions that it answers."""
    by_note: dict[str, list[str]] = {}
    for typed, answer in answers.items():
        warned = f"Mind the warning{'s' * (len(answer['warnings']) > 1)} "
        for note in (
            answer.get("note"),
            answer["warnings"] and f"{warned}{series(answer['warnings'])}.",
        ):
            if note:
                by_note.setdefault(note, []).append(typed)

    def subject(typed: list[str]) -> str:
        if len(typed) == len(answers) > 2:
            return f"Every {asked}" if asked.isalpha() else "Every row"
        return f"{asked} {('; ' if ',' in ''.join(typed) else ', ').join(typed)}"

    return [paragraph(f"{subject(typed)}: {note}") for note, typed in by_note.items()]


def _ends(record: Record) -> list[str]:
    return [f"{level_text(record['level'])} {end}" for end in ("low", "high")]


def _answers(name: str, record: Record) -> str:
    (title, asked, answered), answers = _QUESTIONS[name], record[name]
    first = next(iter(answers.values()))
    ranges = [key for key in ("eti", "hdi", "any_model") if key in first]

    def cell(value: float | None) -> str:
        if name in _COUNTS and value is not None and float(value).is_integer():
            return f"{value:.0f}"
        return share(value) if name == "reliability" else number(value, 4)

    def row(typed: str, answer: Record) -> list[str]:
        ends = (end for key in ranges for end in answer[key] or (None, None))
        if name == "withdrawn":
            typed = f"{answer['rank']} of {answer['units']:,} gone at {answer['withdrawn_at']:.5g}"
            typed = f"stage {answer['stage']}: {typed}"
            typed += "".join(f", {key}={at}" for key, at in (answer["condition"] or {}).items())
        return [typed, *map(cell, (answer["estimate"], *ends))]

    header = [asked, "at the MLE" if record["method"] == "mle" else answered, *_ends(record)]
    header += [*["HPD\nlow", "HPD\nhigh"] * ("hdi" in first), *_any_model(answers)]
    left = int(name in ("withdrawn", "acceleration"))
    return lines(
        paragraph(title.format_map({**record, "assumed": _assumed(record.get("forecast"))})),
        table(header, (row(*each) for each in answers.items()), left=left),
        *_notes(answers, asked),
    )


def _assumed(forecast: Record | None) -> str:
    if not forecast:
        return ""
    length, planned = forecast["period"], sum(forecast["shipments"])
    cover = f"under a warranty to age {forecast['warranty']:g}" if forecast["warranty"] else ""
    more = f"{planned:,} more units shipped" if planned else "no further shipments"
    return f"{f' of {length:g}' * (length != 1)}, {cover or 'at any age'}, with {more}"


def _any_model(answers: Record) -> list[str]:
    has_range = any("any_model" in answer for answer in answers.values())
    return ["any model\nlow", "any model\nhigh"] * has_range


def _burn_in(record: Record) -> str:
    def row(typed: str, answer: Record) -> list[str]:
        shares = [answer.get(key) for key in ("yield", "reliability_without", "reliability")]
        ends = answer.get("eti") or (None, None)
        widest = (answer["any_model"] or (None, None)) if "any_model" in answer else ()
        return [typed, number(answer["time"], 4), *map(share, (*shares, *ends, *widest))]

    header = ["mission", "best\nburn-in", "yield", "reliability\nwithout", "reliability\nwith"]
    header += [*_ends(record), *_any_model(record["burn_in"])]
    return lines(
        "Burn-in: the running time before delivery that best protects a mission",
        table(header, (row(*each) for each in record["burn_in"].items()), 0),
        *_notes(record["burn_in"], "mission"),
    )


def _membership(record: Record) -> str:
    names = record["components"]

    def row(found: Record) -> list[str]:
        upper = "" if found["time_upper"] is None else f" to {found['time_upper']:.7g}"
        chances = [decimals(chance, 3) for chance in found["probabilities"] or [None] * len(names)]
        start = [str(found["row"] or MISSING), f"{found['time']:.7g}{upper}", found["status"]]
        return [*start, str(found["count"]), *chances]

    header = ["row", "time", "status", "count", *names]
    return lines(
        "Membership: each row's chance of belonging to each component, by its label",
        table(header, map(row, record["membership"]), left=0),
    )
