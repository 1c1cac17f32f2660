"""What a fit means for a decision, in words and small tables that a manager can read."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lifemix.interpretation.covariate_profile import CovariateProfile
from lifemix.interpretation.figure_values import shares_of
from lifemix.prediction import predict
from lifemix.prediction.acceleration import has_acceleration
from lifemix.prediction.bands import hazard_trends
from lifemix.prediction.lifetime import median_lives
from lifemix.report.conditions import condition_text
from lifemix.report.numbers import MISSING, number, percent, span, with_span
from lifemix.report.page.finding import Finding, voiding_warnings
from lifemix.report.table import Table
from lifemix.report.wording import component_name, rival_modes, singular, spoken_unit
from lifemix.results.result import Result
from lifemix.words import level_text, series

Answer = Mapping[str, Any]

_B_LIVES = ("1", "10", "50")
_COMING_PERIODS = 6
_LEAST_GAIN = 0.05
_CLEAR_GAIN = 0.9  # the chance that burn-in helps, below which the report does not say it does


class Findings:
    """Asks the fit about ages that suit its data, and words the answers."""

    def __init__(self, result: Result) -> None:
        self.result, data = result, result.data
        self._at = CovariateProfile.of(result)
        self._oldest = oldest_tested = float(data.last_seen.max())
        self._first = float(data.upper.min(initial=self._oldest / 2))
        at_condition: dict[str, Any] = {}
        if result.model.effects:
            ages, has_failed = self._at.equivalent_ages()
            self._oldest = float(ages.max())
            self._first = float(ages[has_failed].min(initial=self._oldest / 2))
            at_condition = {"given": self._at.condition}
            if self._at.is_stated and has_acceleration(result.model):
                at_condition["acceleration"] = True
        self._in_service = int(data.count[data.in_service].sum())
        self._level = f"{level_text(result.options.level)} range"
        self._factor, self._word = spoken_unit(data.unit)
        self._ages = [f"{age:.12g}" for age in round_ages(self._oldest)]
        self._horizons = [f"{age:.12g}" for age in round_ages(oldest_tested / 2)[-3:]]
        self._answers = predict(
            result,
            b_life=_B_LIVES,
            reliability=self._ages,
            failures_within=self._horizons if self._in_service and not data.warranty else None,
            returns=_COMING_PERIODS if self._in_service and data.warranty else None,
            burn_in=self._ages[1],
            **at_condition,
        )
        self._median_lives = median_lives(self._at.held)
        self.basis = str(self._answers["notes"][0])

    def reliability(self) -> Finding:
        lives, shares = self._answers["b_life"], self._answers["reliability"]
        tenth = lives["10"]
        if tenth["estimate"] is None:
            answer = "Probably fewer than one unit in ten will ever fail."
        else:
            age, ends = with_span(tenth["estimate"], tenth["eti"], self._bare)
            answer = f"One unit in ten fails by {self._in_unit(age)}{self._bracket(ends)}."
            answer += _any_model(tenth, self._bare)
        by_age = {_age(age): each for age, each in shares.items()}
        by_share = {f"{b}% (B{b})": each for b, each in lives.items()}
        tables = [
            self._table((self._heading("Age"), "Still working"), by_age, percent),
            self._table(("Share failed", self._heading("By age")), by_share, _life),
        ]
        details = [self._hazard()]
        if factors := self._answers.get("acceleration"):
            named = {self._test_name(each): each for each in factors.values()}
            tables.append(self._table(("Tested at", "Acceleration factor"), named, number))
            details.append("An acceleration factor is the median life in use over that on test.")
        if self._at.condition and not self._at.is_stated:
            answer += " That is the reference condition. For your own, fit with --given."
        question = "How reliable is it in use?" if self._at.is_stated else "How reliable is it?"
        return Finding(question, self.placed(answer), details, tables, self._caveats(tenth))

    def _caveats(self, answer: Answer) -> list[str]:
        """Those that bear on every answer stand above the findings instead."""
        above = {caveat.code for caveat in voiding_warnings(self.result)}
        return list(
            dict.fromkeys(text for code, text in answer["caveats"].items() if code not in above)
        )

    def _test_name(self, factor: Answer) -> str:
        mode = f"; component {factor['component']}" if factor["component"] else ""
        return condition_text(self.result.model, factor["condition"], lot="") + mode

    def placed(self, answer: str) -> str:
        """With effects, an answer about new units begins with their condition."""
        model, condition = self.result.model, self._at.condition
        if not model.effects:
            return answer
        where = f"{'At' if condition else 'For'} {condition_text(model, condition)}"
        return f"{where}: {answer[0].lower()}{answer[1:]}"

    def forecast(self) -> Finding | None:
        if not self._in_service:
            return None
        if self.returns:
            return self._coming_returns(self.returns)
        counts = self._answers["failures_within"]
        horizon = self._horizons[1]
        found = counts[horizon]
        answer = (
            f"Of the {self._in_service:,} still in service, expect "
            f"{rough_count(found['estimate'], 'about ')} to fail"
            f"{self._bracket(span(found['eti'], _whole))} if each runs a further "
            f"{self._time(float(horizon), 1)}.{_any_model(found, _whole)}"
        )
        table = self._table(
            (self._heading("Further running"), "Failures expected"),
            {_age(time): each for time, each in counts.items()},
            _whole,
            rough_count,
        )
        details = ["Every censored unit not marked as withdrawn is taken to be still in service."]
        if self.result.model.effects:
            answer += " Each unit stays at its own condition."
        return Finding("How many more will fail?", answer, details, [table], self._caveats(found))

    @property
    def returns(self) -> Answer | None:
        """For a warranty table, the prediction that holds the forecast by period."""
        return self._answers if "returns" in self._answers else None

    def _coming_returns(self, record: Answer) -> Finding:
        *_, total = record["total_returns"].values()
        answer = (
            f"Of the {self._in_service:,} still in service, expect "
            f"{rough_count(total['estimate'], 'about ')} to come back"
            f"{self._bracket(span(total['eti'], _whole))} in the next {_COMING_PERIODS} periods."
            f"{_any_model(total, _whole)}"
        )
        table = self._table(("Period", "Returns expected"), record["returns"], _whole, rough_count)
        details = [
            "This counts no further shipments, and no end to the warranty. For those, use "
            "lifemix predict with --returns, --shipments and --warranty."
        ]
        return Finding("How many more will fail?", answer, details, [table], self._caveats(total))

    def _table(
        self,
        header: Sequence[str],
        answers: Mapping[str, Answer],
        write: Callable[[Any, int], str],
        write_estimate: Callable[[float], str] | None = None,
    ) -> Table:
        """A row for each answer. One with a caveat of its own has a mark and a footnote."""
        has_rivals = bool(self.result.alternatives)
        rows, marked = [], dict[str, list[str]]()
        for name, each in answers.items():
            cells = list(with_span(each["estimate"], each["eti"], write))
            if write_estimate:
                cells[0] = write_estimate(each["estimate"])
            if has_rivals:
                cells.append(with_span(each["estimate"], each.get("any_model"), write)[1])
            for sentence in _sentences(self._caveats(each)):
                marked.setdefault(sentence, []).append(name)
            rows.append((name + " †" * bool(self._caveats(each)), *cells))
        note = _footnote(marked)
        return Table((*header, self._level, *["Any adequate model"] * has_rivals), rows, note=note)

    def burn_in(self) -> Finding:
        ((age, found),) = self._answers["burn_in"].items()
        best = found.get("practical", found)
        mission = f"a mission of {self._time(float(age), 1)}"
        answer = f"No. None that spares half of the units helps with {mission}."
        details: list[str] = []
        if best:
            answer, details = self._burn_in(mission, best)
        if answer.startswith(("Yes", "Possibly")) and best is not found:
            details.append("A longer burn-in keeps helping, but this one is a practical length.")
        details.append("The mission is an example. For your own, use lifemix predict --burn-in.")
        return Finding(
            "Would burn-in help?", self.placed(answer), details, caveats=self._caveats(found)
        )

    def _burn_in(self, mission: str, best: Answer) -> tuple[str, list[str]]:
        if not best["time"]:
            return f"No. For {mission}, a new unit is the likeliest to last.", []
        before, after = 1 - best["reliability_without"], 1 - best["reliability"]
        if after > (1 - _LEAST_GAIN) * before:
            return (
                f"Hardly. It would avoid under {_LEAST_GAIN:.0%} of the failures in {mission}.",
                [],
            )
        if best["time"] > self._oldest:
            return f"The data do not show that it would, for {mission}.", [
                "The model favours a burn-in longer than any life in the data, which is a guess."
            ]
        chance = best["chance_it_helps"]
        verdict = "Yes" if chance >= _CLEAR_GAIN else "Possibly"
        odds = "over 99%" if chance > 0.99 else f"{chance:.0%}"
        answer = (
            f"{verdict}{', but at great cost' * (best['yield'] < 0.5)}. A burn-in of "
            f"{self._time(best['time'])} would cut the share that fails during {mission} from "
            f"{percent(before)} to {percent(after)}, and use up {percent(1 - best['yield'])} of "
            "the units."
        )
        return answer, [f"Under this model, the chance that it helps is {odds}."]

    def components(self) -> Table | None:
        """Each component's share and median life. None if rival modes make an average false."""
        result, model = self.result, self.result.model
        if model.k == 1 or rival_modes(result):
            return None
        ends, rows = self._median_lives, []
        for j, family in enumerate(model.components):
            life = ("never fails", MISSING)
            if not family.never_fails:
                life = with_span(ends[0, j], ends[1:, j], number)
            share = self._share(j) if model.weights else ()
            rows.append((component_name(result, j + 1), family.name, *share, *life))
        shares = ("Share of units", self._level) if model.weights else ()
        life_name = self._heading("Median life" if model.weights else "Median life if alone")
        header = ("Component", "Family", *shares, life_name, self._level)
        return Table(
            header, rows, words=2, caption=self.placed(f"The components of {model.formula}")
        )

    def weakest_group(self) -> str:
        """A sentence on the mixture's shortest-lived component."""
        model = self.result.model
        if rival_modes(self.result):
            return "The data allow more than one way to divide them."
        lives = self._median_lives[0]
        weakest, following = np.argsort(lives)[:2]
        share, ends = self._share(weakest)
        others = (
            f"against {self._bare(lives[following])} for the {'rest' if model.k == 2 else 'next'}"
        )
        if model.components[following].never_fails:
            others = "and the rest never fail"
        return self.placed(
            f"The shorter-lived group makes up {share} of the units{self._bracket(ends)}. "
            f"Its median life is {self._time(lives[weakest])}, {others}."
        )

    def _share(self, component: int) -> tuple[str, str]:
        estimate, low, high = shares_of(self._at.held)[:, component]
        if low == high:
            return percent(estimate), "fixed"
        return with_span(estimate, (low, high), percent)

    def _hazard(self) -> str:
        trends = [
            f"{'rises' if rises else 'falls'} between the ages of "
            f"{self._bare(start, 2)} and {self._time(end, 2)}"
            for rises, start, end in hazard_trends(self._at.held, self._first, self._oldest)
        ]
        if not trends:
            return (
                "Under this model, the failure rate shows no clear trend over the ages in the data."
            )
        return f"Under this model, the failure rate {', then '.join(trends)}."

    def _bare(self, time: float | None, digits: int = 3) -> str:
        """A time in the unit that `_time` names."""
        return "never" if time is None else number(time * self._factor, digits)

    def _time(self, time: float, digits: int = 3) -> str:
        return self._in_unit(self._bare(time, digits))

    def _in_unit(self, amount: str) -> str:
        return f"{amount}\N{NO-BREAK SPACE}{singular(self._word) if amount == '1' else self._word}"

    def _heading(self, name: str) -> str:
        return f"{name} ({self.result.data.unit})" if self.result.data.unit else name

    def _bracket(self, ends: str) -> str:
        return f" ({self._level} {ends})" if " to " in ends else ""


def round_ages(greatest: float) -> list[float]:
    """The four largest of 1, 2, 5, 10, ... that do not pass `greatest`."""
    power = math.floor(math.log10(greatest))
    ages = [float(f"{lead}e{p}") for p in range(power - 2, power + 1) for lead in (1, 2, 5)]
    return [age for age in ages if age <= greatest][-4:]


def _age(age: str | float) -> str:
    return number(float(age), 1)


def _sentences(texts: Sequence[str]) -> list[str]:
    return [sentence for text in texts for sentence in re.split(r"(?<=\.) (?=[A-Z])", text)]


def _footnote(marked: Mapping[str, Sequence[str]]) -> str | None:
    """Each sentence once. One that holds for every marked row comes first, and names none."""
    everyone = {name for names in marked.values() for name in names}
    common = [sentence for sentence, names in marked.items() if len(names) == len(everyone)]
    own = [f"For {series(names)}: {text}" for text, names in marked.items() if text not in common]
    return " ".join(["†", *common, *own]) if marked else None


def _any_model(answer: Answer, write: Callable[[Any], str]) -> str:
    """A sentence, if other adequate models widen the range."""
    ends = span(answer.get("any_model"), write)
    if ends in (MISSING, span(answer["eti"], write)):
        return ""
    return f" Over all adequate models, the range is {ends}."


def _life(time: float | None, digits: int) -> str:
    return "never" if time is None else number(time, digits)


def rough_count(mean: float, about: str = "") -> str:
    if mean < 0.05:
        return "almost none"
    return about + (f"{mean:.1f}" if mean < 9.95 else f"{mean:,.0f}")


def _whole(count: float, digits: int = 0) -> str:
    return f"{count:,.0f}"
