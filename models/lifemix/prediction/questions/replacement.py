"""Age replacement: the age at which to replace a working unit, for the least cost in the long run.

Replacing at age T, or at failure if that comes first, costs (planned S(T) + failed F(T)) divided
by the integral of S from 0 to T, for each unit of time. The best age minimises its posterior mean.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.engine.means import residual_means
from lifemix.errors import InputError
from lifemix.number_lists import COST, read_list
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.evaluation import Evaluation
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Column, Option, Question, Request, Topic
from lifemix.prediction.questions.quantities import extrapolated_share_of_mean
from lifemix.words import number_text

_COST = replace(COST, example="200,1500")
_DRAWS = 2000  # each takes about a thousand values of the survival function
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_LEAST_SAVING = 1e-4  # of the cost rate; less is within the error of the integrals
_CONVINCING = 0.9  # the chance that replacement pays, below which a note says that it may not
_CURVE_AGES = 80  # points on the plotted cost curve


@dataclass(frozen=True, eq=False)
class Policy:
    """The two costs, and once it is decided, the best age and what that achieves."""

    planned: float
    failed: float
    age: float = math.inf  # infinite to run every unit to failure
    details: Mapping[str, Any] = field(default_factory=dict)
    note: str | None = None


class CostRates:
    """The cost for each unit of time, as a function of the replacement age, under each draw."""

    def __init__(self, ensemble: Ensemble, policy: Policy) -> None:
        self.ensemble, self._planned, self._failed = ensemble, policy.planned, policy.failed
        self.grid = _candidate_ages(ensemble, policy.planned / policy.failed)
        self._edges = np.r_[0.0, self.grid]
        self._lives = np.cumsum(self._areas(np.r_[0.0, self._edges[:-1]], self._edges), axis=1)

    def at(self, ages: ArrayLike) -> Floats:
        """The cost rate at each of these finite ages, as (draw, age)."""
        asked = np.atleast_1d(np.asarray(ages, dtype=float))
        below = np.searchsorted(self._edges, asked, side="right") - 1
        return self._rates(asked, self._lives[:, below] + self._areas(self._edges[below], asked))

    @cached_property
    def on_grid(self) -> Floats:
        return self._rates(self.grid, self._lives[:, 1:])

    @cached_property
    def without(self) -> Floats:
        """Each draw's cost rate if every unit runs until it fails."""
        with np.errstate(divide="ignore"):
            return self._failed / residual_means(self.ensemble.curves, self.ensemble.theta, 0.0)

    def of(self, age: float) -> Floats:
        """Each draw's cost rate at one age, which may be infinite."""
        return self.without if age == math.inf else self.at(age)[:, 0]

    def best_age(self) -> float:
        """The age with the least mean rate, or infinity if none pays."""
        from scipy.optimize import minimize_scalar

        grid, mean = self.grid, self.ensemble.mean
        best = int(mean(self.on_grid).argmin())
        found = minimize_scalar(
            lambda age: mean(self.of(age)),
            bounds=(grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]),
            options={"xatol": 1e-6 * grid[best]},
        )
        return float(found.x) if found.fun < mean(self.without) * (1 - _LEAST_SAVING) else math.inf

    def best_ages(self) -> Floats:
        """Each draw's own best age, from a parabola around its lowest point on the grid."""
        logs, rates = np.log(self.grid), self.on_grid
        around = np.clip(rates.argmin(axis=1), 1, logs.size - 2)[:, None] + np.arange(-1, 2)
        x, y = logs[around], np.take_along_axis(rates, around, axis=1)
        with np.errstate(all="ignore"):
            slopes, middles = np.diff(y) / np.diff(x), (x[:, 1:] + x[:, :-1]) / 2
            lowest = middles[:, 0] - slopes[:, 0] * (np.diff(middles) / np.diff(slopes))[:, 0]
        ages = np.exp(np.where(np.isnan(lowest), x[:, 1], np.clip(lowest, x[:, 0], x[:, 2])))
        return np.where(rates.min(axis=1) < self.without * (1 - _LEAST_SAVING), ages, np.inf)

    def _areas(self, starts: Floats, ends: Floats) -> Floats:
        """The integral of survival over each interval, as (draw, interval), by Gauss-Legendre."""
        halves = (ends - starts)[:, None] / 2
        nodes = starts[:, None] + halves * (1 + _NODES)
        surviving = np.exp(self.ensemble.curves.logsf(self.ensemble.theta, nodes.ravel()))
        return np.asarray((surviving.reshape(-1, *nodes.shape) * halves) @ _WEIGHTS)

    def _rates(self, ages: Floats, lives: Floats) -> Floats:
        failing = np.exp(self.ensemble.curves.logcdf(self.ensemble.theta, ages))
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray((self._planned + (self._failed - self._planned) * failing) / lives)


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
    columns = (
        Column("age", "best\nage", is_spanned=True),
        Column("cost_rate_without", "cost\nwithout"),
    )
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
        rates, central = _rates(predictor, item), _rates(predictor.at_mle or predictor, item)
        age = central.best_age()
        details = _outcome(age, rates, central) | {"costs": [item.planned, item.failed]}
        return replace(item, age=age, details=details, note=_note(item, details, rates.ensemble))

    def evaluate(self, predictor: Predictor, item: Policy) -> Evaluation:
        """The cost rate at the chosen age. Another adequate model also gives its own best age."""
        rates = _rates(predictor, item)
        ensemble = rates.ensemble
        own = {"age": rates.best_age()} if predictor.is_alternative else {}
        found = Evaluation.of_values(ensemble, rates.of(item.age), by_mean=True)
        found = replace(found, details={**item.details, **own}, note=item.note)
        if item.age == math.inf:
            share = partial(extrapolated_share_of_mean, ensemble, 0.0)
            return replace(found, extrapolated_share=share)
        return replace(found, age=item.age, is_from_new=True)


def _rates(predictor: Predictor, policy: Policy) -> CostRates:
    return predictor.cached(CostRates, lambda: CostRates(predictor.new.thinned(_DRAWS), policy))


def _candidate_ages(ensemble: Ensemble, cost_ratio: float) -> Floats:
    """Ages to try, from one by which failures cost next to nothing to one that few units reach."""
    curves, few = ensemble.curves, ensemble.rough()
    shares = np.r_[min(cost_ratio, 1.0) * 1e-3, 1 / (1 + np.exp(-np.linspace(-6, 10, 33)))]
    components = [j + 1 for j in curves.model.mortal]
    ends = np.vstack([curves.quantile(few.theta, shares[[0, -1]], j) for j in components])
    first, last = np.clip(np.quantile(ends, [0.05, 0.95], method="nearest"), 1e-280, 1e280)
    # Each component's own quantiles keep a narrow one from falling between two ages.
    own = np.hstack([curves.quantile(ensemble.point, shares, j)[0] for j in components])
    # A few wide steps beyond `last` cover the plot, and an age that another model chose.
    steps = np.geomspace(first, last, 100), last * np.geomspace(1.2, 1e3, 12)
    return np.unique(np.concatenate([*steps, own[(own > first) & (own < last)]]))


def _outcome(age: float, rates: CostRates, central: CostRates) -> dict[str, Any]:
    """What replacing at `age` saves, and how sure that is. `central` gives the estimates."""
    ensemble, pays = rates.ensemble, age < math.inf
    rate, without = (float(central.ensemble.mean(central.of(at))) for at in (age, math.inf))
    with np.errstate(all="ignore"):
        savings = 1 - rates.of(age) / rates.without
    return {
        "age": age,
        "age_eti": ensemble.summary(rates.best_ages())["eti"],
        "cost_rate": rate,
        "cost_rate_without": without,
        "cost_rate_without_eti": ensemble.summary(rates.without)["eti"],
        "saving": 1 - rate / without if pays else None,
        "saving_eti": ensemble.summary(savings)["eti"] if pays else None,
        "chance_it_pays": ensemble.probability(savings > 0) if pays else None,
        "curve": _curve(age, rates, central),
    }


def _curve(age: float, rates: CostRates, central: CostRates) -> dict[str, Floats]:
    """The cost rate around the best age or, if none pays, until most units have failed."""
    ensemble, last = rates.ensemble, 3 * age
    if last == math.inf:
        failed = np.exp(ensemble.curves.logcdf(ensemble.point, rates.grid)[0])
        last = rates.grid[np.argmax(failed >= 0.95 * failed[-1])]
    ages = np.linspace(last / 12, last, _CURVE_AGES)
    by_draw = rates.at(ages)
    _, low, high = ensemble.quantiles(by_draw)
    estimate = central.ensemble.mean(by_draw if central is rates else central.at(ages))
    return {"ages": ages, "cost_rate": estimate, "low": low, "high": high}


def _note(policy: Policy, outcome: Mapping[str, Any], ensemble: Ensemble) -> str | None:
    """Why no age pays, or that the saving is in doubt, or else None."""
    if (chance := outcome["chance_it_pays"]) is not None:
        doubt = f"The data do not settle that it pays: the chance that it does is {chance:.0%}."
        return doubt if chance < _CONVINCING else None
    reason = "the data do not show the failure rate rising enough with age"
    if policy.planned >= policy.failed:
        reason = "a failure costs no more than a planned replacement, whose cost comes first"
    elif ensemble.has_immortals:
        reason = "some units never fail, so in the long run those cost nothing"
    elif not outcome["cost_rate_without"]:
        reason = "the mean life is infinite, so in the long run failures cost nothing"
    return f"No age pays, because {reason}. Replace units only when they fail."


QUESTIONS = (Replacement(),)
