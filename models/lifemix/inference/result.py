"""What every method is asked, and what every method answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import Caveat

if TYPE_CHECKING:
    from lifemix.model.spec import Model
    from lifemix.rows.table import Data

Progress = Callable[[str, float | None], None]  # what is being done; the share done, if known


def silent(text: str, fraction: float | None) -> None:
    """The progress report that shows nothing."""


@dataclass(frozen=True)
class Options:
    level: float = 0.95
    losses: tuple[str, ...] = ()  # as typed, such as "linex(0.5)"
    intervals: tuple[str, ...] = ()  # for the MLE; empty means Wald
    seed: int = 0
    draws: int | None = None  # per chain; None runs on until the chains have converged
    bootstrap: int = 1000  # samples, when a bootstrap is asked for
    ks_bootstrap: bool = False
    progress: Progress = field(default=silent, compare=False, repr=False)
    full_data: Data | None = field(default=None, compare=False, repr=False)  # before shrinking

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream for one purpose, so that asking for more never changes the rest."""
        return np.random.default_rng([self.seed, *purpose.encode()])


@dataclass(frozen=True)
class LossResult:
    estimate: float | None
    risk: float | None


@dataclass(frozen=True)
class Summary:
    """One parameter. What does not exist, or does not apply to the method, is None."""

    estimate: float | None
    sd: float | None = None
    r_hat: float | None = None
    ess_bulk: float | None = None
    ess_tail: float | None = None
    mcse: float | None = None
    intervals: Mapping[str, tuple[float | None, float | None] | None] = field(default_factory=dict)
    losses: Mapping[str, LossResult] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Inference:
    method: str
    model: Model  # with the priors that were used
    parameters: Mapping[str, Summary]  # one for each of `model.reported`
    point: Floats  # a representative value of `model.free`, for the fitted curve and KS
    draws: Floats | None  # (chain, draw, parameter): the best uncertainty that the method has
    draws_from: str  # "posterior", "quadrature", "bootstrap", "normal approximation" or "none"
    weights: Floats | None = None  # (chain, draw), when the draws do not count equally
    sample_stats: Mapping[str, Any] = field(default_factory=dict)  # arrays, (chain, draw)
    figures: Mapping[str, Any] = field(default_factory=dict)  # further keys for the JSON
    caveats: tuple[Caveat, ...] = ()
    notes: tuple[str, ...] = ()  # what was done, in plain words


@dataclass(frozen=True, eq=False)
class Replications:
    """One method on many samples. Arrays are (sample, parameter of `model.free`); NaN if none."""

    estimates: Mapping[str, Floats]  # by loss as typed; the MLE uses the key ""
    causes: tuple[str | None, ...]  # for each sample, why it cannot be used
    risks: Mapping[str, Floats] = field(default_factory=dict)
    intervals: Mapping[str, Floats] = field(default_factory=dict)  # with a last axis of two
    tallies: Mapping[str, int] = field(default_factory=dict)  # such as failed bootstrap refits
