"""Analytic rules for when an improper prior gives an improper posterior.

Each rule follows a route to infinity in the logs of the parameters. After a distance t along it,
the prior has grown by exp(growth t) and the likelihood has fallen by at most exp(-decay t). The
posterior is improper if growth >= decay. What no rule covers is left to a numerical search.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.model.life_priors import LifePrior
from lifemix.model.priors import Prior
from lifemix.model.spec import Model
from lifemix.rows.table import Data


@dataclass(frozen=True)
class Fault:
    """Why a posterior is improper."""

    names: tuple[str, ...]  # the parameters that run off
    reason: str


@dataclass(frozen=True, eq=False)
class Tally:
    """The numbers of failures and of survivors, indexed by label from 0 (unlabelled) to k."""

    failures: Floats
    survivors: Floats
    truncated: float = 0.0  # the number of right-truncated failures

    @classmethod
    def of(cls, data: Data, k: int) -> Tally:
        kinds = (~data.is_censored, data.is_censored)
        sums = (np.bincount(data.component, data.count * kind, k + 1) for kind in kinds)
        failures, survivors = (each.astype(float) for each in sums)
        return cls(failures, survivors, float(data.count @ (np.isfinite(data.horizon) & kinds[0])))


@dataclass(frozen=True)
class Route:
    """One way in which a family's parameters can run off to the ends of their ranges."""

    moves: Mapping[str, int]  # +1 towards infinity, -1 towards 0
    decay: float | str = 1.0  # per unit; a string names the parameter that is the rate
    lives: str = "lengthen"  # or "shorten", or "settle" on the `limit` distribution
    limit: str = ""


def _lomax_routes(rate: str) -> tuple[Route, ...]:
    return (
        Route({"alpha": 1, rate: -1}, 0.0, "settle", "exponential"),
        Route({rate: 1}, "alpha", "shorten"),
        Route({rate: -1}),
        Route({"alpha": -1}),
    )


ROUTES: dict[str, tuple[Route, ...]] = {
    "weibull": (Route({"scale": 1}, "shape"),),
    "loglogistic": (Route({"scale": 1}, "shape"),),
    "burr12": (Route({"scale": 1}, "c"),),
    "inverse_weibull": (Route({"scale": -1}, "shape", "shorten"),),
    "gompertz": (Route({"scale": 1}), Route({"eta": 1, "scale": 1}, 0.0, "settle", "exponential")),
    "chen": (Route({"lam": -1}),),
    "inverse_gaussian": (Route({"mean": 1}, 0.0, "settle", "Levy"),),
    "gamma": (Route({"scale": 1}, "shape"),),
    "exponential": (Route({"scale": 1}),),
    "weibull_rate": (Route({"alpha": -1}),),
    "lomax": _lomax_routes("theta"),
    "transmuted_lomax": _lomax_routes("beta"),
    "generalized_exponential": (Route({"lam": -1}, "alpha"),),
    "exponentiated_pareto": (Route({"lam": -1}, "alpha"),),
    "inverse_compound_rayleigh": (
        Route({"lam": 1, "beta": 1}, 0.0, "settle", "inverse Rayleigh"),
        Route({"beta": -1}, "lam"),
        Route({"beta": 1}, 1.0, "shorten"),
        Route({"lam": -1}, 1.0, "shorten"),
    ),
    "inverse_chen": (Route({"lam": -1}, 1.0, "shorten"),),
    "lindley": (Route({"theta": -1}, 2.0),),
}


def known_fault(model: Model, tally: Tally) -> Fault | None:
    """Why the posterior is improper, if one of the rules proves that it is."""
    return _unneeded_component(model, tally) or next(_improper_routes(model, tally), None)


def _unneeded_component(model: Model, tally: Tally) -> Fault | None:
    """The fault, if a mixture can explain every row without a component of improper prior."""
    if not model.weights:
        return None
    labelled = (tally.failures + tally.survivors)[1:] > 0
    mortal = set(model.mortal)
    names = []
    for name, prior in model.priors.items():
        owners = _owners(model, name)
        others = mortal - set(owners) if tally.failures[0] else set(range(model.k)) - set(owners)
        if not prior.is_proper and others and not labelled[owners].any():
            names.append(name)
    if not names:
        return None
    reason = "the failures have no labels"
    if labelled.any():
        whose = "their" if len(names) > 1 else "its"
        reason = f"no unit is labelled as belonging to {whose} component"
    return Fault(
        tuple(names),
        f"{reason}, so a component may have produced none of the failures, and then nothing limits "
        "its parameters",
    )


def _owners(model: Model, name: str) -> list[int]:
    """The components whose labelled units inform the parameter `name`."""
    if name in model.weights:
        return [0]
    if name not in model.effects.parameters:
        return list(model.owners(name))
    return [j for j in range(model.k) if name in model.own_coefficients(j)] or list(range(model.k))


def _improper_routes(model: Model, tally: Tally) -> Iterator[Fault]:
    """A fault for each route along which the prior grows as fast as the likelihood falls."""
    for j, family in enumerate(model.components):
        for route in _routes(model, j):
            moves, moved = _all_moves(model, j, route)
            if not moves or any(name not in model.priors for name in moves):
                continue
            growth = sum(_growth_along(prior, moves, route) for prior in model.priors.values())
            is_improper = not all(model.priors[name].is_proper for name in moves)
            if is_improper and growth >= _decay(model, moved, tally):
                reason = _reason(model, family.name, moves, moved)
                if route.lives == "lengthen" and tally.truncated == tally.failures.sum() > 0:
                    reason = "units listed only for failing in time cannot rule out endless lives"
                yield Fault(tuple(moves), reason)


def _routes(model: Model, j: int) -> tuple[Route, ...]:
    family = model.components[j]
    return ROUTES.get(family.name, ()) if family.is_built_in else ()


def _all_moves(model: Model, first: int, route: Route) -> tuple[dict[str, int], dict[int, Route]]:
    """The parameters that move along a route, and the route of each component that moves.

    A shared parameter moves every component that has it. Both results are empty if one of those has
    no matching route.
    """
    moves: dict[str, int] = {}
    moved, waiting = {first: route}, [first]
    while waiting:
        j = waiting.pop()
        for own, step in moved[j].moves.items():
            name = model.name_in(j, own)
            moves[name] = step
            for other in set(model.owners(name)) - set(moved):
                matching = [
                    each
                    for each in _routes(model, other)
                    if each.lives == route.lives and each.moves.get(own) == step
                ]
                if not matching:
                    return {}, {}
                moved[other] = matching[0]
                waiting.append(other)
    return moves, moved


def _growth_along(prior: Prior, moves: Mapping[str, int], route: Route) -> float:
    """The rate at which one prior's log density grows along a route."""
    own, *others = prior.names
    if not isinstance(prior, LifePrior):
        return _growth(prior, moves[own]) if own in moves else 0.0
    stays_put = route.lives == "settle" and len(moves) > 1
    if stays_put or moves.keys().isdisjoint(prior.names):
        return 0.0
    power = prior.scale.time_power
    is_plain = route.lives != "settle" and moves.keys().isdisjoint(others)
    if not (is_plain and (power or prior.of_life.kind == "reciprocal")):
        return -math.inf  # the life runs off at a pace that no rule knows, so the search decides
    return _growth(prior.of_life, 1 if route.lives == "lengthen" else -1) / abs(power or 1)


def _growth(prior: Prior, step: int) -> float:
    """The slope of the prior's log density in the log of the parameter, far along a step."""
    if (prior.high < math.inf) if step > 0 else (prior.low > 0):
        return -math.inf
    if not prior.is_proper:
        return step if prior.kind == "flat" else 0.0
    if prior.kind in (("gamma", "beta") if step < 0 else ("inverse_gamma",)):
        return -prior.arguments[0]
    if step < 0 and prior.kind in ("uniform", "normal", "halfnormal"):
        return -1.0
    return -math.inf


def _decay(model: Model, moved: Mapping[int, Route], tally: Tally) -> float:
    """The rate at which the log-likelihood falls along the components' routes.

    An unlabelled unit counts at the lowest rate of any component that it could belong to.
    """
    lives = next(iter(moved.values())).lives
    rates = np.zeros(model.k)
    for j, route in moved.items():
        rates[j] = _lowest(model, j, route.decay) if isinstance(route.decay, str) else route.decay
        if model.components[j].fingerprint == "transmuted_lomax":  # at lam = ±1 one tail is squared
            rates[j] *= 1 + (abs(model.fixed.get(model.name_in(j, "lam"), 0.0)) == 1)
    if lives == "shorten" and model.competing:  # every unit has to survive every risk
        return float((tally.failures + tally.survivors).sum() * rates.sum())
    decay = tally.failures @ np.append(rates[list(model.mortal)].min(), rates)
    if lives == "lengthen":  # under right truncation the denominator F(τ) falls too
        decay -= tally.truncated * rates[list(model.mortal)].min()
    if lives == "shorten":
        decay += tally.survivors @ np.append(rates.min(), rates)
    return float(decay)


def _lowest(model: Model, j: int, own: str) -> float:
    """A parameter's fixed value, or else a value just above its lower bound."""
    name = model.name_in(j, own)
    return model.fixed[name] if name in model.fixed else model.bounds(name)[0] + 1e-15


def _reason(model: Model, family: str, moves: Mapping[str, int], moved: Mapping[int, Route]) -> str:
    """The clause of the error message that says how the parameters run off."""
    going = " and ".join(
        f"{name} {'grows' if step > 0 else 'shrinks'}" for name, step in moves.items()
    )
    j, route = next(iter(moved.items()))
    if route.lives == "settle":
        return (
            f"as {going}, {family} turns into the {route.limit} distribution, which no data can "
            "rule out entirely, and the prior gives that limit infinite weight"
        )
    if isinstance(route.decay, str) and min(moves.values()) > 0:
        power = model.name_in(j, route.decay)
        if power not in model.fixed:
            return (
                f"where {power} is small, the likelihood hardly falls as {going} without limit, "
                "and a flat prior gives those values infinite weight"
            )
    return f"there are too few failures to rule out that {going} without limit"
