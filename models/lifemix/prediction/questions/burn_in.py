"""The burn-in that gives the survivors their best chance of lasting a mission."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.number_lists import DURATION
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.evaluation import Evaluation, Scale
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Column, Option, Question, Request, Topic

# The yield is the share of units that survive the burn-in.
# Far below this yield, the average over draws rests on the one draw with the longest tail.
_LEAST_YIELD = 0.01
_PRACTICAL_YIELD = 0.5  # nobody scraps more than half of a batch
_MOST_OF_THE_GAIN = 0.9  # the last tenth of the gain takes most of the time
_CONVINCING = 0.9  # the chance that burn-in helps, below which a note says that it may not
_SEARCH_DRAWS = 4000  # for the grid only; the optimum is then refined on all the draws
_ROUNDING = 1e-12  # reliabilities that differ by a smaller share count as equal


@dataclass(frozen=True)
class BurnIn:
    """A mission, and once it is decided, the best burn-in and what that achieves."""

    mission: float
    outcome: Mapping[str, Any] = field(default_factory=dict)
    note: str | None = None


class BestBurnIn(Question[BurnIn]):
    key = "burn_in"
    topic = Topic.DECISIONS
    options = (Option(key, "MISSION,..", "The best burn-in for a mission of this length."),)
    title = "Burn-in: the running time before delivery that best protects a mission"
    heading = "mission"
    estimate_heading = "reliability\nwith"
    columns = (
        Column("time", "best\nburn-in"),
        Column("yield", "yield", Scale.PROBABILITY),
        Column("reliability_without", "reliability\nwithout", Scale.PROBABILITY),
    )
    is_about_new_units = True

    def read(self, request: Request) -> dict[str, BurnIn]:
        return {at: BurnIn(mission) for at, mission in request.numbers(self.key, DURATION).items()}

    def decide(self, predictor: Predictor, item: BurnIn) -> BurnIn:
        return _best(predictor.new, item.mission)

    def evaluate(self, predictor: Predictor, item: BurnIn) -> Evaluation:
        """The reliability over the mission, of the units that survive the burn-in."""
        ensemble, mission = predictor.new, item.mission
        time = (item.outcome.get("practical") or item.outcome)["time"] or 0.0
        found = replace(
            Evaluation.of_probability(ensemble, _log_reliabilities(ensemble, time, mission)[:, 1]),
            age=time + mission,
            is_from_new=True,
            details={key: value for key, value in item.outcome.items() if key != "eti"},
            note=item.note,
        )
        if item.outcome["time"] is None:
            return replace(found, estimate=None, quantile=None)
        return replace(found, estimate=float(_mission_reliability(ensemble, [time], mission)[0]))


def _best(ensemble: Ensemble, mission: float) -> BurnIn:
    """The burn-in that maximises the mission reliability, which may be 0 or infinite."""
    search = ensemble.for_estimates().thinned(_SEARCH_DRAWS)
    grid = _candidates(search, mission)
    chances = _mission_reliability(search, grid, mission)
    best = int(chances.argmax())
    is_endless = (
        chances[-1] >= chances[best] * (1 - _ROUNDING) or _immortal_share(search) >= _LEAST_YIELD
    )
    if is_endless and _can_help(search, grid[::-20], mission):
        return _endless(mission, _outcome(ensemble, _practical(search, grid, chances), mission))
    if is_endless or chances[0] >= chances[best] * (1 - _ROUNDING):
        note = "Burn-in does not help: new units are the likeliest to last this mission."
        return BurnIn(mission, _outcome(ensemble, 0.0, mission), note)

    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda time: -_mission_reliability(ensemble.for_estimates(), [time], mission)[0],
        bounds=(grid[best - 1], grid[best + 1]),
        options={"xatol": 1e-7 * grid[best]},
    )
    outcome = _outcome(ensemble, float(found.x), mission)
    return BurnIn(mission, outcome, _doubt(outcome).strip() or None)


def _doubt(outcome: dict[str, Any]) -> str:
    """A sentence with a leading space if the burn-in may well not help, and otherwise nothing."""
    chance = outcome["chance_it_helps"]
    if chance is None or chance >= _CONVINCING:
        return ""
    return f" The data do not settle that it helps: the chance that it does is {chance:.0%}."


def _candidates(ensemble: Ensemble, mission: float) -> Floats:
    """Burn-ins to try, up to the one that `_LEAST_YIELD` of the mortal units survive."""
    curves, theta = ensemble.curves, ensemble.theta
    mortal = 1 - _immortal_share(ensemble)
    life = ensemble.future_time(
        lambda time: np.exp(curves.logcdf(theta, time)[:, 0]) / (mortal or 1.0), mission
    )
    first, last = np.clip([*map(life.quantile, (_LEAST_YIELD, 1 - _LEAST_YIELD))], 1e-280, 1e280)
    early = np.geomspace(1e-6 * min(first, max(mission, 1e-280)), last, 300)
    return np.union1d(early, np.linspace(0, last, 100))


def _survival(ensemble: Ensemble, ages: ArrayLike) -> Floats:
    """The predictive reliability at each age, which is its mean over the draws."""
    return np.minimum(ensemble.mean(np.exp(ensemble.curves.logsf(ensemble.theta, ages))), 1.0)


def _immortal_share(ensemble: Ensemble) -> float:
    return float(_survival(ensemble, math.inf)[0])


def _mission_reliability(ensemble: Ensemble, times: ArrayLike, mission: float) -> Floats:
    """For each burn-in of `times`, the chance that a survivor then lasts the mission."""
    burn_ins = np.asarray(times, dtype=float)
    return _survival(ensemble, burn_ins + mission) / _survival(ensemble, burn_ins)


def _log_reliabilities(ensemble: Ensemble, time: float, mission: float) -> Floats:
    """Each draw's log mission reliability, in two columns: when new, and after the burn-in."""
    logs = ensemble.curves.logsf(ensemble.theta, [mission, time, time + mission])
    with np.errstate(invalid="ignore"):
        after = np.where(logs[:, 1] == -np.inf, -np.inf, logs[:, 2] - logs[:, 1])
    return np.column_stack([logs[:, 0], after])


def _helps(ensemble: Ensemble, time: float, mission: float) -> Floats:
    """For each draw, 1 if the burn-in raises the mission reliability, and otherwise 0."""
    new, after = _log_reliabilities(ensemble, time, mission).T
    return np.asarray(after > new * (1 - 1e-6), dtype=float)


def _can_help(ensemble: Ensemble, times: Floats, mission: float) -> bool:
    """Whether burn-in helps under any single draw.

    The predictive reliability can rise even if it does not, because survival favours good draws.
    """
    return ensemble.has_immortals or any(_helps(ensemble, time, mission).any() for time in times)


def _outcome(ensemble: Ensemble, time: float, mission: float) -> dict[str, Any]:
    """What a burn-in of this length achieves, under its keys in the JSON."""
    without, after = _mission_reliability(ensemble.for_estimates(), [0.0, time], mission)
    helps = ensemble.mean(_helps(ensemble, time, mission))
    return {
        "time": time,
        "reliability": float(after),
        "eti": ensemble.summary(np.exp(_log_reliabilities(ensemble, time, mission)[:, 1]))["eti"],
        "yield": float(_survival(ensemble.for_estimates(), time)[0]),
        "reliability_without": float(without),
        "chance_it_helps": float(helps) if time > 0 else None,
    }


def _practical(ensemble: Ensemble, grid: Floats, chances: Floats) -> float:
    """The shortest burn-in with most of the gain that `_PRACTICAL_YIELD` allows."""
    allowed = chances[_survival(ensemble, grid) >= _PRACTICAL_YIELD]
    enough = chances[0] + _MOST_OF_THE_GAIN * (allowed.max() - chances[0])
    return float(grid[np.argmax(allowed >= enough)])


def _endless(mission: float, practical: dict[str, Any]) -> BurnIn:
    """The answer where a longer burn-in is always better, with a `practical` one instead."""
    advice = "None that keeps half of the units helps."
    if practical["time"] > 0:
        advice = (
            f"A practical one is {practical['time']:.3g}: reliability "
            f"{practical['reliability']:.4g} against {practical['reliability_without']:.4g}, with "
            f"{practical['yield']:.1%} of units surviving it."
        ) + _doubt(practical)
    outcome = dict.fromkeys(practical) | {
        "reliability_without": practical["reliability_without"],
        "practical": practical if practical["time"] > 0 else None,
    }
    note = "No finite burn-in is best: a very long one leaves ever more reliable units. "
    return BurnIn(mission, outcome, note + advice)


QUESTIONS = (BestBurnIn(),)
