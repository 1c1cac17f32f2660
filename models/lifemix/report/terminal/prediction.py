"""Predictions as text: one small table for each question."""

from collections.abc import Mapping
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
}


def prediction_text(record: Record) -> str:
    unit = f"; times in {record['unit']}" if record["unit"] else ""
    return blocks(
        labelled("Model", f"{record['model']}, fitted by {record['method']}{unit}"),
        *(_answers(name, record) for name in _QUESTIONS if name in record),
        _burn_in(record) if "burn_in" in record else None,
        _membership(record) if "membership" in record else None,
        labelled("Notes", *record["notes"], _unmarked(record)),
    )


def _unmarked(record: Record) -> str | None:
    """Names the fit's warnings that leave all these answers standing."""
    answers = [each for name in (*_QUESTIONS, "burn_in") for each in record.get(name, {}).values()]
    marked = {code for answer in answers for code in answer["warnings"]}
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
    return [paragraph(f"{asked} {', '.join(typed)}: {note}") for note, typed in by_note.items()]


def _ends(record: Record) -> list[str]:
    return [f"{level_text(record['level'])} {end}" for end in ("low", "high")]


def _answers(name: str, record: Record) -> str:
    title, asked, answered = _QUESTIONS[name]

    def cell(value: float | None) -> str:
        if name == "failures_within" and value is not None and float(value).is_integer():
            return f"{value:.0f}"
        return share(value) if name == "reliability" else number(value, 4)

    answers = record[name]
    rows = [
        [typed, *map(cell, (answer["estimate"], *answer["eti"], *answer.get("any_model", ())))]
        for typed, answer in answers.items()
    ]
    if record["method"] == "mle":
        answered = "at the MLE"
    return lines(
        paragraph(title.format_map(record)),
        table([asked, answered, *_ends(record), *_any_model(answers)], rows, left=0),
        *_notes(answers, asked),
    )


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
