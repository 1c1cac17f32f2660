"""The report's usual findings: reliability, failures to come, burn-in and return levels."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from lifemix.cautions import Caution, merged
from lifemix.interpretation.verdicts import LEAST_GAIN, BurnIn, burn_in_verdict
from lifemix.prediction import Answer, Prediction, has_acceleration, predict
from lifemix.prediction.bands import hazard_trends
from lifemix.report.measure import LIFE, MAXIMUM
from lifemix.report.numbers import (
    MISSING,
    Writer,
    estimate_and_interval,
    interval_text,
    number,
    percent,
)
from lifemix.report.page.finding import Finding, general_warnings
from lifemix.report.page.phrases import Phrases
from lifemix.report.table import Table
from lifemix.report.wording import condition_text
from lifemix.words import series

_B_LIVES = ("1", "10", "50")
_RETURN_PERIODS = ("2", "10", "50", "100")
_COMING_PERIODS = 6  # of a warranty table, to forecast
_MOST_LEVELS = 4  # of a factor that each get an answer of their own
_AGAINST_BURN_IN = {
    BurnIn.NOT_PRACTICAL: "No. For {}, any burn-in that helps would use up most units.",
    BurnIn.NO: "No. For {}, a new unit is the likeliest to last.",
    BurnIn.HARDLY: f"Hardly. It would avoid under {LEAST_GAIN:.0%} of the failures in {{}}.",
    BurnIn.BEYOND_THE_DATA: (
        "The data do not show that it would, for {}. The model favours a burn-in longer than any "
        "life in the data, which is a guess."
    ),
}


class Findings:
    """The report's standard questions, asked of a fit at ages that suit its data."""

    def __init__(self, words: Phrases) -> None:
        self._words, self._result, data = words, words.result, words.result.data
        ages, failure_ages = data.last_seen, data.upper
        if words.result.model.effects:
            ages, failure_ages = words.profile.equivalent_ages()
        self._oldest = float(ages.max())
        self._first = float(failure_ages.min(initial=self._oldest / 2))
        self._ages = _round_ages(self._oldest)
        self._in_service = int(data.count[data.in_service].sum())

    def _ask(self, **questions: Any) -> Prediction:
        return predict(self._result, given=self._words.profile.condition or None, **questions)

    def distribution(self) -> Finding:
        """The finding on reliability, or on return levels if the values are maxima.

        If the only effect is a factor with a few levels, each level gets its own answer.
        """
        words, levels = self._words, self._words.profile.each_level(_MOST_LEVELS)
        ask = Findings._return_levels if words.measure is MAXIMUM else Findings._reliability
        if not levels:
            finding = ask(self)
            if words.profile.condition and not words.profile.is_stated:
                hint = " That is the reference condition. For your own, fit with --given."
                return replace(finding, answer=finding.answer + hint)
            return finding
        parts = [ask(Findings(Phrases(self._result, level))) for level in levels]
        return Finding(
            parts[0].question,
            " ".join(part.answer for part in parts),
            [text for part in parts for text in part.details],
            [table for part in parts for table in part.tables],
            list(dict.fromkeys(text for part in parts for text in part.caveats)),
        )

    def _reliability(self) -> Finding:
        words, model = self._words, self._result.model
        is_in_use = words.profile.is_stated and has_acceleration(model)
        answers = self._ask(b_life=_B_LIVES, reliability=self._ages, acceleration=is_in_use)
        tenth = answers.of("b_life")["10"]
        answer = "Probably fewer than one unit in ten will ever fail."
        if tenth.estimate is not None:
            age = words.uncertain_time(tenth.estimate, tenth.interval)
            answer = f"One unit in ten fails by {age}.{_any_model(tenth, words.amount)}"
        point = words.measure.point
        by_age = {_age(age): each for age, each in answers.of("reliability").items()}
        by_share = {f"{b}% (B{b})": each for b, each in answers.of("b_life").items()}
        tables = [
            self._table("Reliability", (words.heading(point), "Surviving"), by_age, percent),
            self._table("B-lives", ("Failed", words.heading(f"by {point}")), by_share, _life),
        ]
        details = [words.qualified(self._hazard())] if words.measure is LIFE else []
        if factors := answers.of("acceleration"):
            named = {self._test_name(each): each for each in factors.values()}
            tables.append(self._table("Acceleration", ("Tested at", "Factor"), named, number))
            details.append("An acceleration factor is the median life in use over that on test.")
        quality = "reliable" if words.measure is LIFE else "strong"
        question = f"How {quality} is it{' in use' * words.profile.is_stated}?"
        return Finding(question, words.qualified(answer), details, tables, self._caveats(tenth))

    def _return_levels(self) -> Finding:
        words, levels = self._words, self._ask(return_level=_RETURN_PERIODS).of("return_level")
        ten, hundred = (
            words.uncertain_time(levels[n].estimate, levels[n].interval) for n in ("10", "100")
        )
        answer = (
            f"On average, one value in 10 exceeds {ten}, and one in 100 exceeds {hundred}."
            f"{_any_model(levels['100'], words.amount)}"
        )
        header = ("Exceeded once in", words.heading("level"))
        details = [
            "For annual maxima, these are the 10-year and 100-year levels. They assume that the "
            "values are independent, and have no trend."
        ]
        tables = [self._table("Return levels", header, levels, number)]
        caveats = self._caveats(levels["100"])
        return Finding("How high can it get?", words.qualified(answer), details, tables, caveats)

    def _cautions(self, answer: Answer) -> list[Caution]:
        """An answer's cautions, less the general warnings that are shown at the top of the page."""
        above = {caveat.code for caveat in general_warnings(self._result)}
        return [each for each in answer.caveats if each.code not in above]

    def _caveats(self, answer: Answer) -> list[str]:
        return list(dict.fromkeys(each.sentence for each in self._cautions(answer)))

    def _test_name(self, factor: Answer) -> str:
        """The test condition, and any component, to which an acceleration factor refers."""
        mode = f"; component {factor.details['component']}" if factor.details["component"] else ""
        return condition_text(self._result.model, factor.details["condition"], lot="") + mode

    @cached_property
    def returns(self) -> Prediction | None:
        """The forecast of returns by period, if the data are a warranty table with survivors."""
        has_forecast = self._in_service and self._result.data.warranty
        return self._ask(returns=_COMING_PERIODS) if has_forecast else None

    def forecast(self) -> Finding | None:
        """The finding on future failures, or None if no unit is still in service."""
        words = self._words
        if not self._in_service:
            return None
        if record := self.returns:
            *_, total = record.of("total_returns").values()
            verb, when = "come back", f"in the next {_COMING_PERIODS} periods"
            header, rows = ("Period", "Returns expected"), record.of("returns")
            detail = (
                "This counts no further shipments, and no end to the warranty. For those, use "
                "lifemix predict with --returns, --shipments and --warranty."
            )
        else:
            horizons = _round_ages(float(self._result.data.last_seen.max()) / 2)[-3:]
            counts = self._ask(failures_within=horizons).of("failures_within")
            total = counts[horizons[1]]
            verb, when = "fail", f"if each runs a further {words.time(float(horizons[1]), 1)}"
            header = (words.heading("further running"), "Failures expected")
            rows = {_age(time): each for time, each in counts.items()}
            detail = "Every censored unit not marked as withdrawn is taken to be still in service."
        answer = (
            f"Of the {self._in_service:,} still in service, "
            f"expect {_rough_count(total.estimate, 'about ')} to {verb}"
            f"{words.bracket(interval_text(total.interval, _whole))} {when}."
            f"{_any_model(total, _whole)}"
        )
        if self._result.data.has_changing_stress:
            answer += " Each unit goes on along its own stress profile."
        elif self._result.model.effects:
            answer += f" Each unit keeps its own {series(self._result.model.effects.columns)}."
        table = self._table("", header, rows, _whole, _rough_count)
        return Finding("How many more will fail?", answer, [detail], [table], self._caveats(total))

    def _table(
        self,
        caption: str,
        header: Sequence[str],
        answers: Mapping[str, Answer],
        write: Writer,
        write_estimate: Callable[[float | None], str] | None = None,
    ) -> Table:
        """A table with a row for each answer, and a footnote for the rows that have cautions."""
        has_others = bool(self._result.alternatives)
        rows, cautions = [], {name: self._cautions(each) for name, each in answers.items()}
        for name, each in answers.items():
            cells = list(estimate_and_interval(each.estimate, each.interval, write))
            if write_estimate:
                cells[0] = write_estimate(each.estimate)
            if has_others:
                cells.append(estimate_and_interval(each.estimate, each.any_model, write)[1])
            rows.append((name + " †" * bool(cautions[name]), *cells))
        header = (*header, self._words.interval, *["Any adequate model"] * has_others)
        caption = caption and self._words.caption(caption)
        return Table(header, rows, caption=caption, note=_footnote(cautions))

    def burn_in(self) -> Finding:
        """The finding on whether burn-in would help, for an example mission."""
        words = self._words
        ((age, found),) = self._ask(burn_in=self._ages[1]).of("burn_in").items()
        record = found.to_dict()
        best, mission = record.get("practical", record), f"a mission of {words.time(float(age), 1)}"
        verdict, details = burn_in_verdict(best, self._oldest), []
        if verdict in _AGAINST_BURN_IN:
            answer = _AGAINST_BURN_IN[verdict].format(mission)
        else:
            before, after = 1 - best["reliability_without"], 1 - best["reliability"]
            answer = (
                f"{'Yes' if verdict is BurnIn.YES else 'Possibly'}"
                f"{', but at great cost' * (best['yield'] < 0.5)}. A burn-in of "
                f"{words.time(best['time'])} would cut the share that fails during {mission} from "
                f"{percent(before)} to {percent(after)}, and use up {percent(1 - best['yield'])} "
                "of the units."
            )
            chance = best["chance_it_helps"]
            odds = "over 99%" if chance > 0.99 else f"{chance:.0%}"
            details.append(f"Under this model, the chance that it helps is {odds}.")
            if best is not record:
                details.append(
                    "A longer burn-in keeps helping, but this one is a practical length."
                )
        details.append("The mission is an example. For your own, use lifemix predict --burn-in.")
        caveats = self._caveats(found)
        return Finding("Would burn-in help?", words.qualified(answer), details, caveats=caveats)

    def _hazard(self) -> str:
        """A sentence on where the hazard clearly rises or falls."""
        words = self._words
        trends = [
            f"{'rises' if rises else 'falls'} between the ages of "
            f"{words.amount(start, 2)} and {words.time(end, 2)}"
            for rises, start, end in hazard_trends(
                words.profile.conditioned, self._first, self._oldest
            )
        ]
        course = ", then ".join(trends) or "shows no clear trend over the ages in the data"
        return f"Under this model, the failure rate {course}."


def _round_ages(greatest: float) -> list[str]:
    """The four largest of the round ages (..., 0.5, 1, 2, 5, 10, ...) up to `greatest`, as text."""
    power = math.floor(math.log10(greatest))
    ages = [float(f"{lead}e{p}") for p in range(power - 2, power + 1) for lead in (1, 2, 5)]
    return [f"{age:.12g}" for age in ages if age <= greatest][-4:]


def _age(age: str) -> str:
    return number(float(age), 1)


def _footnote(cautions: Mapping[str, Sequence[Caution]]) -> str | None:
    """A table's footnote, from the cautions of each row.

    A caution of every marked row comes first. Each of the others names its rows.
    """
    marked, found = sum(map(bool, cautions.values())), merged(cautions)
    common = [each.sentence for each, names in found if len(names) == marked]
    own = [f"For {series(names)}: {each.sentence}" for each, names in found if len(names) < marked]
    return " ".join(["†", *dict.fromkeys(common), *own]) if found else None


def _any_model(answer: Answer, write: Callable[[Any], str]) -> str:
    """A sentence with the interval over all adequate models, if that differs from the fit's."""
    ends = interval_text(answer.any_model, write)
    if ends in (MISSING, interval_text(answer.interval, write)):
        return ""
    return f" Over all adequate models, the interval is {ends}."


def _life(time: float | None, digits: int) -> str:
    return "never" if time is None else number(time, digits)


def _rough_count(mean: float | None, about: str = "") -> str:
    """An expected count, rounded for prose. `about` goes before a number."""
    if mean is None:
        return "an unknown number"
    if mean < 0.05:
        return "almost none"
    return about + (f"{mean:.1f}" if mean < 9.95 else f"{mean:,.0f}")


def _whole(count: float, digits: int = 0) -> str:
    return f"{count:,.0f}"
