"""Relabel and judge chains that lifemix did not run.

R-hat cannot see a part of the posterior that no chain visited. So where the model is small enough,
the chains are also held against independent draws by importance resampling.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.target import Target
from lifemix.inference.contract import Options
from lifemix.inference.sampling.modes import MOST_SEARCHED, Landscape
from lifemix.inference.sampling.relabel import Labeller, Symmetry
from lifemix.inference.sampling.run import Chains, Walk, jumping_chains, starts_near
from lifemix.inference.summaries.diagnostics import tail_ess
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import alike_groups
from lifemix.rows.table import Data

_LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
_BEYOND_CHANCE = 4.5  # Monte Carlo standard errors
_SEEDS = 2000  # points from which the independent sampler learns


class Review:
    def __init__(self, model: Model, data: Data, options: Options) -> None:
        self.model, self.data, self.options = model, data, options
        self.landscape = None
        if len(model.free) <= MOST_SEARCHED:
            options.progress("Searching for modes", None)
            self.landscape = Landscape(model, data, options.rng("modes"))
        self.target = self.landscape.target if self.landscape else Target(model, data)
        self.symmetry = Symmetry(self.target, alike_groups(model, data))
        self._seen: Floats = np.empty((0, self.target.dim))

    @property
    def searchable(self) -> Target | None:
        """The target, if it is small enough for its far tails to be searched."""
        return self.target if self.landscape else None

    def relabelled(self, walk: Walk) -> Chains:
        flat = self._seen = walk.points.reshape(-1, self.target.dim)
        moved = self.symmetry.numbered(Labeller(self.symmetry, flat).relabelled(flat))
        # A prior's range may forbid a swap. Those draws stay, and R-hat shows it.
        moved = np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, flat)
        chains = Chains.judged(self.target, walk._replace(points=moved.reshape(walk.points.shape)))
        # Under a prior that tells components apart, another numbering is another posterior.
        stayed = np.array_equal(moved, flat) or self.symmetry.is_exact(flat[:4])
        return replace(chains, is_weighed=stayed)

    def is_plain(self, chains: Chains, modes: int = 1) -> bool:
        """Whether the compiled route would not look twice. The chains began in so many `modes`."""
        if self.landscape is None:
            return True
        is_allowed = bool(self.landscape.allows(chains.flat).all())
        is_brisk = chains.is_brisk or self.landscape.walks_first
        return len(self.landscape.modes) <= modes and is_brisk and is_allowed

    @cached_property
    def reference(self) -> Chains | None:
        """Independent draws that can be trusted, if there are any."""
        if self.landscape is None or self.landscape.is_large:
            return None
        rng = self.options.rng("reference")
        seen = self._seen[:: max(1, len(self._seen) // _SEEDS)]
        seeds = rng.permutation(np.concatenate([self.landscape.modes.draw(_SEEDS, rng), seen]))
        plain = replace(self.options, draws=None, chains=None)
        attempts = jumping_chains(self.landscape, seeds, plain, rng)
        return next((each for each in attempts if each.is_weighed and each.has_mixed), None)

    def differing(self, chains: Chains) -> list[str] | None:
        """The parameters whose quantiles are not the reference's. None without a reference."""
        if (reference := self.reference) is None:
            return None
        labeller = Labeller(self.symmetry, reference.flat)
        shares, variances = [], []
        with np.errstate(all="ignore"):
            for each in (reference, chains):
                points = labeller.relabelled(each.flat).reshape(each.points.shape)
                values = self.target.to_reported(points)
                if each is reference:
                    cuts = np.nanquantile(values, _LEVELS, axis=(0, 1))
                shares.append((values[:, :, None, :] <= cuts).mean(axis=(0, 1)))
                variances.append(1 / np.fmin(each.ess, tail_ess(values)))
            middle = (shares[0] + shares[1]) / 2
            errors = np.sqrt(middle * (1 - middle) * (variances[0] + variances[1]))
            is_apart = (np.abs(shares[1] - shares[0]) > _BEYOND_CHANCE * errors).any(axis=0)
        return [name for name, apart in zip(self.model.reported, is_apart, strict=True) if apart]

    def starts(self, count: int, rng: np.random.Generator) -> Floats:
        """In the target's coordinates. Modes get starts by their mass, or else in turn."""
        if self.landscape is None:  # from unlike divisions of the data, for R-hat to compare
            return self.target.to_free(starting_points(self.model, self.data, count, rng))
        if len(self.landscape.modes) > 1 and (reference := self.reference):
            return reference.flat[rng.choice(len(reference.flat), count)]
        modes = self.landscape.modes
        turns = (modes.take(np.array([i % len(modes)])) for i in range(count))
        return np.concatenate([starts_near(self.target, mode, 1, rng) for mode in turns])
