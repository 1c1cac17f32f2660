"""`Check`, a diagnostic test, and `Fitted`, the fit that each check is given."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats, finite_rows
from lifemix.caveats.base import Evidence
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.contract import Inference, Options
from lifemix.inference.resampling import evenly_spaced
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_MOST_DRAWS = 4000  # enough for the ends of a 95% interval
_FEW_DRAWS = 40  # enough for an average over the posterior


@dataclass(frozen=True)
class Check:
    """A test of a fit, which returns the evidence for one warning or None."""

    run: Callable[[Fitted], Evidence | None]
    order: int = 100  # lower ones are shown first
    is_quick: bool = False  # it also runs on the approximate posteriors of a comparison
    hides: tuple[str, ...] = ()  # the codes of other checks that its warning makes redundant


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit, with the quantities that several checks need, each computed once."""

    inference: Inference
    data: Data  # every row
    compact: Data  # the rows that were fitted, which are fewer if the data were compressed
    options: Options

    @property
    def model(self) -> Model:
        return self.inference.model

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.model)

    @cached_property
    def target(self) -> Target:
        return Target(self.model, self.compact)

    @cached_property
    def draws(self) -> Floats:
        """Equally weighted, finite draws as (draw, free parameter)."""
        draws, weights = self.inference.draws, self.inference.weights
        draws = draws.reshape(-1, draws.shape[-1])
        if weights is None:
            draws = evenly_spaced(draws, _MOST_DRAWS)
        else:
            chances = weights.ravel() / weights.sum()
            draws = draws[self.options.rng("checks").choice(len(draws), _MOST_DRAWS, p=chances)]
        return finite_rows(draws)

    @cached_property
    def typical(self) -> Floats:
        """A few posterior draws, or the estimate alone if the draws are only approximate."""
        if len(self.draws) and self.inference.draws_from in ("posterior", "quadrature"):
            return evenly_spaced(self.draws, _FEW_DRAWS)
        return np.atleast_2d(self.inference.point)

    @cached_property
    def failed_rows(self) -> Data:
        return self.compact.take(~self.compact.is_censored)

    @cached_property
    def membership(self) -> Floats:
        """The probability that each component caused each failure, as (failed row, component)."""
        return self.membership_of(self.failed_rows)

    @cached_property
    def own_failures(self) -> Floats:
        """The expected number of the observed failures that each component caused."""
        return np.asarray(self.failed_rows.count @ self.membership)

    def membership_of(self, rows: Data) -> Floats:
        """The posterior probability of each component for these rows, as (row, component)."""
        if self.model.k == 1:
            return np.ones((len(rows), 1))
        if self.model.effects and not rows.covariates:
            # Each row takes the covariates of the largest row of the data that failed at its time.
            data, count = self.data, self.data.count * self.data.is_exact
            like = np.array([np.argmax(count * (data.lower == time)) for time in rows.lower])
            rows = replace(rows, covariates=data.take(like).covariates)
        theta = evenly_spaced(self.typical, max(1, 200_000 // max(len(rows), 1)))
        return np.asarray(np.nan_to_num(self.curves.membership(theta, rows)).mean(axis=0))

    def component_name(self, j: int) -> str:
        """The name of component `j` (from 0): `component 2 (wear)`, or `the model` if alone."""
        return "the model" if self.model.k == 1 else self.data.component_name(j + 1)
