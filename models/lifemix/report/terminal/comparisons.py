"""Several models, or several methods, as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifemix.report.terminal.data import data_text
from lifemix.report.terminal.layout import blocks, decimals, labelled, lines, paragraph, table

if TYPE_CHECKING:
    from lifemix.results.compare import Comparison, Score


def comparison_text(comparison: Comparison) -> str:
    """Everything but the warnings, which also name the models that could not be scored."""

    def row(score: Score) -> list[str]:
        mark = "*" if score is comparison.choice else "+" if score.adequate else " "
        figures = (score.elpd, score.elpd_se, score.elpd_diff, score.diff_se, score.aic, score.bic)
        cells = [decimals(figure, 1) for figure in figures]
        return [f"{mark} {score.model}", decimals(score.parameters, 0), *cells]

    header = ["  model", "params", "elpd", "se", "behind", "se", "AIC", "BIC"]
    return blocks(
        lines(data_text(comparison.data), labelled("Method", f"PSIS-LOO, seed {comparison.seed}")),
        lines(table(header, map(row, comparison.scores)), "* recommended   + also adequate"),
        paragraph(comparison.finding),
        labelled("Notes", *comparison.notes),
    )
