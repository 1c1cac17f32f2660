"""Answers as tables of text, shaped by their questions, for the terminal, notebooks and pages."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from lifemix.prediction import Answer, Prediction
from lifemix.prediction.evaluation import Scale
from lifemix.prediction.question import Question
from lifemix.report import numbers
from lifemix.report.table import Table
from lifemix.words import level_text, series

MARK = "*"

_RANGES = {"hdi": "HPD", "any_model": "any model"}
_CONTRASTS = {
    "against": ("Compared with {against}: the answer there, and the ratio to it", "there"),
    "as_fitted": ("Compared with keeping {without}: that answer, and the ratio to it", "if kept"),
}

_Writer = Callable[[Any], str]
_Column = tuple[str, Callable[[Answer], str]]  # a heading, and the cell of an answer


def question_tables(record: Prediction, answers: Sequence[Answer]) -> list[Table]:
    """The table of one question's answers, and one for each case that they are compared with."""
    question = answers[0].question
    columns = [*_details(question, answers), *_estimates(record, answers)]
    tables = [_table(question.caption(record), columns, answers)]
    return tables + [_contrast_table(record, answers, key) for key in answers[0].contrasts]


def membership_table(record: Prediction) -> Table:
    names = record["components"]

    def row(found: dict[str, Any]) -> list[str]:
        upper = "" if found["time_upper"] is None else f" to {found['time_upper']:.7g}"
        chances = found["probabilities"] or [None] * len(names)
        start = [str(found["row"] or numbers.MISSING), f"{found['time']:.7g}{upper}"]
        return [
            *start,
            found["status"],
            str(found["count"]),
            *(numbers.decimals(p, 3) for p in chances),
        ]

    return Table(
        ["row", "time", "status", "count", *names],
        list(map(row, record["membership"])),
        words=0,
        caption="Membership: each row's chance of belonging to each component, by its label",
    )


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
    idle = dict.fromkeys(each["code"] for each in record["warnings"] if each["code"] not in marked)
    if idle and "membership" not in record:
        notes.append(f"These answers do not hinge on what the fit warns of in {series(idle)}.")
    return notes


def condition_words(condition: dict[str, Any]) -> str:
    stated = (
        f"{name} = {value if isinstance(value, str) else format(value, '.10g')}"
        for name, value in condition.items()
    )
    return ", ".join(stated) or "a new lot"


def case_lines(record: Prediction) -> list[tuple[str, str]]:
    """The model and the case asked about, each with its label."""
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
    """Draws cannot show a probability to be closer than this to 0 or 1."""
    if share is None or 0.001 <= share <= 0.999:
        return numbers.decimals(share, 3)
    return "<0.001" if share < 0.5 else ">0.999"


def _pair(
    headings: Sequence[str], ends_of: Callable[[Answer], Any], write: _Writer | None = None
) -> Iterator[_Column]:
    """The two columns of an interval. Without `write`, its ends are on the answer's own scale."""

    def cell(side: int, each: Answer) -> str:
        end = (ends_of(each) or (None, None))[side]
        return write(end) if write else _cell(end, each.scale)

    return ((heading, partial(cell, side)) for side, heading in enumerate(headings))


def _range(key: str, answer: Answer) -> Any:
    return answer.ranges[key]


def _detail(key: str, write: _Writer, answer: Answer) -> str:
    return write(answer.details.get(key))


def _details(question: Question[Any], answers: Sequence[Answer]) -> Iterator[_Column]:
    """The question's own columns, with their ranges over the adequate models."""
    for column in question.columns:
        write = _share_of_draws if column.is_share_of_draws else partial(_cell, scale=column.scale)
        if any(column.key in each.details for each in answers):
            yield column.heading, partial(_detail, column.key, write)
        if (name := f"any_model_{column.key}") in answers[0].ranges:
            yield from _pair(("any model\nleast", "any model\nmost"), partial(_range, name), write)


def _estimates(
    record: Prediction, answers: Sequence[Answer], heading: str | None = None
) -> Iterator[_Column]:
    """The estimate, its interval, and any further intervals and bounds."""
    first, level = answers[0], level_text(record["level"])
    heading = heading or first.question.estimate_heading
    if record["method"] == "mle" and heading in ("mean", "median"):
        heading = "at the MLE"

    def interval(each: Answer) -> Any:
        is_mean = each.scale is Scale.PROBABILITY
        return numbers.holding(each.estimate, each.interval) if is_mean else each.interval

    if "classical_lower" in first.details:
        yield "classical\nlower", lambda each: _cell(each.details["classical_lower"], each.scale)
    yield heading, lambda each: _cell(each.estimate, each.scale)
    yield from _pair((f"{level} low", f"{level} high"), interval)
    if first.bounds:
        top = f"{level_text(record['bound'])} bound"
        yield from _pair((f"{top}\nlower", f"{top}\nupper"), lambda each: each.bounds)
    for key, top in _RANGES.items():
        if key in first.ranges:
            yield from _pair((f"{top}\nlow", f"{top}\nhigh"), partial(_range, key))


def _contrast_table(record: Prediction, answers: Sequence[Answer], key: str) -> Table:
    caption, heading = _CONTRASTS[key]
    against, without = condition_words(record.get("against", {})), record.get("without")
    ratios = [each.contrasts[key].ratio for each in answers]

    def of(part: str, column: _Column) -> _Column:
        return column[0], lambda each: column[1](getattr(each.contrasts[key], part))

    def greater(each: Answer) -> str:
        return _share_of_draws(each.contrasts[key].probability_greater)

    others = [each.contrasts[key].other for each in answers]
    main = [
        (f"{' '.join(top.split())}\n{heading}", cell)
        for top, cell in _details(answers[0].question, others)
    ]
    columns = [
        *(of("other", column) for column in main[:1]),
        of("other", (f"answer\n{heading}", lambda each: _cell(each.estimate, each.scale))),
        *(of("ratio", column) for column in _estimates(record, ratios, "ratio")),
        ("chance\ngreater", greater),
    ]
    caption = caption.format(against=against, without=series(without or [""]))
    return _table(caption, columns, answers, key)


def _table(
    caption: str, columns: Sequence[_Column], answers: Sequence[Answer], contrast: str | None = None
) -> Table:
    """The marks and notes are those of the answers, or of their `contrast` if that is shown."""
    question, rows, notes = answers[0].question, [], dict[str, list[str]]()
    for each in answers:
        label, shown, said = question.row_label(each.at, each.details), [each], None
        if contrast:
            shown, said = (
                [each.contrasts[contrast].other, each.contrasts[contrast].ratio],
                each.note,
            )
        mark = MARK * any(part.caveats for part in shown)
        rows.append([f"{label} {mark}".strip(), *(cell(each) for _, cell in columns)])
        for note in dict.fromkeys(part.note for part in shown if part.note and part.note != said):
            notes.setdefault(note, []).append(label)
    sentences = [
        note if len(labels) == len(answers) else f"For {question.heading} {series(labels)}: {note}"
        for note, labels in notes.items()
    ]
    first = 0 if any(row[0] for row in rows) else 1  # a single answer may have no label
    header = [question.heading, *(heading for heading, _ in columns)][first:]
    cells = [row[first:] for row in rows]
    return Table(header, cells, 1 - first, caption=caption, note=" ".join(sentences) or None)
