"""MCMC chains with their diagnostics, and the request from which a sampler makes them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.target import Target
from lifemix.inference.contract import Options
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.inference.sampling.relabel import Relabeller
from lifemix.inference.summaries.diagnostics import MAX_R_HAT, convergence

CHAINS, DRAWS = 4, 1000  # the defaults of Stan and PyMC
TARGET_ESS = 1000  # a mean's Monte Carlo error is then about 3% of the posterior sd
RESAMPLING = "importance resampling"  # as the name of a sampler
# Effective draws for each draw. Both samplers give more on a nearly normal posterior.
_MIN_EFFICIENCY = 0.35
# The sampler statistics to keep: ArviZ's name, and then any others in PyMC, nutpie and NumPyro.
_STATISTICS = (
    ("diverging",),
    ("energy",),
    ("lp", "logp"),
    ("tree_depth", "depth"),
    ("n_steps",),
    ("step_size",),
    ("acceptance_rate", "mean_tree_accept", "accepted"),
)


@dataclass(frozen=True, eq=False)
class McmcRequest:
    """A request for one chain from each start, in the target's unconstrained coordinates."""

    target: Target
    preconditioner: Clusters  # one normal approximation, by which the steps are scaled
    starts: Floats
    draws: int
    retry: int  # 0, 1 or 2: each tunes for longer and takes smaller steps
    target_accept: float  # for NUTS
    rng: np.random.Generator
    on_progress: Callable[[], None]
    lot_powers: Floats | None = None  # how the target centres each lot: from 0, fully, to 1


class RawChains(NamedTuple):
    """A sampler's chains, before relabelling and diagnostics."""

    points: Floats  # (chain, draw, coordinate)
    stats: dict[str, Any]
    sampler: str


McmcSampler = Callable[[McmcRequest], RawChains]


@dataclass(frozen=True, eq=False)
class Chains:
    """Relabelled chains, with the R-hat and bulk ESS of each reported parameter."""

    points: Floats  # (chain, draw, coordinate)
    r_hat: Floats
    ess: Floats
    stats: dict[str, Any]
    sampler: str
    covers_posterior: bool = True  # False if some region may not have its true share of the draws

    @classmethod
    def diagnosed(cls, target: Target, raw: RawChains) -> Chains:
        """The chains as they are, with their R-hat and ESS."""
        values = target.to_reported(raw.points)
        if len(values) == 1:  # R-hat needs two, and ArviZ halves each again
            values = values[0, : values.shape[1] // 2 * 2].reshape(2, -1, values.shape[-1])
        return cls(raw.points, *convergence(values), raw.stats, raw.sampler)

    @classmethod
    def numbered(cls, posterior: PosteriorModes, raw: RawChains) -> Chains:
        """The chains with their components numbered by median life, if free of label switching."""
        if posterior.is_symmetric:
            numbered = posterior.symmetry.numbered(raw.points.reshape(-1, posterior.target.dim))
            raw = raw._replace(points=numbered.reshape(raw.points.shape))
        return cls.diagnosed(posterior.target, raw)

    @classmethod
    def relabelled(cls, posterior: PosteriorModes, raw: RawChains) -> Chains:
        """Undo any label switching, and number the components by median life."""
        flat = raw.points.reshape(-1, posterior.target.dim)
        moved = Relabeller(posterior.symmetry, flat).relabelled(flat)
        # Under a prior that tells components apart, another numbering is another posterior.
        is_valid = posterior.is_symmetric or np.array_equal(moved, flat)
        # A prior's range may forbid a swap. Those draws stay as they are, and R-hat shows it.
        moved = np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, flat)
        chains = cls.numbered(posterior, raw._replace(points=moved.reshape(raw.points.shape)))
        return replace(chains, covers_posterior=is_valid and bool(posterior.allows(flat).all()))

    def covering_only_if(self, condition: bool) -> Chains:
        return replace(self, covers_posterior=self.covers_posterior and condition)

    @property
    def is_resampled(self) -> bool:
        return self.sampler == RESAMPLING

    @property
    def flat(self) -> Floats:
        return self.points.reshape(-1, self.points.shape[-1])

    @property
    def divergences(self) -> int:
        return int(np.sum(self.stats.get("diverging", 0)))

    @property
    def agree(self) -> bool:
        """Whether every R-hat is within its limit."""
        return bool((self.r_hat <= MAX_R_HAT).all())

    @property
    def has_mixed(self) -> bool:
        """Whether the chains agree, and every ESS has reached the target."""
        return self.agree and bool((self.ess >= TARGET_ESS).all())

    @property
    def is_efficient(self) -> bool:
        """Whether every parameter has about the ESS that a nearly normal posterior gives.

        Slow mixing is the sign of a funnel or a ridge, whose far end a chain can miss unseen.
        """
        return bool((self.ess > _MIN_EFFICIENCY * len(self.flat)).all())

    @property
    def quality(self) -> tuple[bool, bool, float]:
        """The key by which to choose the best of several imperfect attempts."""
        is_clean = self.agree and not self.divergences
        return self.covers_posterior, is_clean, float(np.nan_to_num(self.ess).min())


def chain_lengths(options: Options, length: int = 1) -> tuple[int, int]:
    """The number of chains and of draws in each. By default, fewer chains are made longer."""
    chains = options.chains or CHAINS
    return chains, options.draws or length * max(DRAWS, math.ceil(CHAINS * DRAWS / chains))


def sample_statistics(idata: Any) -> dict[str, Any]:
    """The sampler statistics in `idata`, as (chain, draw), merged over a draw's step methods."""
    try:
        recorded = idata["sample_stats"]
    except KeyError:
        return {}
    found = {}
    for names in _STATISTICS:
        name = next((name for name in names if name in recorded), None)
        if name and {"chain", "draw"} <= set(getattr(recorded[name], "dims", ())):
            values = recorded[name].transpose("chain", "draw", ...).values
            values = values.reshape(*values.shape[:2], -1)
            found[names[0]] = (np.any if name == "diverging" else np.mean)(values, axis=-1)
    return found
