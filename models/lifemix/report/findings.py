"""What a fit means for a decision, in words and small tables that a manager can read."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.report.wording import (
    MISSING,
    component_name,
    interval_of,
    number,
    percent,
    rival_modes,
    span,
)
from lifemix.results.distribution import distribution
from lifemix.results.prediction import predict
from lifemix.results.result import Result

Answer = Mapping[str, Any]

_B_LIVES = ("1", "10", "50")
_CLEAR_GAIN = 0.9  # the chance that burn-in helps, below which the report does not say it does


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1  # how many columns, from the left, hold words and not numbers
    marked: int | None = None  # a row to set off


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
        self._oldest = float(np.where(data.is_censored, data.lower, data.upper).max())
        self._in_service = int(data.count[data.in_service].sum())
        self._level = f"{100 * result.options.level:g}% range"
        self._ages = [f"{age:.12g}" for age in round_ages(self._oldest)]
        self._horizons = [f"{age:.12g}" for age in round_ages(self._oldest / 2)[-3:]]
        self._answers = predict(
            result,
            b_life=_B_LIVES,
            reliability=self._ages,
            failures_within=self._horizons if self._in_service else None,
            burn_in=self._ages[1],
        )
        self.basis = str(self._answers["notes"][0]) if result.model.free else ""
        self._has_ranges = self._answers["uncertainty"] != "none"

    def reliability(self) -> Finding:
        lives, shares = self._answers["b_life"], self._answers["reliability"]
        tenth = lives["10"]
        if tenth["estimate"] is None:
            answer = "Probably fewer than one unit in ten will ever fail."
        else:
            answer = f"One unit in ten fails by {self._time(tenth['estimate'])}"
            answer += f"{self._bracket(tenth, _life)}."
        details = [self._hazard()]
        if far := [f"B{b}" for b, life in lives.items() if (life["estimate"] or 0) > self._oldest]:
            details.append(
                f"The data end at {self._time(self._oldest)}. Figures beyond that "
                f"({', '.join(far)}) rest on the shape of the model alone."
            )
        by_age = [(_age(age), *self._cells(each, percent)) for age, each in shares.items()]
        by_share = [(f"{b}% (B{b})", *self._cells(each, _life)) for b, each in lives.items()]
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
        answer = (
            f"Of the {self._in_service:,} still in service, expect about "
            f"{_count(counts[horizon]['estimate'])} to fail{self._bracket(counts[horizon], _whole)} "
            f"if each runs a further {self._time(float(horizon), _age)}."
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
        mission, best = (
            f"a mission of {self._time(float(age), _age)}",
            found.get("practical", found),
        )
        details = [
            "This mission length is only an example. For your own, use lifemix predict with "
            "--burn-in."
        ]
        if not best["time"]:
            answer = f"No. For {mission}, a new unit is the likeliest to last."
            return Finding("Would burn-in help?", answer, details)
        chance = best["chance_it_helps"]
        verdict = "Yes" if chance is not None and chance >= _CLEAR_GAIN else "Possibly"
        answer = (
            f"{verdict}. A burn-in of {self._time(best['time'])} would change the share that fails "
            f"during {mission} from {percent(1 - best['reliability_without'])} to "
            f"{percent(1 - best['reliability'])}, and use up {percent(1 - best['yield'])} of the "
            "units."
        )
        if best is not found:
            details.insert(0, "A longer burn-in keeps helping, but this gives most of the gain.")
        if chance is not None:
            details.insert(0, f"Under this model, the chance that it helps is {percent(chance)}.")
        return Finding("Would burn-in help?", answer, details)

    def components(self) -> Table | None:
        """Each component's share and median life. None if rival modes make an average false."""
        result, model = self.result, self.result.model
        if model.k == 1 or rival_modes(result):
            return None
        ends, rows = self._median_lives, []
        for j, family in enumerate(model.components):
            life = ("never fails", MISSING)
            if not family.never_fails:
                life = (number(ends[0, j]), span(ends[1:, j] if self._has_ranges else None, number))
            share = self._share(model.weights[j]) if model.weights else ()
            rows.append((component_name(result, j + 1), family.name, *share, *life))
        shares = ("Share of units", self._level) if model.weights else ()
        life_name = self._heading("Median life" if model.weights else "Median life if alone")
        return Table(("Component", "Family", *shares, life_name, self._level), rows, words=2)

    def weakest_group(self) -> str:
        """A sentence on the mixture's shortest-lived component."""
        model = self.result.model
        if rival_modes(self.result):
            return "The data allow more than one way to divide them."
        lives = self._median_lives[0]
        weakest, following = np.argsort(lives)[:2]
        share, ends = self._share(model.weights[weakest])
        others = f"against {number(lives[following])} for the {'rest' if model.k == 2 else 'next'}"
        if model.components[following].never_fails:
            others = "and the rest never fail"
        return (
            f"The shorter-lived group makes up {share} of the units"
            f"{f' ({self._level} {ends})' * (' to ' in ends)}. "
            f"Its median life is {self._time(lives[weakest])}, {others}."
        )

    @cached_property
    def _median_lives(self) -> Floats:
        """Rows: the estimate and the ends of its interval. Columns: the components."""
        theta, weights = self.result.uncertainty(4000)
        tail = (1 - self.result.options.level) / 2
        lives = Curves(self.result.model).median_life(theta)
        return np.quantile(lives, [0.5, tail, 1 - tail], 0, weights=weights, method="inverted_cdf")

    def _share(self, weight: str) -> tuple[str, str]:
        if weight in self.result.model.fixed:
            return percent(self.result.model.fixed[weight]), "fixed"
        summary = self.result.parameters[weight]
        return percent(summary.estimate), span(interval_of(summary)[1], percent)

    def _hazard(self) -> str:
        result = self.result
        if rival_modes(result):
            return "These figures average over the rival explanations of the data."
        values = dict(zip(result.model.free, result.inference.point, strict=True))
        known = distribution(result.model, **values)
        failures = result.data.upper[~result.data.is_censored]
        first = float(failures.min(initial=self._oldest))
        seen = known.hazard_course.between(min(first, self._oldest / 2), self._oldest)
        return (
            "Over the ages in the data, the best-fitting failure rate "
            f"{seen.in_words(self._time)}. The hazard plot shows how sure that is."
        )

    def _time(self, value: float, write: Any = number) -> str:
        unit = self.result.data.unit or "time units"
        return f"{write(value)} {'× ' * unit[0].isdigit()}{unit}"

    def _heading(self, name: str) -> str:
        return f"{name} ({self.result.data.unit})" if self.result.data.unit else name

    def _bracket(self, answer: Answer, write: Any) -> str:
        return f" ({self._level} {span(answer['eti'], write)})" if answer["eti"] else ""

    def _cells(self, answer: Answer, write: Any) -> tuple[str, str]:
        return write(answer["estimate"]), span(answer["eti"], write)


def round_ages(greatest: float) -> list[float]:
    """The four largest of 1, 2, 5, 10, ... that do not pass `greatest`."""
    power = math.floor(math.log10(greatest))
    ages = [float(f"{lead}e{p}") for p in range(power - 2, power + 1) for lead in (1, 2, 5)]
    return [age for age in ages if age <= greatest][-4:]


def _age(age: str | float) -> str:
    return number(float(age), 1)


def _life(time: float | None) -> str:
    return "never" if time is None else number(time)


def _count(mean: float | None) -> str:
    return number(mean, 2) if mean is None or mean < 10 else number(round(mean)).removesuffix(".0")


def _whole(count: int) -> str:
    return f"{count:,}"
