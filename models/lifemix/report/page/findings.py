"""What a fit means for a decision, in words and small tables that a manager can read."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifemix.report.table import Table
from lifemix.report.wording import (
    MISSING,
    component_name,
    interval_of,
    number,
    percent,
    rival_modes,
    singular,
    span,
    spoken_unit,
    with_span,
)
from lifemix.results.prediction import predict
from lifemix.results.prediction.bands import hazard_trends
from lifemix.results.prediction.lifetime import median_lives
from lifemix.results.result import Result
from lifemix.words import level_text

Answer = Mapping[str, Any]

_B_LIVES = ("1", "10", "50")
_LEAST_GAIN = 0.05
_CLEAR_GAIN = 0.9  # the chance that burn-in helps, below which the report does not say it does


@dataclass(frozen=True)
class Finding:
    question: str
    answer: str
    details: Sequence[str] = ()
    tables: Sequence[Table] = ()


class Findings:
    """Asks the fit about ages that suit its data, and words the answers."""

    def __init__(self, result: Result) -> None:
        self.result, data = result, result.data
        self._oldest = float(data.last_seen.max())
        self._in_service = int(data.count[data.in_service].sum())
        self._level = f"{level_text(result.options.level)} range"
        self._factor, self._word = spoken_unit(data.unit)
        self._ages = [f"{age:.12g}" for age in round_ages(self._oldest)]
        self._horizons = [f"{age:.12g}" for age in round_ages(self._oldest / 2)[-3:]]
        self._answers = predict(
            result,
            b_life=_B_LIVES,
            reliability=self._ages,
            failures_within=self._horizons if self._in_service else None,
            burn_in=self._ages[1],
        )
        self._median_lives = median_lives(result)
        self.basis = str(self._answers["notes"][0])

    def reliability(self) -> Finding:
        lives, shares = self._answers["b_life"], self._answers["reliability"]
        tenth = lives["10"]
        if tenth["estimate"] is None:
            answer = "Probably fewer than one unit in ten will ever fail."
        else:
            age, ends = with_span(tenth["estimate"], tenth["eti"], self._bare)
            answer = f"One unit in ten fails by {self._in_unit(age)}{self._bracket(ends)}."
        details = [self._hazard()]
        if far := [f"B{b}" for b, life in lives.items() if (life["estimate"] or 0) > self._oldest]:
            details.append(
                f"The data end at {self._time(self._oldest)}. Figures beyond that "
                f"({', '.join(far)}) rest on the shape of the model alone."
            )
        by_age = [(_age(age), *_cells(each, percent)) for age, each in shares.items()]
        by_share = [(f"{b}% (B{b})", *_cells(each, _life)) for b, each in lives.items()]
        tables = (
            Table((self._heading("Age"), "Still working", self._level), by_age),
            Table(("Share failed", self._heading("By age"), self._level), by_share),
        )
        return Finding("How reliable is it?", answer, details, tables)

    def forecast(self) -> Finding | None:
        if not self._in_service:
            return None
        counts = self._answers["failures_within"]
        horizon = self._horizons[1]
        expected, ends = counts[horizon]["estimate"], span(counts[horizon]["eti"], _whole)
        answer = (
            f"Of the {self._in_service:,} still in service, expect {_count(expected, 'about ')} to "
            f"fail{self._bracket(ends)} if each runs a further {self._time(float(horizon), 1)}."
        )
        rows = [
            (_age(time), _count(each["estimate"]), span(each["eti"], _whole))
            for time, each in counts.items()
        ]
        table = Table((self._heading("Further running"), "Failures expected", self._level), rows)
        details = ["Every censored unit not marked as withdrawn is taken to be still in service."]
        return Finding("How many more will fail?", answer, details, [table])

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
        return Finding("Would burn-in help?", answer, details)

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
            share = self._share(model.weights[j]) if model.weights else ()
            rows.append((component_name(result, j + 1), family.name, *share, *life))
        shares = ("Share of units", self._level) if model.weights else ()
        life_name = self._heading("Median life" if model.weights else "Median life if alone")
        header = ("Component", "Family", *shares, life_name, self._level)
        return Table(header, rows, words=2, caption=f"The components of {model.formula}")

    def weakest_group(self) -> str:
        """A sentence on the mixture's shortest-lived component."""
        model = self.result.model
        if rival_modes(self.result):
            return "The data allow more than one way to divide them."
        lives = self._median_lives[0]
        weakest, following = np.argsort(lives)[:2]
        share, ends = self._share(model.weights[weakest])
        others = (
            f"against {self._bare(lives[following])} for the {'rest' if model.k == 2 else 'next'}"
        )
        if model.components[following].never_fails:
            others = "and the rest never fail"
        return (
            f"The shorter-lived group makes up {share} of the units{self._bracket(ends)}. "
            f"Its median life is {self._time(lives[weakest])}, {others}."
        )

    def _share(self, weight: str) -> tuple[str, str]:
        if weight in self.result.model.fixed:
            return percent(self.result.model.fixed[weight]), "fixed"
        summary = self.result.parameters[weight]
        ends = summary.intervals.get("eti") or interval_of(summary)[1]
        return with_span(summary.estimate, ends, percent)

    def _hazard(self) -> str:
        data = self.result.data
        first = float(data.upper.min(initial=self._oldest / 2))
        trends = [
            f"{'rises' if rises else 'falls'} between the ages of "
            f"{self._bare(start, 2)} and {self._time(end, 2)}"
            for rises, start, end in hazard_trends(self.result, first, self._oldest)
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


def _cells(answer: Answer, write: Callable[[Any, int], str]) -> tuple[str, str]:
    return with_span(answer["estimate"], answer["eti"], write)


def _life(time: float | None, digits: int) -> str:
    return "never" if time is None else number(time, digits)


def _count(mean: float, about: str = "") -> str:
    if mean < 0.05:
        return "almost none"
    return about + (f"{mean:.1f}" if mean < 9.95 else f"{mean:,.0f}")


def _whole(count: int) -> str:
    return f"{count:,}"
