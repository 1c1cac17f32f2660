"""Many simulated data sets held as arrays, so that one call can serve them all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.rows.covariates import Covariate
from lifemix.rows.observed import Design, Observed
from lifemix.rows.table import Data

_POOLED = 20  # samples; enough to show their range of times


@dataclass(frozen=True, eq=False)
class Samples:
    """A batch of simulated data sets, with each unit's component and the design behind them."""

    observed: Observed
    component: Ints | None = None  # (sample, unit), from 1; 0 where it is not recorded
    design: Design | None = None

    def __len__(self) -> int:
        return len(self.observed.lower)

    @property
    def horizon(self) -> Floats | None:
        """Each unit's age of right truncation, which is the same in every sample."""
        return self.observed.horizon

    @property
    def covariates(self) -> Mapping[str, Covariate]:
        """Each unit's covariates, which are the same in every sample."""
        return self.observed.covariates

    @property
    def labels(self) -> Ints:
        """The components that the test reveals: those of its failures."""
        if self.component is None:
            return np.zeros(self.observed.lower.shape, dtype=np.int64)
        return np.where(np.isinf(self.observed.upper), 0, self.component)

    def data(self, sample: int) -> Data:
        return self.observed.data(sample, self.component)

    def take(self, chosen: Ints | Bools | slice) -> Samples:
        seen = self.observed
        lower, upper, withdrawn = seen.lower[chosen], seen.upper[chosen], seen.withdrawn[chosen]
        observed = replace(seen, lower=lower, upper=upper, withdrawn=withdrawn)
        component = None if self.component is None else self.component[chosen]
        return Samples(observed, component, self.design)

    def pooled(self) -> Data:
        """The first few samples joined into one data set, for initial values and default priors."""
        return reduce(Data.followed_by, map(self.data, range(min(len(self), _POOLED))))

    def failures(self, k: int) -> Ints:
        """How many failures carry each label, with a row per sample and columns 0 (none) to k."""
        failed, labels = np.isfinite(self.observed.upper), self.labels
        return np.stack([(failed & (labels == j)).sum(axis=1) for j in range(k + 1)], axis=1)

    def lacks_failures(self, components: Sequence[int], k: int) -> Bools:
        """The samples in which every failure is labelled and none is from one of `components`."""
        failures = self.failures(k)
        is_empty = failures[:, 1:][:, list(components)] == 0
        return np.asarray((failures[:, 0] == 0) & is_empty.any(axis=1))
