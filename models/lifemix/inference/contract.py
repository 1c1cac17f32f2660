"""The options that every method takes, and the records that it returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import Caveat

if TYPE_CHECKING:
    from lifemix.inference.own_loss import Loss
    from lifemix.model.spec import Model

Progress = Callable[[str, float | None], None]  # what is being done; the share done, if known


MAX_SEED = 2**63 - 1  # the largest that a saved 64-bit integer holds
# Bootstrap samples. With fewer than 20, no refit lies outside a 95% interval.
LEAST_REFITS, MAX_BOOTSTRAP = 20, 100_000


def silent(text: str, fraction: float | None) -> None:
    """The progress report that shows nothing."""


@dataclass(frozen=True)
class Options:
    """The validated options of a fit."""

    level: float = 0.95
    losses: tuple[str, ...] = ()  # as typed, such as "linex(0.5)", or the names of `own_losses`
    intervals: tuple[str, ...] = ()  # for the MLE; empty means Wald
    seed: int = 0
    draws: int | None = None  # per chain; None runs on until the chains have converged
    bootstrap: int = 1000  # samples, when a bootstrap is asked for
    ks_bootstrap: bool = False
    quantities: tuple[str, ...] = ()  # as typed, such as "reliability(8)"
    # With effects, the condition at which the quantities hold, if not the model's own.
    given: Mapping[str, float | str] | None = field(default=None, hash=False)
    engine: str = "compiled"  # or "pymc", for pm.sample
    chains: int | None = None
    target_accept: float | None = None
    resampling: bool = True  # False leaves the draws to NUTS or Metropolis alone
    own_losses: tuple[Loss, ...] = field(default=(), compare=False, repr=False)  # never saved
    progress: Progress = field(default=silent, compare=False, repr=False)

    def rng(self, purpose: str) -> np.random.Generator:
        """A seeded generator for one purpose, so that no step disturbs another's draws."""
        return np.random.default_rng([self.seed, *purpose.encode()])


@dataclass(frozen=True)
class LossResult:
    """The Bayes estimate under one loss, and its posterior expected loss."""

    estimate: float | None
    risk: float | None


@dataclass(frozen=True)
class Summary:
    """The results for one parameter or quantity. Any that is missing or infinite is None."""

    estimate: float | None
    sd: float | None = None
    r_hat: float | None = None
    ess_bulk: float | None = None
    ess_tail: float | None = None
    mcse: float | None = None
    intervals: Mapping[str, tuple[float | None, float | None] | None] = field(default_factory=dict)
    losses: Mapping[str, LossResult] = field(default_factory=dict)
    median: float | None = None


@dataclass(frozen=True, eq=False)
class McmcChains:
    """The NUTS or Metropolis chains that ran before importance resampling, relabelled."""

    draws: Floats  # (chain, draw, parameter)
    sample_stats: Mapping[str, Any]  # arrays, (chain, draw)
    sampler: str


@dataclass(frozen=True, eq=False)
class OtherVariable:
    """A variable in a user's own draws that the lifemix model does not have."""

    values: Any  # (chain, draw, ...)
    coords: Mapping[str, Sequence[Any]]  # for each further dimension, in order


@dataclass(frozen=True, eq=False)
class Inference:
    """One method's result: the summaries, and the draws from which predictions are made."""

    method: str
    model: Model  # with the priors that were used
    parameters: Mapping[str, Summary]  # one for each of `model.reported`
    point: Floats  # a representative value of `model.free`, for the fitted curve and KS
    draws: Floats  # (chain, draw, parameter): the best uncertainty that the method has
    draws_from: str  # "posterior", "quadrature", "bootstrap" or "normal approximation"
    weights: Floats | None = None  # (chain, draw), when the draws do not count equally
    sample_stats: Mapping[str, Any] = field(default_factory=dict)  # arrays, (chain, draw)
    figures: Mapping[str, Any] = field(default_factory=dict)  # further keys for the JSON
    caveats: tuple[Caveat, ...] = ()
    notes: tuple[str, ...] = ()  # what was done, in plain words
    quantities: Mapping[str, Summary] = field(default_factory=dict)  # by `Options.quantities`
    sampler: str | None = None  # what made the final draws, in lower case
    mcmc: McmcChains | None = None  # only if importance resampling made the final draws
    other_variables: Mapping[str, OtherVariable] = field(default_factory=dict)

    @property
    def is_bayesian(self) -> bool:
        return self.method != "mle"

    @property
    def uses_priors(self) -> bool:
        """Whether `model` holds every prior. A user's own draws may have come from unknown ones."""
        return self.is_bayesian and set(self.model.prior_names) <= set(self.model.priors)

    @property
    def has_converged(self) -> bool:
        return all(caveat.code != "not_converged" for caveat in self.caveats)


@dataclass(frozen=True, eq=False)
class Replications:
    """One method's results on many samples: arrays (sample, column), NaN where there is none.

    The columns are `model.free`, and then `Options.quantities`.
    """

    estimates: Mapping[str, Floats]  # by loss as typed; the MLE uses the key ""
    causes: tuple[str | None, ...]  # for each sample, why it cannot be used
    risks: Mapping[str, Floats] = field(default_factory=dict)
    intervals: Mapping[str, Floats] = field(default_factory=dict)  # with a last axis of two
    tallies: Mapping[str, int] = field(default_factory=dict)  # such as failed bootstrap refits

    PARTS: ClassVar = ("estimates", "risks", "intervals")

    @classmethod
    def blank(cls, size: int, dim: int, options: Options) -> Replications:
        """Results that are all NaN, to be filled in. `dim` counts the free parameters."""
        columns = dim + len(options.quantities)

        def blanks(keys: Sequence[str], *more: int) -> dict[str, Floats]:
            return {key: np.full((size, columns, *more), np.nan) for key in keys}

        estimates = blanks(options.losses or [""])
        return cls(estimates, (None,) * size, blanks(options.losses), blanks(options.intervals, 2))

    @classmethod
    def joined(cls, pieces: Sequence[Replications]) -> Replications:
        """The results of several batches of samples, end to end."""

        def part(name: str) -> dict[str, Floats]:
            arrays = [getattr(piece, name) for piece in pieces]
            return {key: np.concatenate([each[key] for each in arrays]) for key in arrays[0]}

        tallies: Counter[str] = Counter()
        for piece in pieces:
            tallies.update(piece.tallies)
        causes = tuple(cause for piece in pieces for cause in piece.causes)
        return cls(causes=causes, tallies=tallies, **{name: part(name) for name in cls.PARTS})
