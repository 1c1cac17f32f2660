"""The finding on a fit's effects: what each column does to life, and how much lots differ."""

from lifemix.arrays import Floats
from lifemix.interpretation import contrasts
from lifemix.interpretation.contrasts import Change, Contrast, LotSpread
from lifemix.model.effects import is_life
from lifemix.report.estimates import interval_of, leading_value
from lifemix.report.measure import MAXIMUM
from lifemix.report.numbers import estimate_and_interval, number, percent
from lifemix.report.page.finding import Finding, caveats_on
from lifemix.report.page.phrases import Phrases
from lifemix.report.table import Table
from lifemix.report.wording import column_unit, some_of, target_words, value_text
from lifemix.rows.covariates import changing
from lifemix.words import series

_MOST_QUOTED = 3  # changes in the answer, so that it stays a paragraph; the table has them all


def effects_finding(words: Phrases) -> Finding | None:
    """The answer to "What affects life?", or None if the model has no effects."""
    result, effects = words.result, words.result.model.effects
    if not effects:
        return None
    found, lots = contrasts.changes(result), contrasts.lot_spreads(result)
    clear = sorted((each for each in found if each.size), key=lambda each: -each.size)
    sentences = [_change_sentences(words, each) for each in clear[:_MOST_QUOTED]]
    if len(clear) > _MOST_QUOTED:
        sentences.append("The table below has smaller effects too.")
    columns = dict.fromkeys(each.column for each in found)
    if unclear := [name for name in columns if all(each.column != name for each in clear)]:
        sentences.append(
            f"The data show no clear effect of {series(unclear)}, which does not rule one out."
        )
    sentences += [_lot_sentences(words, each) for each in lots]
    details = _activation_energies(words)
    if uniform := dict.fromkeys(each.column for each in found if each.is_uniform):
        details.append(
            f"This model assumes that a change in {series(uniform)} multiplies every percentile "
            "by the same factor."
        )
    if stepped := changing(result.data.covariates):
        details.append(
            f"In the test, {series(stepped)} changed with time. The model assumes cumulative "
            "exposure: a unit's remaining life depends on how much of its life it has used up, "
            "and not on how. The findings are for a constant stress."
        )
    if len(columns) > 1:
        details.append("Each change leaves the other columns at the reference condition.")
    details.append("A column is the cause only if nothing else that matters changed along with it.")
    tables = [_change_table(words, found)] if found else []
    tables += [_lot_table(words, each) for each in lots]
    doubts = caveats_on(result, [name for name in effects.parameters if name not in effects.lots])
    question = f"What affects {'the ' * (words.measure is MAXIMUM)}{words.measure.noun}?"
    return Finding(question, " ".join(sentences), details, tables, doubts)


def _from_to(change: Change) -> str:
    start, end = value_text(change.start), value_text(change.end, column_unit(change.coding))
    return f"{change.column} from {start} to {end}"


def _change_sentences(words: Phrases, change: Change) -> str:
    """What one change of a covariate does, in words.

    It quotes ratios of percentiles where there are any, since a ratio of scales may mislead.
    """
    clauses = [
        _factor_words(words, _percentile(words, p), ratio) for p, ratio in change.ratios.items()
    ]
    for each in change.contrasts:
        if each.shares and each.is_clear:
            before, after = map(percent, each.shares)
            share = f"takes {target_words(words.result, each.target)} from {before} to {after}"
            clauses.append(f"{share}: it {_factor_words(words, 'the odds', each.factor)}")
        elif each.is_clear and not change.ratios:
            clauses.insert(0, _factor_words(words, _subject(words, change, each), each.factor))
    sentences = [f"Changing {_from_to(change)} {series(clauses)}."]
    if crossing := change.crossing:
        first, later = (change.end, change.start)[:: 1 if crossing.end_is_ahead_first else -1]
        sentences.append(
            f"The two curves cross at about {words.time(crossing.age, 2)}, where the "
            f"{words.measure.below.lower()} is {percent(crossing.share_failed, 2)}: "
            f"{value_text(first)} is ahead before that point, and {value_text(later)} after it."
        )
        if not crossing.is_clear:
            sentences.append("The data leave open whether they truly cross.")
    return " ".join(sentences)


def _factor_words(words: Phrases, subject: str, factor: Floats) -> str:
    """A factor in words, such as `divides the B10 life by 2.5 (95% interval 1.9 to 3.2)`."""
    verb, (estimate, low, high) = "multiplies", factor
    if low < 1 < high:
        value, interval = _cells(factor)
        return (
            f"makes no clear difference to {subject} (factor {value}, {words.interval} {interval})"
        )
    if estimate < 1:
        verb, (estimate, low, high) = "divides", (1 / estimate, 1 / high, 1 / low)
    value, interval = estimate_and_interval(estimate, (low, high) if low < high else None, number)
    return f"{verb} {subject} by {value}{words.bracket(interval)}"


def _percentile(words: Phrases, share: int) -> str:
    name = "median" if share == 50 else f"B{share}"
    return f"the {name} {words.measure.noun}"


def _subject(words: Phrases, change: Change, contrast: Contrast) -> str:
    """What a contrast's factor multiplies."""
    if not is_life(contrast.target):
        return _target(words, contrast.target)
    if change.is_uniform:
        return f"every percentile of {words.measure.noun}, such as B10 and the median,"
    return f"the scale of {target_words(words.result, contrast.target)}"


def _target(words: Phrases, target: str) -> str:
    return target_words(words.result, target, weight="odds")


def _lot_sentences(words: Phrases, lots: LotSpread) -> str:
    """How much the lots differ, and which are clearly worse than the average."""
    factor, interval = _cells(lots.bound)
    spread = (
        f"From one {lots.column} to another, {_target(words, lots.target)} can differ from the "
        f"average by a factor of up to {factor}{words.bracket(interval)}."
    )
    if not (worse := contrasts.worse_lots(words.result, lots)):
        return spread
    named = some_of([f"{name} (× {number(lots.factors[name][0], 2)})" for name in worse])
    verb = "is" if len(worse) == 1 else "are"
    return f"{named} {verb} clearly worse than the average. {spread}"


def _activation_energies(words: Phrases) -> list[str]:
    """A sentence for each Arrhenius coefficient of life."""
    result, sentences = words.result, []
    for each in result.model.effects.coefficients:
        is_energy = [coding.variable.function for coding, _ in each.product] == ["arrhenius"]
        if is_energy and is_life(each.target) and each.name in result.parameters:
            summary = result.parameters[each.name]
            value, ends = estimate_and_interval(
                leading_value(result, summary), interval_of(summary)[1], number
            )
            target = target_words(result, each.target)
            sentences.append(
                f"The activation energy for {target} is {value} eV{words.bracket(ends)}."
            )
    return sentences


def _cells(factor: Floats) -> tuple[str, str]:
    """The estimate and interval of a factor (estimate, low, high), as two texts."""
    return estimate_and_interval(factor[0], factor[1:], number)


def _change_table(words: Phrases, found: list[Change]) -> Table:
    rows = []
    for change in found:
        factors = {_percentile(words, share): ratio for share, ratio in change.ratios.items()}
        for each in change.contrasts:
            name = "every percentile" if change.is_uniform else _subject(words, change, each)
            factors[name] = each.factor
        rows += [(_from_to(change), name, *_cells(factor)) for name, factor in factors.items()]
    return Table(("Changing", "Multiplies", "By", words.interval), rows, words=2)


def _lot_table(words: Phrases, lots: LotSpread) -> Table:
    return Table(
        (lots.column, "Factor", words.interval),
        [(name, *_cells(factor)) for name, factor in lots.in_order],
        caption=f"Each {lots.column} against the average: {_target(words, lots.target)}",
    )
