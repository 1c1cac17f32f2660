"""What drives life: each effect as a factor, and how much lots differ."""

from __future__ import annotations

from lifemix.arrays import Floats
from lifemix.interpretation.contrasts import Contrast, LotSpread, contrasts, lot_spreads
from lifemix.report.conditions import column_unit, target_words, value_text
from lifemix.report.estimates import leading_value
from lifemix.report.numbers import number, percent, with_span
from lifemix.report.page.finding import Finding, doubts_about
from lifemix.report.table import Table
from lifemix.report.wording import interval_of
from lifemix.results.result import Result
from lifemix.words import level_text, series

_MOST_TOLD = 3  # effects in the answer; the table has them all


def drivers(result: Result) -> Finding | None:
    effects = result.model.effects
    if not effects:
        return None
    found, lots = contrasts(result), lot_spreads(result)
    level = f"{level_text(result.options.level)} range"
    clear = sorted((each for each in found if each.is_clear), key=lambda each: -each.size)
    sentences = [_told(result, each, level) for each in clear[:_MOST_TOLD]]
    if len(clear) > _MOST_TOLD:
        sentences.append("The table below has smaller effects too.")
    columns = dict.fromkeys(each.coding.variable.column for each in found)
    acting = {each.coding.variable.column for each in clear}
    if idle := [column for column in columns if column not in acting]:
        sentences.append(
            f"The data show no clear effect of {series(idle)}, which does not rule one out."
        )
    sentences += [_lots_told(result, each, level) for each in lots]
    details = _activation_energies(result, level)
    if len(columns) > 1:
        details.append("Each change leaves the other columns at the reference condition.")
    details.append("A column is the cause only if nothing else that matters changed along with it.")
    tables = [_table(result, found, level)] if found else []
    tables += [_lot_table(result, each, level) for each in lots]
    doubts = doubts_about(result, [name for name in effects.parameters if name not in effects.lots])
    return Finding("What drives life?", " ".join(sentences), details, tables, doubts)


def _change(contrast: Contrast) -> str:
    coding = contrast.coding
    start, end = value_text(contrast.start), value_text(contrast.end, column_unit(coding))
    return f"{coding.variable.column} from {start} to {end}"


def _told(result: Result, contrast: Contrast, level: str) -> str:
    target, (estimate, low, high) = target_words(result, contrast.target), contrast.factor
    verb = "multiplies"
    if estimate < 1:
        verb, (estimate, low, high) = "divides", (1 / estimate, 1 / high, 1 / low)
    factor, ends = with_span(estimate, (low, high), number)
    spread = f"{level} {ends}" if low < high else "fixed"
    if contrast.shares:
        before, after = map(percent, contrast.shares)
        what = f"takes {target} from {before} to {after}: it {verb} the odds"
    else:
        what = f"{verb} {target}"
    return f"Changing {_change(contrast)} {what} by {factor} ({spread})."


def _lots_told(result: Result, lots: LotSpread, level: str) -> str:
    reach, ends = with_span(lots.reach[0], lots.reach[1:], number)
    return (
        f"From one {lots.column} to another, {_subject(result, lots.target)} varies by a factor "
        f"of up to {reach} either way ({level} {ends})."
    )


def _subject(result: Result, target: str) -> str:
    words = target_words(result, target)
    return words.replace("share", "odds", 1) if target in result.model.weights else words


def _activation_energies(result: Result, level: str) -> list[str]:
    sentences = []
    for name, summary in result.parameters.items():
        if result.model.parameter(name).meaning.startswith("the activation energy"):
            value, ends = with_span(leading_value(result, summary), interval_of(summary)[1], number)
            target = target_words(result, name.partition(":")[0])
            sentences.append(f"The activation energy for {target} is {value} eV ({level} {ends}).")
    return sentences


def _cells(factor: Floats) -> tuple[str, str]:
    return with_span(factor[0], factor[1:], number)


def _table(result: Result, found: list[Contrast], level: str) -> Table:
    rows = [(_change(each), _subject(result, each.target), *_cells(each.factor)) for each in found]
    return Table(("Changing", "Multiplies", "By", level), rows, words=2)


def _lot_table(result: Result, lots: LotSpread, level: str) -> Table:
    ordered = sorted(lots.factors.items(), key=lambda item: item[1][0])
    return Table(
        (lots.column, "Factor", level),
        [(name, *_cells(factor)) for name, factor in ordered],
        caption=f"Each {lots.column} against the average: {_subject(result, lots.target)}",
        is_folded=len(ordered) > 12,
    )
