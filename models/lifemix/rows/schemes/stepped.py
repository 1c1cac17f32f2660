"""A test whose units follow stress profiles."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.rows.covariates import Covariate
from lifemix.rows.observed import Observed
from lifemix.rows.schemes.base import Scheme


class Stepped(Scheme):
    """A censoring `scheme` whose units follow the stress profiles in `stresses`."""

    def __init__(self, scheme: Scheme, stresses: Mapping[str, Covariate]) -> None:
        self.scheme, self.n, self._stresses = scheme, scheme.n, stresses

    def __str__(self) -> str:
        return str(self.scheme)

    @property
    def is_built_in(self) -> bool:
        return self.scheme.is_built_in

    @property
    def fingerprint(self) -> str:
        steps = {name: c.profiles and c.profiles.to_dict() for name, c in self._stresses.items()}
        return f"{self.scheme.fingerprint} {hashlib.sha256(repr(steps).encode()).hexdigest()[:16]}"

    @property
    def failure_limits(self) -> tuple[int, int | None]:
        return self.scheme.failure_limits

    @property
    def sizes(self) -> tuple[int, ...]:
        return self.scheme.sizes

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.covariates)

    @property
    def covariates(self) -> Mapping[str, Covariate]:
        return {**self.scheme.covariates, **self._stresses}

    def observe(self, lives: Floats, rng: np.random.Generator) -> Observed:
        return replace(self.scheme.observe(lives, rng), covariates=self.covariates)
