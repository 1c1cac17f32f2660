"""The burn-in that gives the survivors their best chance of lasting a mission."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.prediction.ensemble import Answer, Ensemble, Reply
from lifemix.prediction.lifetime import log_hazard

# Far beyond this, the average over draws rests on the one draw with the longest tail.
LEAST_YIELD = 0.01
_PRACTICAL_YIELD = 0.5
_MOST_OF_THE_GAIN = 0.9
_CONVINCING = 0.9  # chance that burn-in helps
_SEARCH_DRAWS = 4000
_ROUNDING = 1e-12


def best_burn_in(ensemble: Ensemble, mission: float) -> Reply:
    answer = _best(ensemble, mission)
    time = (answer.get("practical") or answer)["time"] or 0.0
    hazards = -_by_draw(ensemble, time, mission)[:, 1]
    return Reply(answer, ensemble, hazards, time + mission, is_from_new=True, scale=log_hazard)


def after_burn_in(ensemble: Ensemble, time: float, mission: float) -> Answer:
    """The reliability over the mission, of the units that survive a burn-in of this `time`."""
    return ensemble.summary(np.exp(_by_draw(ensemble, time, mission)[:, 1]))


def _best(ensemble: Ensemble, mission: float) -> Answer:
    search = ensemble.for_estimates().thinned(_SEARCH_DRAWS)
    grid = _candidates(search, mission)
    chances = _mission_reliability(search, grid, mission)
    best = int(chances.argmax())
    is_endless = (
        chances[-1] >= chances[best] * (1 - _ROUNDING) or _lasting_share(search) >= LEAST_YIELD
    )
    if is_endless and _can_help(search, grid[::-20], mission):
        return _endless(_outcome(ensemble, _practical(search, grid, chances), mission))
    if is_endless or chances[0] >= chances[best] * (1 - _ROUNDING):
        note = "Burn-in does not help: new units are the likeliest to last this mission."
        return _outcome(ensemble, 0.0, mission) | {"note": note}

    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda time: -_mission_reliability(ensemble.for_estimates(), [time], mission)[0],
        bounds=(grid[best - 1], grid[best + 1]),
        options={"xatol": 1e-7 * grid[best]},
    )
    answer = _outcome(ensemble, float(found.x), mission)
    return answer | ({"note": doubt.strip()} if (doubt := _doubt(answer)) else {})


def _doubt(outcome: Answer) -> str:
    chance = outcome["chance_it_helps"]
    if chance is None or chance >= _CONVINCING:
        return ""
    return f" The data do not settle that it helps: the chance that it does is {chance:.0%}."


def _candidates(ensemble: Ensemble, mission: float) -> Floats:
    """From no burn-in to the one that only `LEAST_YIELD` of the units that can fail survive."""
    curves, theta = ensemble.curves, ensemble.theta
    mortal = 1 - _lasting_share(ensemble)
    life = ensemble.future_time(
        lambda time: np.exp(curves.logcdf(theta, time)[:, 0]) / (mortal or 1.0), mission
    )
    first, last = np.clip([*map(life.quantile, (LEAST_YIELD, 1 - LEAST_YIELD))], 1e-280, 1e280)
    steps = [
        np.geomspace(1e-6 * min(first, max(mission, 1e-280)), last, 300),
        np.linspace(0, last, 100),
    ]
    return np.unique(np.concatenate(steps))


def _survival(ensemble: Ensemble, ages: ArrayLike) -> Floats:
    return np.minimum(ensemble.mean(np.exp(ensemble.curves.logsf(ensemble.theta, ages))), 1.0)


def _lasting_share(ensemble: Ensemble) -> float:
    return float(_survival(ensemble, math.inf)[0])


def _mission_reliability(ensemble: Ensemble, times: ArrayLike, mission: float) -> Floats:
    burn_ins = np.asarray(times, dtype=float)
    return _survival(ensemble, burn_ins + mission) / _survival(ensemble, burn_ins)


def _by_draw(ensemble: Ensemble, time: float, mission: float) -> Floats:
    """(draw, 2): the log chance of lasting the mission, when new and after the burn-in."""
    logs = ensemble.curves.logsf(ensemble.theta, [mission, time, time + mission])
    with np.errstate(invalid="ignore"):
        after = np.where(logs[:, 1] == -np.inf, -np.inf, logs[:, 2] - logs[:, 1])
    return np.column_stack([logs[:, 0], after])


def _helps(ensemble: Ensemble, time: float, mission: float) -> Floats:
    new, after = _by_draw(ensemble, time, mission).T
    return np.asarray(after > new * (1 - 1e-6), dtype=float)


def _can_help(ensemble: Ensemble, times: Floats, mission: float) -> bool:
    """The average also rises when burn-in only tests the unknown parameters. That is no gain."""
    return ensemble.has_immortals or any(_helps(ensemble, time, mission).any() for time in times)


def _outcome(ensemble: Ensemble, time: float, mission: float) -> Answer:
    without, after = _mission_reliability(ensemble.for_estimates(), [0.0, time], mission)
    helps = ensemble.mean(_helps(ensemble, time, mission))
    return {
        "time": time,
        "reliability": float(after),
        "eti": after_burn_in(ensemble, time, mission)["eti"],
        "yield": float(_survival(ensemble.for_estimates(), time)[0]),
        "reliability_without": float(without),
        "chance_it_helps": float(helps) if time > 0 else None,
    }


def _practical(ensemble: Ensemble, grid: Floats, chances: Floats) -> float:
    """The shortest burn-in with most of the gain that `_PRACTICAL_YIELD` allows."""
    allowed = chances[_survival(ensemble, grid) >= _PRACTICAL_YIELD]
    enough = chances[0] + _MOST_OF_THE_GAIN * (allowed.max() - chances[0])
    return float(grid[np.argmax(allowed >= enough)])


def _endless(practical: Answer) -> Answer:
    advice = "None that keeps half of the units helps."
    if practical["time"] > 0:
        advice = (
            f"A practical one is {practical['time']:.3g}: reliability "
            f"{practical['reliability']:.4g} against {practical['reliability_without']:.4g}, with "
            f"{practical['yield']:.1%} of units surviving it."
        ) + _doubt(practical)
    return dict.fromkeys(practical) | {
        "reliability_without": practical["reliability_without"],
        "practical": practical if practical["time"] > 0 else None,
        "note": "No finite burn-in is best: a very long one leaves ever more reliable units. "
        + advice,
    }
