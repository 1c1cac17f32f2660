"""Predictions as text: one small table for each question."""

from collections.abc import Iterator

from lifemix.prediction import Prediction
from lifemix.report.answers.tables import MARK, condition_words, every_table, general_notes
from lifemix.report.terminal.layout import blocks, labelled, lines, paragraph, table


def prediction_text(record: Prediction) -> str:
    unit = f"; times in {record['unit']}" if record["unit"] else ""
    heading = lines(
        labelled("Model", f"{record['model']}, fitted by {record['method']}{unit}"),
        labelled("Given", *_condition(record)),
        labelled("Against", condition_words(record["against"]) if "against" in record else None),
        labelled("Without", ", ".join(record.get("without", ()))),
    )
    return blocks(heading, tables_text(record), labelled("Notes", *general_notes(record)))


def tables_text(record: Prediction) -> str:
    return blocks(
        *(
            lines(
                paragraph(each.caption),
                table(each.header, each.rows, each.words, keep=each.words),
                paragraph(each.note or ""),
            )
            for each in every_table(record)
        )
    )


def requirements_text(record: Prediction) -> str:
    """The answers to a fit's requirements, to follow the fit's own text."""
    is_marked = any(each.caveats for each in record.answers)
    return lines(tables_text(record), f"{MARK} Subject to a warning below." * is_marked)


def _condition(record: Prediction) -> Iterator[str]:
    for name, value in record.get("given", {}).items():
        text = condition_words({name: value})
        if outside := record["outside"].get(name):
            side, (low, high) = "below" if outside["by"] < 0 else "above", outside["tested"]
            verb = "goes" if isinstance(value, str) else "is"
            text += (
                f", which {verb} {abs(outside['by']):.4g} {side} those tested ({low:g} to {high:g})"
            )
        yield text
