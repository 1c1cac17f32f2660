"""What is known of a model's parameters before the test: guesses, priors or an earlier fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats import Scope, kind_of
from lifemix.errors import Caveat, InputError
from lifemix.model.coordinates import Coordinates
from lifemix.model.designs import bound_to_scheme
from lifemix.model.effects import plain_name
from lifemix.model.priors import Prior
from lifemix.model.spec import Model
from lifemix.planning.quasi_random import prior_draws
from lifemix.results.result import Result
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.built_in import Type1
from lifemix.rows.schemes.conditions import Condition, Conditions, number_or_word
from lifemix.words import quoted, series

_CENTRE_DRAWS = 1024  # enough to place a median within a few thousandths of an sd
_WEIGHTED_DRAWS = 2**15  # equally weighted draws, resampled from a weighted posterior


@dataclass(frozen=True, eq=False)
class Belief:
    """A distribution over `model.free`, the parameters that the test's analysis will estimate."""

    model: Model  # without priors
    seed: int
    guessed: Model | None = None  # the model with its priors, and with each guess fixed
    fit: Result | None = None  # or else the fit whose posterior is the belief
    _cache: dict[int, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def stated(
        cls,
        model: Model,
        assumed: Mapping[str, Any],
        conditions: Sequence[Mapping[str, Any]],
        reference: Mapping[str, Any] | None,
        seed: int,
    ) -> Belief:
        """The belief from guesses and priors. `conditions` are all that the plan uses."""
        _refuse_lots(model)
        fixed = model.to_dict()["fixed"]  # with the coefficients, which have no names yet
        known = {plain_name(name) for name in (*fixed, *model.fixed)}
        for name in assumed:
            if plain_name(str(name)) in known:
                raise InputError(
                    f"{name} is both fixed and assumed. Use --fix if the analysis will take it as "
                    "known, or --assume if the test will estimate it."
                )
        try:
            guessed = model.replace(fixed=assumed) if assumed else model
        except InputError as error:
            raise InputError(f"In --assume: {error}") from None
        if model.effects or reference:
            guessed = bound_to_scheme(guessed, _one_unit_at(conditions), reference)
        estimated = Model(
            model.components,
            fixed=fixed,
            shared=model.all_shared,
            competing=model.competing,
            effects=guessed.effects,
        )
        return cls(estimated, seed, guessed=guessed)

    @classmethod
    def after(cls, fit: Result, seed: int) -> Belief:
        """The belief that is the posterior of an earlier fit."""
        _refuse_lots(fit.model)
        return cls(fit.model.given(None).without_priors(), seed, fit=fit)

    @property
    def assumed(self) -> dict[str, float]:
        """The parameters of which there is a single guess."""
        guesses = self.guessed.fixed if self.guessed else {}
        return {name: guesses[name] for name in self.model.free if name in guesses}

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors that were stated, and that can be drawn from."""
        priors = self.guessed.priors if self.guessed else {}
        return {
            name: each for name, each in priors.items() if each.is_proper and not each.is_default
        }

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """The earlier fit's warnings that put all of its posterior in doubt."""
        warnings = self.fit.warnings if self.fit else ()
        return tuple(each for each in warnings if kind_of(each.code).scope is Scope.EVERY_ANSWER)

    @property
    def lacking(self) -> tuple[str, ...]:
        """The parameters that have neither a guess nor a proper prior."""
        needed = self.guessed.prior_names if self.guessed else ()
        return tuple(name for name in needed if name not in self.priors)

    @property
    def is_certain(self) -> bool:
        """Whether the belief is a single point."""
        return self.guessed is not None and not self.guessed.free

    def require_complete(self) -> None:
        if not (lacking := self.lacking):
            return
        first = "p1" if lacking[0] == "p" else lacking[0]
        raise InputError(
            f"A plan needs to know something of {series(lacking)}, and has no default priors. "
            f"Give {'each' if lacking[1:] else 'it'} a guess (--assume {quoted(f'{first}=VALUE')}"
            f"), a proper prior (--prior {quoted(f'{lacking[0]}=PRIOR')}) or a known value (--fix "
            f"{quoted(f'{first}=VALUE')}), or start from an earlier fit with --from RUN."
        )

    def draws(self, most: int) -> Floats:
        """Up to `most` equally likely values of the free parameters, one row a draw.

        `most` is a power of two. The first rows alone are also a fair sample. A belief that is
        certain has one draw.
        """
        if (guessed := self.guessed) is None:
            return self._posterior[:most]
        self.require_complete()
        count = 1 if self.is_certain else most
        if count not in self._cache:
            own = prior_draws(guessed, count, self.seed) if guessed.free else np.empty((1, 0))
            values, free = guessed.values(own), self.model.free
            self._cache[count] = np.array([values[name] for name in free]).T.reshape(count, -1)
        return self._cache[count]

    @cached_property
    def centre(self) -> Floats:
        """One typical value of the free parameters: the median of each, or the fit's estimate."""
        if self.fit is not None:
            return self.fit.inference.point
        draws = self.draws(_CENTRE_DRAWS)
        if self.is_certain:
            return np.asarray(draws[0])
        # Weights are taken as log odds, or their medians might sum to more than 1.
        medians = self.to_natural(np.median(self.to_unconstrained(draws), axis=0))
        pairs = zip(self.model.free, medians, strict=True)
        return np.array([self.assumed.get(name, median) for name, median in pairs])

    def to_unconstrained(self, theta: Floats) -> Floats:
        coordinates = Coordinates.of(self.model)
        return coordinates.to_free(theta, np.array(coordinates.numbers_of(self.model)))

    def to_natural(self, points: Floats) -> Floats:
        coordinates = Coordinates.of(self.model)
        return coordinates.to_natural(points, np.array(coordinates.numbers_of(self.model)))

    @cached_property
    def _posterior(self) -> Floats:
        """The earlier fit's draws with equal weights, mixed so that the first are typical."""
        assert self.fit is not None
        theta, weights = self.fit.uncertainty()
        # Neither order follows the seed, so that one fit always gives one plan.
        if np.ptp(weights) == 0:
            return theta[np.random.default_rng(0).permutation(len(theta))]
        # Multiples of the golden ratio are spread evenly, however few of them are taken.
        shares = (0.5 + np.arange(_WEIGHTED_DRAWS) * (5**0.5 - 1) / 2) % 1
        reached = np.cumsum(weights)
        return np.asarray(theta[np.searchsorted(reached, shares * reached[-1])])


def _one_unit_at(conditions: Sequence[Mapping[str, Any]]) -> Scheme:
    """A scheme that only serves to tell the model which conditions there are."""
    distinct: list[Condition] = []
    for typed in conditions:
        condition = {name: number_or_word(value) for name, value in typed.items()}
        if condition not in distinct:
            distinct.append(condition)
    test = Type1(1, 1.0)
    return Conditions((test,) * len(distinct), tuple(distinct)) if distinct else test


def _refuse_lots(model: Model) -> None:
    if model.effects.has_lots:
        raise InputError(
            "A plan treats its units as independent, and units from random lots are not. Leave "
            "the lots out of the model, or give each its own coefficient with factor(COLUMN)."
        )
