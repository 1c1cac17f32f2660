"""Check what a user says about a model's parameters: fixed values and priors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lifemix.call_syntax import parse_call
from lifemix.errors import InputError, unknown_name
from lifemix.families import Parameter
from lifemix.model.effect_priors import SLOPE, lot_prior, slope_prior
from lifemix.model.formula import read_shared
from lifemix.model.life_priors import by_parameter, displaced, read_life_prior
from lifemix.model.priors import Prior, range_text, read_prior, read_weights_prior
from lifemix.model.pymc_priors import CustomPrior, as_text, read_dist

if TYPE_CHECKING:
    from lifemix.model.spec import Model


def unknown_parameter(name: object, known: Iterable[str]) -> InputError:
    choices = list(known)
    numbered = [choice for choice in choices if choice[:-1] == name and choice[-1].isdigit()]
    if len(numbered) > 1 and name != "p":
        return InputError(
            f"Each component has its own {name}: {', '.join(numbered)}. Name one of those, or "
            f"make them one parameter with --share {name}."
        )
    return unknown_name("parameter", str(name), choices)


def _mapping(given: object, what: str, example: str) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"`{what}` must map names to values, as in {example}, not be {given!r}.")
    return given or {}


def apart_from_life(shared: Any) -> tuple[Any, bool]:
    """The shared parameters, and whether the effects on life are shared too."""
    if not isinstance(shared, Iterable):
        return shared, False
    names = [shared] if isinstance(shared, str) else list(shared)
    return [name for name in names if name != "life"], "life" in names


def in_drawing_order(priors: Iterable[Prior]) -> list[Prior]:
    """The priors, ordered so that each follows those on which it is conditional."""
    waiting, ordered = list(priors), []
    while waiting:
        undrawn = {prior.names[0] for prior in waiting}
        ordered += [prior for prior in waiting if undrawn.isdisjoint(prior.names[1:])]
        waiting = [prior for prior in waiting if not undrawn.isdisjoint(prior.names[1:])]
        if len(waiting) == len(undrawn):
            raise InputError(f"The priors of {', '.join(sorted(undrawn))} depend on each other.")
    return ordered


def read_fixed(
    fixed: object, parameters: Mapping[str, Parameter], weights: Sequence[str]
) -> dict[str, float]:
    values = {}
    for name, given in _mapping(fixed, "fixed", "{'shape1': 2}").items():
        if name not in parameters:
            raise unknown_parameter(name, parameters)
        try:
            value = math.nan if isinstance(given, bool) else float(given)
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{name} cannot be fixed at {given!r}. Give a finite number.")
        parameter = parameters[name]
        closed = math.isfinite(parameter.high - parameter.low) and name not in weights
        ends = [parameter.low] * (closed or parameter.includes_low) + [parameter.high] * closed
        if not (parameter.low < value < parameter.high or value in ends):
            raise InputError(
                f"{name} cannot be fixed at {value:g}: it must be "
                f"{'strictly ' * (name in weights)}{range_text(parameter)}."
            )
        values[name] = value
    return {name: values[name] for name in parameters if name in values}


def implied_weight(fixed: Mapping[str, float], weights: Sequence[str]) -> dict[str, float]:
    """The one weight that is left when all the others are fixed."""
    left = [weight for weight in weights if weight not in fixed]
    total = math.fsum(fixed.get(weight, 0.0) for weight in weights)
    if weights and not left and abs(total - 1) > 1e-9:
        raise InputError(
            f"The fixed weights sum to {total:.10g}, not 1. Leave out {weights[-1]}: it is the "
            "remainder."
        )
    if left and total > 1 - 1e-15:
        raise InputError(
            f"The fixed weights sum to {total:g}, which leaves nothing for {', '.join(left)}. "
            "Lower them."
        )
    return {left[0]: 1 - total} if len(left) == 1 else {}


def read_priors(priors: object, model: Model) -> dict[str, Prior]:
    lots = [model.effects.by_name[name] for name in model.effects.lots]
    found = {lot.name: replace(lot_prior(lot), is_default=True) for lot in lots}
    stated = by_parameter(_mapping(priors, "priors", "{'p1': 'beta(2,8)'}"), model)
    for name, given in stated.items():
        key = "p1" if name == "p" and model.k == 2 and model.remainder else name
        if key in found:
            raise InputError("p and p1 both give the weights a prior. Keep one.")
        _require_prior_allowed(key, model)
        found[key] = attach_prior(given, name, model)
    return {name: found[name] for name in model.prior_names if name in found}


def _require_prior_allowed(name: str, model: Model) -> None:
    if name in model.prior_names:
        return
    if name in model.fixed or (name == "p" and model.weights):
        raise InputError(f"{name} is fixed, so it cannot have a prior. Give one or the other.")
    if name in model.weights and model.k == 2:
        raise InputError("p2 is the remainder, 1 - p1, so it has no prior of its own. Give p1 one.")
    if name in model.weights:
        raise InputError(
            f"With {model.k} components the weights take one prior together, not one on {name}. "
            f"Write p=dirichlet({','.join('1' * model.k)})."
        )
    if name in ("p", "p1", "p2") and not model.weights:
        raise InputError(f"{model.formula} is not a mixture, so it has no weight {name}.")
    raise unknown_parameter(name, model.prior_names)


def attach_prior(given: object, name: str, model: Model) -> Prior:
    """Text, a PyMC distribution or another model's prior, as the prior of `name`."""
    if isinstance(given, CustomPrior) and name != "p":
        parameter = model.parameter(name)
        if given.dist is None:
            return replace(given, names=(name,))
        return read_dist(given.dist, name, parameter)
    text = str(given) if isinstance(given, str | Prior) else as_text(given, name)
    if text and model.owners(name) and (on_life := read_life_prior(text, name, model)):
        return on_life
    if coefficient := model.effects.by_name.get(name):
        if coefficient.term.is_lot:
            return lot_prior(coefficient)
        if text and text.strip().startswith(SLOPE):
            return slope_prior(text, coefficient, model.effects)
    weight = name in model.weights or (name == "p" and model.remainder is not None)
    if weight and (name == "p" or (text and parse_call(text, "beta(2,8)").name == "beta")):
        unfixed = [each for each in model.weights if each not in model.fixed]
        return read_weights_prior(text or str(given), model.k, unfixed, model.free_weight)
    if text is None:
        return read_dist(given, name, model.parameter(name))
    powers = filter(None, model.exponents(name))
    return read_prior(text, name, model.parameter(name), list(dict.fromkeys(powers)))


def merge(
    model: Model,
    old_priors: Mapping[str, Prior],
    old_fixed: Mapping[str, float],
    priors: object,
    fixed: object,
    shared: Iterable[str],
) -> tuple[dict[str, Any], dict[str, float], tuple[str, ...]]:
    """The priors, fixed values and shared names of `model` once the new ones override them."""
    new_priors = _mapping(priors, "priors", "{'p1': 'beta(2,8)'}")
    new_fixed = _mapping(fixed, "fixed", "{'shape1': 2}")
    overridden = {*new_priors, *new_fixed, *displaced(new_priors, model)}
    if model.k == 2 and overridden & {"p", *model.weights}:
        overridden |= set(model.weights)
    if len(set(model.weights) - {*old_fixed, *new_fixed}) < 2 and model.weights:
        overridden |= set(model.weights) if "p" in new_priors else {"p"}
    old: dict[str, Any] = {
        name: said for name, said in {**old_priors, **old_fixed}.items() if name not in overridden
    }
    added = [name for name in read_shared(shared, model.components) if name not in model.shared]
    for name in added:
        numbered = [f"{name}{j + 1}" for j in range(model.k)]
        said = {old.pop(own) for own in numbered if own in old}
        if said and name not in overridden:
            if len(said) > 1:
                raise InputError(
                    f"The components have different priors or values for {name}. To share it, "
                    f"give {name} one prior or fix it."
                )
            old[name] = said.pop()
    return (
        {name: said for name, said in old.items() if isinstance(said, Prior)} | dict(new_priors),
        {name: said for name, said in old.items() if isinstance(said, float)} | dict(new_fixed),
        (*model.shared, *added),
    )
