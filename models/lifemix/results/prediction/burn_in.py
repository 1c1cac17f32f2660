"""The burn-in that gives the survivors their best chance of lasting a mission."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.results.prediction.ensemble import Answer, Ensemble

# Far beyond this, the average over draws rests on the one draw with the longest tail.
LEAST_YIELD = 0.01
_MOST_OF_THE_GAIN = 0.9
_SEARCH_DRAWS = 4000
_ROUNDING = 1e-12


def best_burn_in(ensemble: Ensemble, mission: float) -> Answer:
    search = ensemble.thinned(_SEARCH_DRAWS)
    grid = _candidates(search, mission)
    chances = _mission_reliability(search, grid, mission)
    best = int(chances.argmax())
    without = float(_mission_reliability(ensemble, [0.0], mission)[0])
    is_endless = chances[-1] >= chances[best] * (1 - _ROUNDING) or _lasting_share(search) >= LEAST_YIELD
    if is_endless and _can_help(search, grid[-1], mission):
        enough = chances[0] + _MOST_OF_THE_GAIN * (chances[best] - chances[0])
        return _endless(ensemble, mission, without, grid[np.argmax(chances >= enough)])
    if is_endless or chances[0] >= chances[best] * (1 - _ROUNDING):
        note = "Burn-in does not help: new units are the likeliest to last this mission."
        return _outcome(ensemble, 0.0, mission, without) | {"note": note}

    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda time: -_mission_reliability(ensemble, [time], mission)[0],
        bounds=(grid[best - 1], grid[best + 1]),
        options={"xatol": 1e-7 * grid[best]},
    )
    return _outcome(ensemble, float(found.x), mission, without)


def _candidates(ensemble: Ensemble, mission: float) -> Floats:
    """From no burn-in to the one that only `LEAST_YIELD` of the units that can fail survive."""
    curves, theta = ensemble.curves, ensemble.theta
    mortal = 1 - _lasting_share(ensemble)
    ends = Ensemble(curves, theta, ensemble.weights, 1 - 2 * LEAST_YIELD, True).predictive(
        lambda time: np.exp(curves.logcdf(theta, time)[:, 0]) / (mortal or 1.0), mission
    )
    first, last = np.clip(ends["eti"], 1e-280, 1e280)
    steps = [np.geomspace(1e-6 * min(first, mission), last, 300), np.linspace(0, last, 100)]
    return np.unique(np.concatenate(steps))


def _lasting_share(ensemble: Ensemble) -> float:
    return float(ensemble.mean(np.exp(ensemble.curves.logsf(ensemble.theta, math.inf)[:, 0])))


def _mission_reliability(ensemble: Ensemble, times: ArrayLike, mission: float) -> Floats:
    def survival(ages: Floats) -> Floats:
        return ensemble.mean(np.exp(ensemble.curves.logsf(ensemble.theta, ages)))

    burn_ins = np.asarray(times, dtype=float)
    return survival(burn_ins + mission) / survival(burn_ins)


def _by_draw(ensemble: Ensemble, time: float, mission: float) -> Floats:
    """(draw, 2): the log chance of lasting the mission, when new and after the burn-in."""
    logs = ensemble.curves.logsf(ensemble.theta, [mission, time, time + mission])
    with np.errstate(invalid="ignore"):
        after = np.where(logs[:, 1] == -np.inf, -np.inf, logs[:, 2] - logs[:, 1])
    return np.column_stack([logs[:, 0], after])


def _helps(ensemble: Ensemble, time: float, mission: float) -> Floats:
    new, after = _by_draw(ensemble, time, mission).T
    return np.asarray(after > new * (1 - 1e-6), dtype=float)


def _can_help(ensemble: Ensemble, time: float, mission: float) -> bool:
    """The average also rises when burn-in only tests the unknown parameters. That is no gain."""
    return ensemble.has_immortals or bool(_helps(ensemble, time, mission).any())


def _outcome(ensemble: Ensemble, time: float, mission: float, without: float) -> Answer:
    survivors = ensemble.mean(np.exp(ensemble.curves.logsf(ensemble.theta, time)[:, 0]))
    helps = ensemble.mean(_helps(ensemble, time, mission))
    return {
        "time": time,
        "reliability": float(_mission_reliability(ensemble, [time], mission)[0]),
        "eti": ensemble.summary(np.exp(_by_draw(ensemble, time, mission)[:, 1]))["eti"],
        "yield": float(survivors),
        "reliability_without": without,
        "chance_it_helps": float(helps) if time > 0 and ensemble.is_uncertain else None,
    }


def _endless(ensemble: Ensemble, mission: float, without: float, practical: float) -> Answer:
    outcome = _outcome(ensemble, float(practical), mission, without)
    note = (
        "No finite burn-in is best: a longer one keeps raising the reliability of the units "
        f"that survive it. A burn-in of {practical:.3g} gives most of the gain: reliability "
        f"{outcome['reliability']:.4g} against {without:.4g}, with {outcome['yield']:.1%} of "
        "units surviving it."
    )
    answer: Answer = dict.fromkeys(outcome)
    return answer | {"reliability_without": without, "practical": outcome, "note": note}
