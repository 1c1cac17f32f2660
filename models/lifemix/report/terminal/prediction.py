"""Predictions as text: one small table for each question."""

from collections.abc import Iterator

from lifemix.prediction import Prediction
from lifemix.report.answers.tables import MARK, condition_words, every_table, general_notes
from lifemix.report.table import Table
from lifemix.report.terminal.layout import blocks, labelled, lines, paragraph, table


def prediction_text(record: Prediction) -> str:
    unit = f"; times in {record['unit']}" if record["unit"] else ""
    heading = lines(
        labelled("Model", f"{record['model']}, fitted by {record['method']}{unit}"),
        labelled("Given", *_condition(record)),
        labelled("Against", condition_words(record["against"]) if "against" in record else None),
        labelled("Without", ", ".join(record.get("without", ()))),
    )
    tables = map(_table_text, every_table(record))
    return blocks(heading, *tables, labelled("Notes", *general_notes(record)))


def _table_text(found: Table) -> str:
    cells = table(found.header, found.rows, found.words, keep=found.words)
    return lines(paragraph(found.caption), cells, paragraph(found.note or ""))


def requirements_text(record: Prediction) -> str:
    """The answers to a fit's requirements, to follow the fit's own text."""
    is_marked = any(each.caveats for each in record.answers)
    tables = blocks(*map(_table_text, every_table(record)))
    return lines(tables, f"{MARK} Subject to a warning below." * is_marked)


def _condition(record: Prediction) -> Iterator[str]:
    """Each column of the stated condition as text, with how far it lies outside those tested."""
    for name, value in record.get("given", {}).items():
        text = condition_words({name: value})
        if outside := record["outside"].get(name):
            side, (low, high) = "below" if outside["by"] < 0 else "above", outside["tested"]
            verb = "goes" if isinstance(value, str) else "is"
            gap = abs(outside["by"])
            text += f", which {verb} {gap:.4g} {side} those tested ({low:g} to {high:g})"
        yield text
