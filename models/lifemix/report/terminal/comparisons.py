"""A comparison of models, or of methods, as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifemix.model.matching import assumption
from lifemix.report.numbers import decimals
from lifemix.report.terminal.data import data_text
from lifemix.report.terminal.fit import model_text
from lifemix.report.terminal.layout import blocks, labelled, lines, number, paragraph, table

if TYPE_CHECKING:
    from lifemix.comparison import Ranking, Score
    from lifemix.fitting.side_by_side import SideBySide


def comparison_text(comparison: Ranking) -> str:
    """The ranking of models as text, without its warnings."""
    # Each effect or shared parameter has a letter, by which the table's rows name it.
    candidates = [each.candidate for each in comparison.scores if each.candidate]
    candidates.sort(key=lambda each: -len(each.additions))
    additions = dict.fromkeys(addition for each in candidates for addition in each.additions)
    letters = {chr(ord("a") + i) if i < 26 else str(i + 1): a for i, a in enumerate(additions)}
    added = []
    for letter, addition in letters.items():
        is_common = all(addition in each.additions for each in candidates)
        added.append(f"({letter}) {addition}{'' if is_common else ', where it can apply'}")

    def row(score: Score) -> list[str]:
        mark = "*" if score is comparison.choice else "+" if score.adequate else " "
        name, own = score.model, score.candidate
        if own and own.left_out:
            left_out = [letter for letter, each in letters.items() if each in own.left_out]
            name = f"{own.stem} less {','.join(left_out)}"
        figures = (score.elpd, score.elpd_se, score.elpd_diff, score.diff_se, score.aic, score.bic)
        return [f"{mark} {name}", decimals(score.parameters), *(decimals(x, 1) for x in figures)]

    unscored = [f"{s.model}: {s.error}" for s in comparison.scores if s.error and s.structure]
    header = ["  model", "params", "elpd", "se", "behind", "se", "AIC", "BIC"]
    return blocks(
        lines(
            data_text(comparison.data),
            labelled("Added", *added),
            labelled("Method", f"PSIS-LOO, seed {comparison.seed}"),
        ),
        lines(
            table(header, map(row, comparison.scores)),
            "* recommended   + also adequate   behind: in elpd, from the best   se: std error",
        ),
        paragraph(comparison.finding),
        labelled("Notes", *unscored, *comparison.notes),
    )


def side_by_side_text(found: SideBySide) -> str:
    """Each method's estimates as text, without the warnings."""

    def estimates(loss: str | None) -> str:
        rows, named = [], set()
        for line in (each for each in found.lines if each.loss == loss):
            spread = [number(line.risk)] if loss else [number(line.sd), number(line.mcse, 2)]
            name = "" if line.parameter in named else line.parameter
            rows.append([name, line.method, number(line.estimate), *spread, decimals(line.gap, 3)])
            named.add(line.parameter)
        header = ["parameter", "method", "estimate", *(["risk"] if loss else ["sd", "mcse"]), "gap"]
        title = f"Under the loss {loss}" if loss else "Posterior means, and the MLE"
        return lines(paragraph(title), table(header, rows, left=2, keep=2))

    return blocks(
        lines(
            data_text(found.data),
            model_text(found.model, True, assumption(found.model, found.data)),
            labelled("Method", f"all, seed {found.options.seed}"),
        ),
        *map(estimates, (None, *found.options.losses)),
        labelled("Notes", *found.notes),
    )
