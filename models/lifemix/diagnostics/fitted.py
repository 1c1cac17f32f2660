"""A fit as the checks see it: the pieces that they share, each worked out once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats, finite_rows
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.contract import Inference, Options
from lifemix.inference.resampling import spaced
from lifemix.model.spec import Model
from lifemix.rows.table import Data
from lifemix.words import rough_number

_MOST_DRAWS = 4000
_FEW_DRAWS = 40


@dataclass(frozen=True, eq=False)
class Fitted:
    inference: Inference
    data: Data
    compact: Data
    options: Options

    @property
    def model(self) -> Model:
        return self.inference.model

    @property
    def uses_priors(self) -> bool:
        return self.inference.uses_priors

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.model)

    @cached_property
    def target(self) -> Target:
        return Target(self.model, self.compact)

    @cached_property
    def draws(self) -> Floats:
        """(draw, free parameter), of equal weight, chain after chain."""
        draws, weights = self.inference.draws, self.inference.weights
        draws = draws.reshape(-1, draws.shape[-1])
        if weights is None:
            draws = spaced(draws, _MOST_DRAWS)
        else:
            chances = weights.ravel() / weights.sum()
            draws = draws[self.options.rng("checks").choice(len(draws), _MOST_DRAWS, p=chances)]
        return finite_rows(draws)

    @cached_property
    def typical(self) -> Floats:
        """A few posterior draws. A normal approximation's may fit badly, so it gives its centre."""
        if len(self.draws) and self.inference.draws_from in ("posterior", "quadrature"):
            return spaced(self.draws, _FEW_DRAWS)
        return np.atleast_2d(self.inference.point)

    @cached_property
    def failed_rows(self) -> Data:
        return self.compact.take(~self.compact.is_censored)

    @cached_property
    def membership(self) -> Floats:
        """(row of `failed_rows`, component)."""
        return self.membership_of(self.failed_rows)

    @cached_property
    def own_failures(self) -> Floats:
        """How many of the failures each component explains."""
        return np.asarray(self.failed_rows.count @ self.membership)

    def membership_of(self, rows: Data) -> Floats:
        if self.model.k == 1:
            return np.ones((len(rows), 1))
        if self.model.effects and not rows.covariates:
            rows = self._with_conditions(rows)
        theta = spaced(self.typical, max(1, 200_000 // max(len(rows), 1)))
        return np.asarray(np.nan_to_num(self.curves.membership(theta, rows)).mean(axis=0))

    def _with_conditions(self, failures: Data) -> Data:
        """Each under the condition of the largest row of the data that failed at its time."""
        data = self.data
        count = data.count * data.is_exact
        like = np.array([np.argmax(count * (data.lower == time)) for time in failures.lower])
        return replace(failures, covariates=data.take(like).covariates)

    def component_name(self, j: int) -> str:
        """`component 2 (wear)`, counted from 0; `the model` if it is the only one."""
        return "the model" if self.model.k == 1 else self.data.component_name(j + 1)

    def time_text(self, time: float) -> str:
        return self.with_unit(rough_number(time))

    def with_unit(self, text: str) -> str:
        unit = self.data.unit
        if not unit:
            return text
        return f"{text} {unit}" if unit.isalpha() else f"{text} ({unit})"  # such as 1000 h
