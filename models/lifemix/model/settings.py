"""Check the priors that a user gives, and merge new priors and fixed values into a model's own."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from lifemix.call_syntax import parse_call
from lifemix.errors import InputError
from lifemix.model.effect_priors import SLOPE, lot_prior, slope_prior
from lifemix.model.effects import plain_name
from lifemix.model.formula import read_shared
from lifemix.model.life_priors import by_parameter, displaced, read_life_prior
from lifemix.model.priors import Prior, read_prior, read_weights_prior
from lifemix.model.pymc_priors import CustomPrior, as_text, read_dist
from lifemix.model.structure import Structure, by_name, unknown_parameter, with_full_names


@dataclass(frozen=True)
class Settings:
    """Priors and fixed values, under the names that the user typed."""

    priors: dict[str, Any] = field(default_factory=dict)
    fixed: dict[str, Any] = field(default_factory=dict)

    def __or__(self, other: Settings) -> Settings:
        return Settings(self.priors | other.priors, self.fixed | other.fixed)

    def keeping(self, is_kept: Callable[[str], bool]) -> Settings:
        return Settings(
            {name: prior for name, prior in self.priors.items() if is_kept(name)},
            {name: value for name, value in self.fixed.items() if is_kept(name)},
        )


def apart_from_life(shared: Any) -> tuple[Any, bool]:
    """Split `shared` into the parameters' names, and whether `life` was among them."""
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


def read_priors(priors: object, model: Structure) -> dict[str, Prior]:
    """The priors that a user gave, and those of random lots, in the order of the parameters."""
    found = {name: lot_prior(model.effects.by_name[name]) for name in model.effects.lots}
    stated = by_parameter(with_full_names(by_name(priors, "priors"), model.effects), model)
    for name, given in stated.items():
        key = "p1" if name == "p" and model.k == 2 and model.remainder else name
        if key in found:
            raise InputError("p and p1 both give the weights a prior. Keep one.")
        _require_prior_allowed(key, model)
        found[key] = attach_prior(given, name, model)
    return {name: found[name] for name in model.prior_names if name in found}


def _require_prior_allowed(name: str, model: Structure) -> None:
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


def attach_prior(given: object, name: str, model: Structure) -> Prior:
    """Text, a PyMC distribution or another model's prior, as the prior of `name`."""
    if isinstance(given, CustomPrior) and name != "p":
        parameter = model.parameter(name)
        if given.dist is None:
            return replace(given, names=(name,))
        return read_dist(given.dist, name, parameter)
    text = as_text(given, name)
    if text and model.owners(name) and (on_life := read_life_prior(text, name, model)):
        return on_life
    if name in model.effects.by_name and text and text.strip().startswith(SLOPE):
        return slope_prior(text, name, model.effects)
    weight = name in model.weights or (name == "p" and model.remainder is not None)
    if weight and (name == "p" or (text and parse_call(text, "beta(2,8)").name == "beta")):
        unfixed = [each for each in model.weights if each not in model.fixed]
        return read_weights_prior(text or str(given), model.k, unfixed, model.free_weight)
    if text is None:
        return read_dist(given, name, model.parameter(name))
    powers = filter(None, model.exponents(name))
    return read_prior(text, name, model.parameter(name), list(dict.fromkeys(powers)))


def merge(
    model: Structure, old: Settings, priors: object, fixed: object, shared: Iterable[str]
) -> tuple[Settings, tuple[str, ...]]:
    """The settings and shared names of `model`, once the new ones override its `old` ones."""
    new = Settings(by_name(priors, "priors"), by_name(fixed, "fixed"))
    named = (*new.priors, *new.fixed, *displaced(new.priors, model))
    overridden = {plain_name(str(name)) for name in named}
    if model.k == 2 and overridden & {"p", *model.weights}:
        overridden |= set(model.weights)
    if len(set(model.weights) - {*old.fixed, *new.fixed}) < 2 and model.weights:
        overridden |= set(model.weights) if "p" in new.priors else {"p"}
    kept = old.keeping(lambda name: plain_name(name) not in overridden)
    added = [name for name in read_shared(shared, model.components) if name not in model.shared]
    for name in added:
        numbered = [f"{name}{j + 1}" for j in range(model.k)]
        own_priors = {kept.priors.pop(own) for own in numbered if own in kept.priors}
        own_values = {kept.fixed.pop(own) for own in numbered if own in kept.fixed}
        if plain_name(name) in overridden:
            continue
        if len(own_priors | own_values) > 1:
            raise InputError(
                f"The components have different priors or values for {name}. To share it, "
                f"give {name} one prior or fix it."
            )
        if own_priors:
            kept.priors[name] = own_priors.pop()
        if own_values:
            kept.fixed[name] = own_values.pop()
    return kept | new, (*model.shared, *added)
