"""A prior on a life such as B10, in place of the one on a family's scale.

A family's parameters divide into a size, which stretches all its lives alike, and a form, which has
no unit. A B-life is the size times the B-life at size 1, so the change of variable from the B-life
to the scale has a simple Jacobian.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families import Family, Parameter
from lifemix.families.b_lives import log_b_life, log_b_lives
from lifemix.families.logspace import Tensor, pt
from lifemix.model.prior_kinds import KINDS
from lifemix.model.priors import Known, Prior, Size, read_prior
from lifemix.model.pymc_priors import as_text
from lifemix.model.structure import Structure

_LIFE = re.compile(r"[bB](\d+(?:\.\d+)?)(?:_(\d+))?")
_STATED = re.compile(rf"\s*({_LIFE.pattern})\s*=(?P<prior>.*)", re.DOTALL)
_FOLLOWS = "follows "
# A second parameter with a time unit is part of the form: its ratio to the size is lognormal,
# with this mu and sigma.
_RATIOS = {"weibull3": (-0.5, 1.5), "inverse_gaussian": (1.0, 2.0), "gev": (1.5, 1.3)}
_ANY_RATIO = (0.0, 2.0)


@dataclass(frozen=True, repr=False, kw_only=True)
class LifePrior(Prior):
    """A prior stated on a B-life. `names` are the scale and then the family's other parameters."""

    of_life: Prior
    percent: float
    life: str = field(compare=False)  # such as b10_2
    family: Family = field(compare=False)
    own_names: tuple[str, ...] = field(compare=False)  # in the family's order

    def __str__(self) -> str:
        return f"{self.life}={self.of_life}"

    @property
    def structure(self) -> str:
        form = f"{self.percent!r}:{self.family.fingerprint}:{','.join(self.own_names)}"
        return f"life:{form}:{self.of_life.structure}"

    @property
    def settings(self) -> tuple[float, ...]:
        return self.of_life.settings

    @property
    def scale(self) -> Parameter:
        return self.family.parameters[self.own_names.index(self.names[0])]

    def log_density(self, values: Mapping[str, Tensor], settings: Sequence[Tensor]) -> Tensor:
        scale, form = values[self.names[0]], {name: values[name] for name in self.own_names}
        if self.scale.log_time:
            log_size, total = scale, 0.0
        else:
            power = self._power(values)
            log_size, total = pt.log(scale) / power, -pt.log(scale) - pt.log(pt.abs(power))
        for name, power in self._followers().items():
            form[name] = pt.exp(pt.log(values[name]) - power * log_size)
            ratio, ends = KINDS["lognormal"], (0.0, math.inf)
            total += ratio.kernel(form[name], *map(np.float64, self._ratio)) - power * log_size
            total -= np.float64(ratio.log_area(*ends, *self._ratio))
        form[self.names[0]] = pt.constant(float(not self.scale.log_time), dtype="float64")
        log_life = log_size + log_b_life(self.family, self.percent / 100, list(form.values()))
        life = {self.of_life.names[0]: pt.exp(log_life)}
        return total + log_life + self.of_life.log_density(life, settings)

    def draw(self, rng: np.random.Generator, size: Size, known: Known) -> dict[str, Floats]:
        (lives,) = self.of_life.draw(rng, size, known).values()
        followers = self._followers()
        ratios = {name: rng.lognormal(*self._ratio, size) for name in followers}
        form = {**known, **ratios, self.names[0]: float(not self.scale.log_time)}
        own = log_b_lives(self.family, self.percent / 100, [form[name] for name in self.own_names])
        with np.errstate(all="ignore"):
            log_size = np.log(lives) - own
            scale = log_size if self.scale.log_time else np.exp(self._power(known) * log_size)
            sized = {name: ratios[name] * np.exp(k * log_size) for name, k in followers.items()}
        return {self.names[0]: scale, **sized}

    def _power(self, values: Mapping[str, Any]) -> Any:
        """The power to which the size is raised to give the scale parameter."""
        if not self.scale.rate_of:
            return np.float64(self.scale.time_power)
        own = [parameter.name for parameter in self.family.parameters]
        return -values[self.own_names[own.index(self.scale.rate_of)]]

    def _followers(self) -> dict[str, float]:
        """The other parameters that have a time unit, each with its power of time."""
        pairs = zip(self.own_names, self.family.parameters, strict=True)
        return {name: p.time_power for name, p in pairs if p.time_power and name != self.names[0]}

    @property
    def _ratio(self) -> tuple[float, float]:
        return _RATIOS.get(self.family.fingerprint, _ANY_RATIO)


@dataclass(frozen=True, repr=False)
class FollowerPrior(Prior):
    """A placeholder for a parameter whose prior is part of another parameter's `LifePrior`."""

    life: str = field(default="", compare=False)

    def __str__(self) -> str:
        return f"{_FOLLOWS}{self.life}"

    def _kernel(self, values: Sequence[Tensor], arguments: Sequence[Tensor]) -> Tensor:
        return pt.zeros_like(values[0])

    def draw(self, rng: np.random.Generator, size: Size, known: Known) -> dict[str, Floats]:
        return {}


def by_parameter(priors: Mapping[str, Any], model: Structure) -> dict[str, Any]:
    """`priors`, with a prior on a B-life listed under the parameters that it replaces."""
    found = {name: given for name, given in priors.items() if not _text(given).startswith(_FOLLOWS)}
    for name, given in list(found.items()):
        stated = _STATED.fullmatch(_text(given))
        if stated and model.owners(name):
            life, text = stated[1], stated["prior"]
        elif isinstance(name, str) and _LIFE.fullmatch(name) and not model.owners(name):
            life, text = name.lower(), as_text(given, name)
        else:
            continue
        if text is None:
            raise InputError(f"Write the prior of {life} as text, such as 'between(1000,5000)'.")
        del found[name]
        scale, *followers = _replaced(life, model)
        for own in (scale, *followers):
            if own in found or own in model.fixed:
                state = "has a prior too" if own in found else "is fixed"
                raise InputError(
                    f"The prior on {life} takes the place of one on {own}, but {own} {state}. "
                    "Give one or the other."
                )
            found[own] = f"{life}={text}" if own == scale else f"{_FOLLOWS}{life}"
    return found


def displaced(priors: Mapping[str, Any], model: Structure) -> set[str]:
    """The parameters whose priors are replaced by any prior on a B-life among `priors`."""
    lives = (n for n in priors if _LIFE.fullmatch(str(n)) and not model.owners(n))
    return {own for life in lives for own in _replaced(life, model)}


def read_life_prior(text: str, name: str, model: Structure) -> Prior | None:
    """The prior of `name`, if `text` is one that `by_parameter` wrote, and otherwise None."""
    if text.startswith(_FOLLOWS):
        life = text.removeprefix(_FOLLOWS)
        return FollowerPrior("follows", (), 0.0, math.inf, 0.0, (name,), life=life)
    if not (stated := _STATED.fullmatch(text)):
        return None
    life, scale = stated[1], model.parameter(name)
    j, of_life = _component(life, model), read_prior(stated["prior"], life, Parameter(life))
    own = model.component_names[j]
    return LifePrior(
        "life",
        (),
        scale.low,
        scale.high,
        of_life.log_area,
        (name, *(other for other in own if other != name)),
        of_life=of_life,
        percent=float(stated[2]),
        life=life,
        family=model.components[j],
        own_names=own,
    )


def as_typed(name: str, prior: Prior) -> str:
    """A prior as a user would type it: `shape=gamma(2,1)`, or `b10=flat` for a scale."""
    return str(prior) if isinstance(prior, LifePrior) else f"{name}={prior}"


def _text(given: object) -> str:
    return str(given) if isinstance(given, str | Prior) else ""


def _component(life: str, model: Structure) -> int:
    """The component, counted from 0, to which a name such as b10_2 refers."""
    stem, _, number = life.partition("_")
    if not 0 < float(stem[1:]) < 100:
        raise InputError(f"In {life}, the percentage that has failed must be between 0 and 100.")
    if (j := int(number or model.k == 1) - 1) not in model.mortal:
        choices = " or ".join(f"{stem}_{i + 1}" for i in model.mortal) if model.k > 1 else stem
        raise InputError(
            f"A prior on {stem} is for one component of {model.formula} that can fail. "
            f"Write {choices}, not {life}."
        )
    return j


def _replaced(life: str, model: Structure) -> list[str]:
    """The scale of a component, and then its other parameters that have a time unit."""
    j = _component(life, model)
    family = model.components[j]
    pairs = zip(model.component_names[j], family.parameters, strict=True)
    timed = [(name, p) for name, p in pairs if p.has_time_unit]
    timed.sort(key=lambda pair: pair[1].name != "scale")
    is_plain = all(p.high == math.inf and p.low <= 0 for _, p in timed)
    is_plain &= all(p.time_power for _, p in timed[1:])
    if not timed or not is_plain:
        raise InputError(
            f"{family.name} has no scale or rate whose place a prior on {life} could take. Give "
            f"priors to {', '.join(model.component_names[j])} instead."
        )
    return [name for name, _ in timed]
