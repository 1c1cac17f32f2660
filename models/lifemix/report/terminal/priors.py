"""What priors imply, as text."""

from collections.abc import Callable, Mapping
from typing import Any

from lifemix.interpretation.prior_lives import PriorLives
from lifemix.report.terminal.fit import model_text
from lifemix.report.terminal.layout import (
    blocks,
    labelled,
    lines,
    number,
    paragraph,
    probability_cells,
    table,
)
from lifemix.report.wording import lives_note
from lifemix.words import level_text


def prior_text(lives: PriorLives) -> str:
    record = lives.to_dict()

    def row(name: str, answer: Mapping[str, Any], write: Callable[[Any], str]) -> list[str]:
        return [name, *map(write, (answer["estimate"], *answer["eti"]))]

    def age(time: float | None) -> str:
        return "never" if time is None else number(time, 3)

    rows = [row(name, each, lambda x: number(x, 3)) for name, each in record["parameters"].items()]
    rows += [row(f"B{percent} life", each, age) for percent, each in record["b_life"].items()]
    for time, each in record["reliability"].items():
        rows.append([f"reliability at {time}", *probability_cells(each["estimate"], each["eti"])])
    rows.append(row("one unit's life", record["life"], age))
    ends = [f"{level_text(lives.level)} {end}" for end in ("low", "high")]
    unit = f"; times in {lives.unit}" if lives.unit else ""
    return blocks(
        lines(
            model_text(lives.model, True),
            labelled("Lives", lives_note(lives.model)),
            labelled("Seed", f"{lives.seed}{unit}"),
        ),
        table(["before any data", "median", *ends], rows),
        paragraph(
            "Narrow a prior if these intervals hold lives that you know to be impossible. Widen it "
            "if they leave out any that would not surprise you."
        ),
    )
