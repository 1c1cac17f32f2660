"""What a life test records, and the protocol of anything that can run one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import NoEstimateError
from lifemix.rows.covariates import Covariate
from lifemix.rows.table import Data
from lifemix.rows.tally import run_starts

if TYPE_CHECKING:
    from lifemix.rows.schemes import Scheme


class Design(Protocol):
    """A way of observing `n` units: a censoring scheme, or the pattern in a data set."""

    @property
    def n(self) -> int: ...

    @property
    def entry(self) -> Floats:
        """Each unit's age when it comes under observation. Its life must be drawn beyond that."""

    @property
    def horizon(self) -> Floats | None:
        """The age by which each unit must fail to be listed. Its life must be drawn within that."""

    @property
    def covariates(self) -> Mapping[str, Covariate]:
        """Each unit's covariates."""

    def observe(self, lives: Floats, rng: np.random.Generator) -> Observed:
        """What is seen of `lives`, which has one row per sample and one column per unit."""


@dataclass(frozen=True, eq=False)
class Observed:
    """What simulated tests recorded, as arrays with a row per test and a column per unit."""

    lower: Floats
    upper: Floats
    withdrawn: Bools
    entry: Floats  # one per unit, the same in every sample
    scheme: Scheme | None = None
    horizon: Floats | None = None  # by unit, as `Data.right_truncation`
    covariates: Mapping[str, Covariate] = field(default_factory=dict)  # by unit

    @property
    def ended(self) -> Bools:
        """Whether each test ended. One that waits for a failure that never comes does not."""
        return np.asarray(np.isfinite(self.lower).all(axis=1))

    def data(self, sample: int, component: Ints | None = None, **details: Any) -> Data:
        """One sample as rows: by condition, failures in time order and then survivors, merged.

        `component` holds each unit's component (from 1; 0 for unknown), for this sample or for
        all of them. Only failures show theirs. `details` are other fields of `Data`.
        """
        lower, upper = self.lower[sample], self.upper[sample]
        if not np.isfinite(lower).all():
            raise NoEstimateError(
                "The test never ends: it waits for more failures than there are units that can "
                "fail. Use a scheme with a time limit, such as type1 or progressive_hybrid.",
                cause="never_ended",
            )
        survived = np.isinf(upper)
        labels = np.zeros(lower.size, dtype=np.int64)
        if component is not None:
            given = np.asarray(component)
            labels = np.where(survived, 0, given[sample] if given.ndim == 2 else given)
        withdrawn = self.withdrawn[sample]
        own = [] if self.horizon is None else [self.horizon]
        conditions = [column.values for column in reversed(list(self.covariates.values()))]
        keys = np.stack([*own, withdrawn, self.entry, labels, upper, lower, survived, *conditions])
        order = np.lexsort(keys)
        starts = run_starts(list(keys[:, order]))
        first = order[starts]
        return Data.from_arrays(
            lower[first],
            upper[first],
            count=np.diff(starts, append=lower.size),
            component=labels[first],
            entry=self.entry[first],
            withdrawn=withdrawn[first],
            right_truncation=None if self.horizon is None else self.horizon[first],
            covariates={name: column.take(first) for name, column in self.covariates.items()},
            **{"source": "simulated", "scheme": self.scheme, **details},
        )
