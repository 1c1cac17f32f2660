"""Take a local sampler to draws that can be trusted, or to the reason why they cannot."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.compression import TOLERANCE, error_range
from lifemix.engine.target import Target
from lifemix.engine.threads import one_blas_thread
from lifemix.inference.contract import Options
from lifemix.inference.sampling.centring import lot_powers
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.importance_resampling import Jumper
from lifemix.inference.sampling.modes import Landscape
from lifemix.inference.sampling.relabel import Labeller
from lifemix.inference.summaries.diagnostics import convergence
from lifemix.words import counted

CHAINS, DRAWS = 4, 1000
R_HAT_AIM, ESS_AIM = 1.01, 1000
_EXPLORING_DRAWS = 300
_BRISK = 0.35  # effective draws for each draw
_FEW_DIVERGENCES = 10
JUMPS = "importance resampling"


class Walk(NamedTuple):
    """Chains as a sampler left them."""

    points: Floats  # (chain, draw, coordinate)
    stats: dict[str, Any]
    sampler: str


class LocalSampler(Protocol):
    """One chain from each start, scaled by `shape`. More `care` means smaller steps."""

    def __call__(
        self,
        target: Target,
        shape: Clusters,
        starts: Floats,
        draws: int,
        care: int,
        rng: np.random.Generator,
        waiting: Callable[[], None],
    ) -> Walk: ...


@dataclass(frozen=True, eq=False)
class Chains:
    points: Floats  # (chain, draw, coordinate), relabelled
    r_hat: Floats  # for each reported parameter
    ess: Floats
    stats: dict[str, Any]
    sampler: str
    is_weighed: bool = True  # no part of the posterior is known to lack its true mass

    @classmethod
    def judged(cls, target: Target, walk: Walk) -> Chains:
        values = target.to_reported(walk.points)
        if len(values) == 1:  # R-hat needs two, and ArviZ halves each again
            values = values[0, : values.shape[1] // 2 * 2].reshape(2, -1, values.shape[-1])
        return cls(walk.points, *convergence(values), walk.stats, walk.sampler)

    @property
    def jumped(self) -> bool:
        return self.sampler == JUMPS

    @property
    def flat(self) -> Floats:
        return self.points.reshape(-1, self.points.shape[-1])

    @property
    def divergences(self) -> int:
        return int(np.sum(self.stats.get("diverging", 0)))

    @property
    def has_settled(self) -> bool:
        return bool((self.r_hat <= R_HAT_AIM).all())

    @property
    def has_mixed(self) -> bool:
        return self.has_settled and bool((self.ess >= ESS_AIM).all())

    @property
    def is_brisk(self) -> bool:
        return bool((self.ess > _BRISK * len(self.flat)).all())

    @property
    def merit(self) -> tuple[bool, bool, float]:
        is_clean = self.has_settled and not self.divergences
        return self.is_weighed, is_clean, float(np.nan_to_num(self.ess).min())


def chain_lengths(options: Options, length: int = 1) -> tuple[int, int]:
    """Chains, and draws in each. Fewer chains are longer, so that they can meet the same aims."""
    chains = options.chains or CHAINS
    return chains, options.draws or length * max(DRAWS, math.ceil(CHAINS * DRAWS / chains))


def starts_near(target: Target, mode: Clusters, count: int, rng: np.random.Generator) -> Floats:
    """Starts spread about a mode, but not down a cliff."""
    centre = mode.centres[0]
    steps = rng.standard_normal((count, centre.size)) @ mode.roots[0].T
    floor = target.log_posterior(centre).value - 4 * centre.size
    for _ in range(30):
        is_low = ~(target.log_posterior(centre + steps).value > floor)
        if not is_low.any():
            break
        steps[is_low] /= 2
    return np.asarray(centre + steps)


def sample(landscape: Landscape, local: LocalSampler, options: Options) -> Chains:
    """The first attempt that meets the aims, or else the best of them all."""
    attempts = []
    with one_blas_thread():
        for chains in _Attempts(landscape, local, options):
            is_enough = chains.has_mixed or options.draws is not None
            if is_enough and chains.is_weighed and not chains.divergences:
                return chains
            if _rows_are_too_few(landscape, chains, options):
                return chains  # trying harder is wasted: the fit will start again on more rows
            attempts.append(chains)
    return max(attempts, key=lambda chains: chains.merit)


def jumping_chains(
    landscape: Landscape, explored: Floats, options: Options, rng: np.random.Generator
) -> Iterator[Chains]:
    """Ever longer chains by importance resampling, which learns first from `explored`."""
    jumper = Jumper(landscape, explored[:: max(1, len(explored) // 4000)], rng)
    for rounds, length in ((4, 1), (2, 1), (2, 2), (2, 4)):
        options.progress("Weighing the parts of the posterior", None)
        jumper.adapt(rounds)
        points, logs = jumper.chains(*chain_lengths(options, length))
        if not np.isfinite(logs).all():
            return
        chains = _numbered(landscape, Walk(points, {"lp": logs}, JUMPS))
        yield replace(chains, is_weighed=jumper.is_even)
        jumper.learn_from_chains()


def _numbered(landscape: Landscape, walk: Walk) -> Chains:
    if landscape.is_symmetric:
        numbered = landscape.symmetry.numbered(walk.points.reshape(-1, landscape.target.dim))
        walk = walk._replace(points=numbered.reshape(walk.points.shape))
    return Chains.judged(landscape.target, walk)


def _rows_are_too_few(landscape: Landscape, chains: Chains, options: Options) -> bool:
    if not (full := options.compressed_from(landscape.data)):
        return False
    theta = landscape.target.to_natural(chains.flat)
    return error_range(landscape.model, full, landscape.data, theta) >= TOLERANCE


class _Attempts:
    """Ever more costly ways to sample, each of which builds on the last."""

    def __init__(self, landscape: Landscape, local: LocalSampler, options: Options) -> None:
        self.landscape, self.local, self.options = landscape, local, options
        self.rng = options.rng("sampling")
        self.chains = chain_lengths(options)[0]

    def __iter__(self) -> Iterator[Chains]:
        modes = self.landscape.modes
        if len(modes) == 1:
            chains = self._first()
            if chains.is_brisk and 0 < chains.divergences < _FEW_DIVERGENCES:
                chains = self._again(chains.flat, 1, 1)
            # Slow chains mean an awkward shape, whose far ends they may have skimped unnoticed.
            yield replace(chains, is_weighed=chains.is_weighed and chains.is_brisk)
            parts = [chains.flat]
        else:
            parts = [self._explore(number) for number in range(len(modes))]
        explored, has_jumped = np.concatenate(parts), False
        jumps = jumping_chains(self.landscape, explored, self.options, self.rng)
        if self.landscape.walks_first:
            yield self._from_each(parts)
            jumps = itertools.islice(jumps, 2)
        for chains in jumps:
            explored, has_jumped = chains.flat, True
            yield chains
        # Small steps cost much, and cannot weigh one mode against another.
        if len(modes) == 1 or not has_jumped:
            yield self._again(explored, 2, 2)

    def _draws(self, length: int) -> int:
        return chain_lengths(self.options, length)[1]

    def _near(self, shape: Clusters, count: int) -> Floats:
        return starts_near(self.landscape.target, shape, count, self.rng)

    def _run(
        self, target: Target, shape: Clusters, starts: Floats, draws: int, care: int, text: str
    ) -> Walk:
        def waiting() -> None:
            self.options.progress(text, None)

        waiting()
        return self.local(target, shape, starts, draws, care, self.rng, waiting)

    def _explore(self, number: int) -> Floats:
        modes, target = self.landscape.modes, self.landscape.target
        mode, text = modes.take(np.array([number])), f"Exploring mode {number + 1} of {len(modes)}"
        points = self._run(target, mode, self._near(mode, 2), _EXPLORING_DRAWS, 0, text).points
        return points.reshape(-1, points.shape[-1])

    def _first(self) -> Chains:
        mode, draws = self.landscape.modes, self._draws(1)
        starts, text = self._near(mode, self.chains), self._doing(draws, 0)
        return self._judged(self._run(self.landscape.target, mode, starts, draws, 0, text), 1)

    def _again(self, explored: Floats, length: int, care: int) -> Chains:
        chosen = self.rng.choice(len(explored), self.chains, replace=len(explored) < self.chains)
        return self._judged(self._shaped_by(explored, explored[chosen], length, care), 1)

    def _from_each(self, parts: list[Floats]) -> Chains:
        """Longer chains, some from each mode. If they then agree, no valley keeps those apart."""
        turns = itertools.islice(itertools.cycle(parts), max(self.chains, len(parts)))
        starts = np.array([self.rng.choice(part[len(part) // 2 :]) for part in turns])
        every = self._judged(self._shaped_by(parts[0], starts, 2, 1), len(parts))
        stats = {name: values[: self.chains] for name, values in every.stats.items()}
        kept = Walk(every.points[: self.chains], stats, every.sampler)
        is_weighed = every.is_weighed and (len(parts) == 1 or every.has_settled)
        return replace(Chains.judged(self.landscape.target, kept), is_weighed=is_weighed)

    def _shaped_by(self, explored: Floats, starts: Floats, length: int, care: int) -> Walk:
        """Chains in the coordinates that suit the draws so far."""
        target = own = self.landscape.target
        if target.model.effects.has_lots:
            own = target.with_lot_powers(lot_powers(target, explored))
            explored, starts = (own.to_free(target.to_natural(u)) for u in (explored, starts))
        draws = self._draws(length)
        text = self._doing(draws, care)
        walk = self._run(own, Clusters.around(explored), starts, draws, care, text)
        if own is target:
            return walk
        return walk._replace(points=target.to_free(own.to_natural(walk.points)))

    def _doing(self, draws: int, care: int) -> str:
        size = f"{counted(self.chains, 'chain')} of {draws:,} draws"
        return f"Sampling {size}" + " with smaller steps" * (care > 0)

    def _judged(self, walk: Walk, modes: int) -> Chains:
        """`modes` is the number of them in which the chains began."""
        landscape = self.landscape
        flat = walk.points.reshape(-1, walk.points.shape[-1])
        relabelled = Labeller(landscape.symmetry, flat).relabelled(flat)
        # Under a prior that tells components apart, another numbering is another posterior.
        stayed = landscape.is_symmetric or np.array_equal(relabelled, flat)
        is_weighed = stayed and len(landscape.modes) == modes and bool(landscape.allows(flat).all())
        walk = walk._replace(points=relabelled.reshape(walk.points.shape))
        return replace(_numbered(landscape, walk), is_weighed=is_weighed)
