"""Age replacement: the age at which to replace a working unit, for the least cost in the long run.

Replacing at age T, or at failure if that comes first, costs (planned S(T) + failed F(T)) divided
by the integral of S from 0 to T, for each unit of time. The best age minimises its posterior mean.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.engine.means import residual_means
from lifemix.errors import InputError
from lifemix.number_lists import Allowed, read_list
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.evaluation import Evaluation
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Column, Option, Question, Topic
from lifemix.prediction.questions.quantities import mean_share_past
from lifemix.prediction.request import Request
from lifemix.words import number_text

_COST = Allowed("a cost above 0", "200,1500", lambda x: x > 0)
_DRAWS = 2000  # each takes about a thousand values of the survival function
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_LEAST_SAVING = 1e-4  # of the cost rate; less is within the error of the integrals
_CONVINCING = 0.9  # the chance that replacement pays, below which a note says that it may not
_CURVE_AGES = 80


@dataclass(frozen=True, eq=False)
class Policy:
    """The two costs, and once it is decided, the best age and what that achieves."""

    planned: float
    failed: float
    grid: Floats = field(default_factory=lambda: np.empty(0))  # the edges of the quadrature
    age: float = math.inf  # infinite to run every unit to failure
    details: Mapping[str, Any] = field(default_factory=dict)
    note: str | None = None

    def cost_rates(self, ensemble: Ensemble, ages: ArrayLike) -> Floats:
        """(draw, age), for finite ages."""
        asked, curves = np.atleast_1d(np.asarray(ages, dtype=float)), ensemble.curves
        edges = np.unique(np.r_[0.0, self.grid[self.grid < asked.max()], asked])
        halves = np.diff(edges)[:, None] / 2
        nodes = (edges[:-1, None] + halves * (1 + _NODES)).ravel()
        areas = np.exp(curves.logsf(ensemble.theta, nodes)) * (halves * _WEIGHTS).ravel()
        lives = np.cumsum(areas, axis=1)[:, np.searchsorted(edges, asked) * _NODES.size - 1]
        failing = np.exp(curves.logcdf(ensemble.theta, asked))
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray((self.planned + (self.failed - self.planned) * failing) / lives)

    def rates_without(self, ensemble: Ensemble) -> Floats:
        """For each draw, the cost rate of running every unit to failure."""
        with np.errstate(divide="ignore"):
            return self.failed / residual_means(ensemble.curves, ensemble.theta, 0.0)

    def rates(self, ensemble: Ensemble) -> Floats:
        """For each draw, the cost rate at the chosen age."""
        if self.age == math.inf:
            return self.rates_without(ensemble)
        return self.cost_rates(ensemble, self.age)[:, 0]


class Replacement(Question[Policy]):
    key = "replacement"
    topic = Topic.DECISIONS
    options = (
        Option(
            "replace",
            "PLANNED,FAILED",
            "The best age for replacement, given the costs of a planned one and of a failure.",
        ),
    )
    title = "Replacement: the best age, and the cost for each unit of time"
    heading = "costs"
    estimate_heading = "cost\nwith"
    columns = (Column("age", "best\nage"), Column("cost_rate_without", "cost\nwithout"))
    is_single = True
    is_about_new_units = True

    def read(self, request: Request) -> dict[str, Policy]:
        costs = read_list("replace", request.options.get("replace"), _COST)
        if len(costs) not in (0, 2):
            raise InputError(
                "--replace takes two costs: that of a planned replacement, and that of one after "
                "a failure. Write it like --replace 200,1500."
            )
        return {",".join(map(number_text, costs)): Policy(costs[0], costs[1])} if costs else {}

    def decide(self, predictor: Predictor, item: Policy) -> Policy:
        ensemble = predictor.new.thinned(_DRAWS)
        policy = replace(item, grid=_candidate_ages(ensemble, item.planned / item.failed))
        policy = replace(policy, age=_best_age(policy, ensemble.for_estimates()))
        details = _outcome(policy, ensemble)
        return replace(policy, details=details, note=_note(policy, details, ensemble))

    def evaluate(self, predictor: Predictor, item: Policy) -> Evaluation:
        """The cost rate at the chosen age."""
        ensemble = predictor.new.thinned(_DRAWS)
        found = Evaluation.of_values(ensemble, item.rates(ensemble), by_mean=True)
        found = replace(found, details=item.details, note=item.note)
        if item.age == math.inf:
            return replace(found, share_past=partial(mean_share_past, ensemble, 0.0))
        return replace(found, age=item.age, is_from_new=True)

    def name(self, at: str | None) -> str:
        return "--replace"


def _candidate_ages(ensemble: Ensemble, cost_ratio: float) -> Floats:
    """From an age by which failures cost next to nothing, to one that hardly any unit reaches."""
    assert ensemble.point is not None
    curves, few = ensemble.curves, ensemble.central()
    shares = np.r_[min(cost_ratio, 1.0) * 1e-3, 1 / (1 + np.exp(-np.linspace(-6, 10, 33)))]
    components = [j + 1 for j in curves.model.mortal]
    ends = np.vstack([curves.quantile(few.theta, shares[[0, -1]], j) for j in components])
    first, last = np.clip(np.quantile(ends, [0.05, 0.95], method="nearest"), 1e-280, 1e280)
    # Each component's own quantiles keep a narrow one from falling between two ages.
    own = np.hstack([curves.quantile(ensemble.point, shares, j)[0] for j in components])
    return np.unique(np.r_[np.geomspace(first, last, 100), own[(own > first) & (own < last)]])


def _best_age(policy: Policy, ensemble: Ensemble) -> float:
    from scipy.optimize import minimize_scalar

    grid, without = policy.grid, ensemble.mean(policy.rates_without(ensemble))
    best = int(ensemble.mean(policy.cost_rates(ensemble, grid)).argmin())
    found = minimize_scalar(
        lambda age: ensemble.mean(policy.cost_rates(ensemble, age))[0],
        bounds=(grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]),
        options={"xatol": 1e-6 * grid[best]},
    )
    return float(found.x) if found.fun < without * (1 - _LEAST_SAVING) else math.inf


def _outcome(policy: Policy, ensemble: Ensemble) -> dict[str, Any]:
    """What the policy saves, how sure that is, and the cost rate against age for a plot."""
    central, pays = ensemble.for_estimates(), policy.age < math.inf
    rate, without = (float(central.mean(f(central))) for f in (policy.rates, policy.rates_without))
    rates, rates_without = policy.rates(ensemble), policy.rates_without(ensemble)
    with np.errstate(all="ignore"):
        savings = 1 - rates / rates_without
    return {
        "age": policy.age if pays else None,
        "age_eti": ensemble.summary(_own_best_ages(policy, ensemble, rates_without))["eti"],
        "cost_rate": rate,
        "cost_rate_without": without,
        "cost_rate_without_eti": ensemble.summary(rates_without)["eti"],
        "saving": 1 - rate / without if pays else None,
        "saving_eti": ensemble.summary(savings)["eti"] if pays else None,
        "chance_it_pays": min(float(ensemble.mean((savings > 0) * 1.0)), 1.0) if pays else None,
        "costs": [policy.planned, policy.failed],
        "curve": _curve(policy, ensemble),
    }


def _own_best_ages(policy: Policy, ensemble: Ensemble, rates_without: Floats) -> Floats:
    """The age that would be best if each draw were the truth, by a parabola through the grid."""
    logs, rates = np.log(policy.grid), policy.cost_rates(ensemble, policy.grid)
    around = np.clip(rates.argmin(axis=1), 1, logs.size - 2)[:, None] + [-1, 0, 1]
    x, y = logs[around], np.take_along_axis(rates, around, axis=1)
    with np.errstate(all="ignore"):
        slopes, middles = np.diff(y) / np.diff(x), (x[:, 1:] + x[:, :-1]) / 2
        lowest = middles[:, 0] - slopes[:, 0] * (np.diff(middles) / np.diff(slopes))[:, 0]
    ages = np.exp(np.where(np.isnan(lowest), x[:, 1], np.clip(lowest, x[:, 0], x[:, 2])))
    return np.where(rates.min(axis=1) < rates_without * (1 - _LEAST_SAVING), ages, np.inf)


def _curve(policy: Policy, ensemble: Ensemble) -> dict[str, Floats]:
    """Around the best age or, if none pays, over the lives of most of the units that can fail."""
    assert ensemble.point is not None
    last = 3 * policy.age
    if last == math.inf:
        failed = np.exp(ensemble.curves.logcdf(ensemble.point, policy.grid)[0])
        last = policy.grid[np.argmax(failed >= 0.95 * failed[-1])]
    ages, central = np.linspace(last / 12, last, _CURVE_AGES), ensemble.for_estimates()
    _, low, high = ensemble.quantiles(policy.cost_rates(ensemble, ages))
    rates = central.mean(policy.cost_rates(central, ages))
    return {"ages": ages, "cost_rate": rates, "low": low, "high": high}


def _note(policy: Policy, outcome: Mapping[str, Any], ensemble: Ensemble) -> str | None:
    if (chance := outcome["chance_it_pays"]) is not None:
        doubt = f"The data do not settle that it pays: the chance that it does is {chance:.0%}."
        return doubt if chance < _CONVINCING else None
    reason = "the failure rate does not rise enough with age"
    if policy.planned >= policy.failed:
        reason = "a failure costs no more than a planned replacement, whose cost comes first"
    elif ensemble.has_immortals:
        reason = "some units never fail, so in the long run those cost nothing"
    return f"No age pays, because {reason}. Replace units only when they fail."


QUESTIONS = (Replacement(),)
