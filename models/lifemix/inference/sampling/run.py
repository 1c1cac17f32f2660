"""Run a sampler, and retry in ever more costly ways until its draws can be trusted."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.target import Target
from lifemix.engine.threads import one_blas_thread
from lifemix.inference.contract import Options
from lifemix.inference.sampling.chains import (
    Chains,
    McmcRequest,
    McmcSampler,
    RawChains,
    chain_lengths,
)
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.inference.sampling.reference import Reference, needs_no_check, resampled_chains
from lifemix.words import counted

_TARGET_ACCEPT = (0.8, 0.95, 0.99)  # for each retry; the first is the default of Stan and PyMC
_EXPLORING_DRAWS = 300  # in each of a mode's two chains: enough to learn its shape
_LOW_LOT_SD = 0.1  # the quantile of the sd at which to judge, since a funnel's neck does the harm
_LOT_STEP = 1e-4  # of a central difference, in units of the lots' sd


def sample(
    posterior: PosteriorModes, sampler: McmcSampler, options: Options
) -> tuple[Chains, Chains]:
    """The chains of the first attempt that converges, or else of the best attempt.

    Also gives the last NUTS or Metropolis chains up to that attempt, which may be the same ones.
    """
    attempts, tried = _Attempts(posterior, sampler, options), []
    with one_blas_thread():
        for chains in attempts:
            tried.append((chains, attempts.last_mcmc))
            is_enough = chains.has_mixed or options.draws is not None
            if is_enough and chains.covers_posterior and not chains.divergences:
                return tried[-1]
            if posterior.needs_more_rows(chains.flat):  # the fit will start again on those
                return tried[-1]
    return max(tried, key=lambda attempt: attempt[0].quality)


def may_resample(posterior: PosteriorModes, options: Options) -> bool:
    """Whether importance resampling may make the final draws."""
    return options.resampling and options.engine != "pymc" and posterior.is_searched


class _Attempts:
    """The ways to sample one posterior, cheapest first. Each builds on the draws of the last."""

    last_mcmc: Chains

    def __init__(self, posterior: PosteriorModes, sampler: McmcSampler, options: Options) -> None:
        self.posterior, self.sampler, self.options = posterior, sampler, options
        self.rng = options.rng("sampling")
        self.chains = chain_lengths(options)[0]

    def __iter__(self) -> Iterator[Chains]:
        resamples = may_resample(self.posterior, self.options)
        return self._with_resampling() if resamples else self._by_mcmc_alone()

    def _with_resampling(self) -> Iterator[Chains]:
        """MCMC, then importance resampling, and as a last resort MCMC with smaller steps."""
        posterior = self.posterior
        if len(posterior.modes) == 1:
            chains = self._first_run(posterior.starts(self.chains, self.rng))
            yield chains.covering_only_if(chains.is_efficient)
            parts = [chains.flat]
        else:
            parts = self._explore_each_mode()
        explored, has_resampled = np.concatenate(parts), False
        resampled = resampled_chains(posterior, explored, self.options, self.rng)
        if posterior.mixes_slowly:
            yield self._rerun_from_each_mode(parts)
            resampled = itertools.islice(resampled, 2)  # longer ones seldom help so large a model
        for chains in resampled:
            explored, has_resampled = chains.flat, True
            yield chains
        # Small steps cost much, and cannot weigh one mode against another.
        if len(posterior.modes) == 1 or not has_resampled:
            chains = self._rerun(explored, self._random_starts(explored), length=2, retry=2)
            yield chains.covering_only_if(len(posterior.modes) == 1)

    def _by_mcmc_alone(self) -> Iterator[Chains]:
        """Up to three MCMC runs, each checked against reference draws if it is in doubt."""
        posterior, reference = self.posterior, Reference(self.posterior, self.options)

        def checked(chains: Chains) -> Chains:
            if needs_no_check(posterior, chains, self.chains if posterior.is_large else 1):
                return chains
            return replace(chains, covers_posterior=reference.differing(chains) == [])

        if len(posterior.modes) > 1 and reference.chains:  # the modes get chains by their mass
            starts = self._random_starts(reference.chains.flat)
        else:
            starts = posterior.starts(self.chains, self.rng)
        yield checked(chains := self._first_run(starts))
        # Each chain goes on from where it is, so that R-hat still sees any that are stuck apart.
        yield checked(chains := self._rerun(chains.flat, chains.points[:, -1], length=3, retry=1))
        if chains.agree and chains.divergences:
            yield checked(self._rerun(chains.flat, chains.points[:, -1], length=3, retry=2))

    def _first_run(self, starts: Floats) -> Chains:
        draws = chain_lengths(self.options)[1]
        request = self._request(self.posterior.preconditioner, starts, draws)
        return self._relabelled(self.sampler(request))

    def _explore_each_mode(self) -> list[Floats]:
        """The draws of two short chains in each mode."""
        posterior, runs = self.posterior, []
        for number, mode in enumerate(posterior.modes, 1):
            starts = posterior.starts_near(mode, 2, self.rng)
            text = f"Exploring mode {number} of {len(posterior.modes)}"
            runs.append(self.sampler(self._request(mode, starts, _EXPLORING_DRAWS, text=text)))
        stats = {name: np.concatenate([run.stats[name] for run in runs]) for name in runs[0].stats}
        points = np.concatenate([run.points for run in runs])
        self._relabelled(RawChains(points, stats, runs[0].sampler))
        return [run.points.reshape(-1, posterior.target.dim) for run in runs]

    def _rerun_from_each_mode(self, parts: list[Floats]) -> Chains:
        """Longer chains, some from each mode. If they then agree, they pass between the modes."""
        turns = itertools.islice(itertools.cycle(parts), max(self.chains, len(parts)))
        starts = np.array([self.rng.choice(part[len(part) // 2 :]) for part in turns])
        every = self._rerun(parts[0], starts, length=2, retry=1)
        stats = {name: values[: self.chains] for name, values in every.stats.items()}
        kept = RawChains(every.points[: self.chains], stats, every.sampler)
        covers = every.covers_posterior and (len(parts) == 1 or every.agree)
        return Chains.diagnosed(self.posterior.target, kept).covering_only_if(covers)

    def _rerun(self, explored: Floats, starts: Floats, length: int, retry: int) -> Chains:
        """New chains, preconditioned and with any lots centred to suit the `explored` draws."""
        target = centred = self.posterior.target
        powers, draws = None, chain_lengths(self.options, length)[1]
        if target.model.effects.has_lots:
            centred = target.with_lot_powers(powers := _lot_powers(target, explored))
            explored, starts = (centred.to_free(target.to_natural(u)) for u in (explored, starts))
        request = self._request(Clusters.around(explored), starts, draws, retry)
        raw = self.sampler(replace(request, target=centred, lot_powers=powers))
        if centred is not target:
            raw = raw._replace(points=target.to_free(centred.to_natural(raw.points)))
        return self._relabelled(raw)

    def _request(
        self, shape: Clusters, starts: Floats, draws: int, retry: int = 0, text: str = ""
    ) -> McmcRequest:
        size = f"{counted(self.chains, 'chain')} of {draws:,} draws"
        text = text or f"Sampling {size}" + " with smaller steps" * (retry > 0)
        accept, asked = _TARGET_ACCEPT[retry], self.options.target_accept
        if asked is not None:  # a retry may raise the user's target, and never lowers it
            accept = max(asked, accept) if retry else asked
        target, report = self.posterior.target, partial(self.options.progress, text, None)
        report()
        return McmcRequest(target, shape, starts, draws, retry, accept, self.rng, report)

    def _relabelled(self, raw: RawChains) -> Chains:
        """The relabelled chains, which are also kept as `last_mcmc`."""
        self.last_mcmc = Chains.relabelled(self.posterior, raw)
        return self.last_mcmc

    def _random_starts(self, points: Floats) -> Floats:
        return points[self.rng.choice(len(points), self.chains, replace=len(points) < self.chains)]


def _lot_powers(target: Target, points: Floats) -> Floats:
    """For each lot, the power of the sd by which to scale it: the prior's share of its precision.

    This is partial centring. A shift that its data hardly inform is best sampled in units of the
    lots' sd, and a well-informed one as it is. The other choice makes a funnel, in which NUTS
    diverges. `points` are posterior draws, in coordinates in which every power is 1.
    """
    model, middle = target.model, np.median(points, axis=0)
    lots = [model.effects.by_name[name] for name in model.effects.lots]
    places = [model.free.index(lot.name) for lot in lots]
    steps = _LOT_STEP * np.eye(target.dim)[places]
    ahead, behind = (target.log_likelihood(middle + each, 1).gradient for each in (steps, -steps))
    curvature = (behind - ahead)[np.arange(len(lots)), places] / (2 * _LOT_STEP)
    drawn, there = (model.values(target.to_natural(each)) for each in (points, middle))
    ratios = [np.quantile(drawn[str(x.sd_name)], _LOW_LOT_SD) / there[str(x.sd_name)] for x in lots]
    return np.asarray(1 / (1 + np.fmax(curvature, 0.0) * np.square(ratios)))
