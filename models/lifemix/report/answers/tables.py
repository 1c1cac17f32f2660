"""Answers as tables of text, for the terminal, notebooks and pages."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from lifemix.prediction import Answer, Prediction
from lifemix.prediction.evaluation import Scale
from lifemix.report import numbers
from lifemix.report.table import Table
from lifemix.words import level_text, series

MARK = "*"  # beside an answer that is subject to a warning

_RANGES = {"hdi": "HPD", "any_model": "any model"}
_CONTRASTS = {
    "against": ("Compared with {against}: the answer there, and the ratio to it", "there"),
    "as_fitted": ("Compared with keeping {without}: that answer, and the ratio to it", "if kept"),
}

_Cells = list[tuple[str, str]]  # one answer's row: the heading and the text of each cell


def question_tables(record: Prediction, answers: Sequence[Answer]) -> list[Table]:
    """The table of one question's answers, and one for each case that they are compared with."""
    question = answers[0].question
    rows = [
        _details(each, answers) + _estimates(record, each, question.estimate_heading)
        for each in answers
    ]
    tables = [_table(question.caption(record), answers, rows)]
    return tables + [_contrast_table(record, answers, key) for key in answers[0].contrasts]


def membership_table(record: Prediction) -> Table:
    names, rows = record["components"], []
    for each in record["membership"]:
        upper = "" if each["time_upper"] is None else f" to {each['time_upper']:.7g}"
        number, time = str(each["row"] or numbers.MISSING), f"{each['time']:.7g}{upper}"
        chances = (numbers.decimals(p, 3) for p in each["probabilities"] or [None] * len(names))
        rows.append([number, time, each["status"], str(each["count"]), *chances])
    caption = "Membership: each row's chance of belonging to each component, by its label"
    return Table(["row", "time", "status", "count", *names], rows, words=0, caption=caption)


def every_table(record: Prediction) -> list[Table]:
    groups = record.by_question().values()
    tables = [table for answers in groups for table in question_tables(record, answers)]
    return tables + ([membership_table(record)] if "membership" in record else [])


def general_notes(record: Prediction) -> list[str]:
    """What all the answers assume, and how to read the tables' further columns and marks."""
    notes, parts = list(record["notes"]), [part for each in record.answers for part in each.parts()]
    if "bound" in record:
        notes.append(f"Each bound is one-sided, and holds at {level_text(record['bound'])} alone.")
    if any("any_model" in each.ranges for each in parts):
        notes.append('"Any model" spans the intervals of all the models that fit adequately.')
    if marked := dict.fromkeys(code for each in parts for code in each.warnings):
        which = "the warning" if len(marked) == 1 else "one or more of the warnings"
        notes.append(f"{MARK} marks an answer that is subject to {which} {series(marked)}.")
    unrelated = dict.fromkeys(w["code"] for w in record["warnings"] if w["code"] not in marked)
    if unrelated and "membership" not in record:
        notes.append(f"These answers do not hinge on what the fit warns of in {series(unrelated)}.")
    return notes


def condition_words(condition: dict[str, Any]) -> str:
    stated = (
        f"{name} = {value if isinstance(value, str) else format(value, '.10g')}"
        for name, value in condition.items()
    )
    return ", ".join(stated) or "a new lot"


def case_lines(record: Prediction) -> list[tuple[str, str]]:
    """The (label, text) lines for the model, the unit, the conditions and what is removed."""
    items = {
        "Model": f"{record['model']}, fitted by {record['method']}",
        "Unit of time": record["unit"],
        "Given": record.get("given") and condition_words(record["given"]),
        "Against": record.get("against") and condition_words(record["against"]),
        "Without": ", ".join(record.get("without", ())),
    }
    return [(item, text) for item, text in items.items() if text]


def warning_lines(record: Prediction) -> list[tuple[str, str]]:
    return [(f"Warning ({each['code']})", each["message"]) for each in record["warnings"]]


def _cell(value: float | None, scale: Scale = Scale.POSITIVE) -> str:
    if scale is Scale.PROBABILITY:
        is_next_to_one = value is not None and 1 - 1e-9 < value < 1
        return ">0.999999999" if is_next_to_one else numbers.probability(value)
    is_whole = isinstance(value, int) or (scale is Scale.COUNT and float(value or 0).is_integer())
    return numbers.decimals(value) if is_whole else numbers.number(value, 4, plain=True)


def _share_of_draws(share: float | None) -> str:
    """A probability to three decimals. Draws cannot show it to be any closer to 0 or 1."""
    if share is None or 0.001 <= share <= 0.999:
        return numbers.decimals(share, 3)
    return "<0.001" if share < 0.5 else ">0.999"


def _details(answer: Answer, answers: Sequence[Answer]) -> _Cells:
    """The question's own columns that any of `answers` fills, and their ranges over the models."""
    cells = []
    for column in answer.question.columns:
        write = _share_of_draws if column.is_share_of_draws else partial(_cell, scale=column.scale)
        if any(column.key in each.details for each in answers):
            cells.append((column.heading, write(answer.details.get(column.key))))
        if (name := f"any_model_{column.key}") in answer.ranges:
            least, most = answer.ranges[name] or (None, None)
            cells += [("any model\nleast", write(least)), ("any model\nmost", write(most))]
    return cells


def _estimates(record: Prediction, answer: Answer, heading: str) -> _Cells:
    """The estimate, its interval, and any further intervals and bounds."""
    level, values = level_text(record["level"]), {}
    if "classical_lower" in answer.details:
        values["classical\nlower"] = answer.details["classical_lower"]
    is_mle = record["method"] == "mle" and heading in ("mean", "median")
    values["at the MLE" if is_mle else heading] = answer.estimate
    # A probability is estimated by its mean, which may lie outside its interval.
    held = answer.estimate if answer.scale is Scale.PROBABILITY else None
    values[f"{level} low"], values[f"{level} high"] = numbers.widened_to(held, answer.interval)
    if answer.bounds:
        top = f"{level_text(record['bound'])} bound"
        values[f"{top}\nlower"], values[f"{top}\nupper"] = answer.bounds
    for key, top in _RANGES.items():
        if key in answer.ranges:
            values[f"{top}\nlow"], values[f"{top}\nhigh"] = answer.ranges[key] or (None, None)
    return [(top, _cell(value, answer.scale)) for top, value in values.items()]


def _contrast_table(record: Prediction, answers: Sequence[Answer], key: str) -> Table:
    """The table of one contrast: the other case's first detail and answer, and the ratio to it."""
    caption, case = _CONTRASTS[key]
    contrasts, rows = [each.contrasts[key] for each in answers], []
    for each in contrasts:
        details = _details(each.other, [contrast.other for contrast in contrasts])
        row = [(f"{' '.join(top.split())}\n{case}", cell) for top, cell in details[:1]]
        row.append((f"answer\n{case}", _cell(each.other.estimate, each.other.scale)))
        row += _estimates(record, each.ratio, "ratio")
        rows.append([*row, ("chance\ngreater", _share_of_draws(each.probability_greater))])
    against, without = condition_words(record.get("against", {})), record.get("without", [""])
    return _table(caption.format(against=against, without=series(without)), answers, rows, key)


def _table(
    caption: str, answers: Sequence[Answer], rows: Sequence[_Cells], contrast: str | None = None
) -> Table:
    """A table of `rows`, with the marks and notes of the answers, or else of their `contrast`."""
    question, body, notes = answers[0].question, [], dict[str, list[str]]()
    for each, row in zip(answers, rows, strict=True):
        label, shown, said = question.row_label(each.at, each.details), [each], None
        if contrast:
            shown = [each.contrasts[contrast].other, each.contrasts[contrast].ratio]
            said = each.note  # already under the main table
        mark = MARK * any(part.caveats for part in shown)
        body.append([f"{label} {mark}".strip(), *(cell for _, cell in row)])
        for note in dict.fromkeys(part.note for part in shown if part.note and part.note != said):
            notes.setdefault(note, []).append(label)
    sentences = [
        note if len(labels) == len(answers) else f"For {question.heading} {series(labels)}: {note}"
        for note, labels in notes.items()
    ]
    first = 0 if any(row[0] for row in body) else 1  # a single answer may have no label
    header = [question.heading, *(heading for heading, _ in rows[0])][first:]
    cells = [row[first:] for row in body]
    return Table(header, cells, 1 - first, caption=caption, note=" ".join(sentences) or None)
