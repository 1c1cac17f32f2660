"""Draws by importance resampling, as a fit's own or as an independent check of MCMC chains.

R-hat cannot see a part of the posterior that no chain visited. So chains that are to be kept as
they are, although the posterior is awkward, are compared with these reference draws.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats
from lifemix.inference.contract import Options
from lifemix.inference.resampling import strided
from lifemix.inference.sampling.chains import RESAMPLING, Chains, RawChains, chain_lengths
from lifemix.inference.sampling.importance_resampling import ImportanceResampler
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.inference.sampling.relabel import Relabeller
from lifemix.inference.summaries.diagnostics import tail_ess

# For each attempt: rounds of adaptation, and the chains' length as a multiple of the default.
# A better proposal is cheaper than longer chains, so it is tried first.
_ATTEMPTS = ((4, 1), (2, 1), (2, 2), (2, 4))
_TRAINING_POINTS = 2000  # from the modes, and as many from the chains: a default fit's draws in all
_QUANTILES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
# In Monte Carlo errors. With 80 comparisons, chance alone passes it in one fit of 2,000.
_MOST_Z = 4.5


def resampled_chains(
    posterior: PosteriorModes, explored: Floats, options: Options, rng: np.random.Generator
) -> Iterator[Chains]:
    """Ever longer chains by importance resampling, whose proposal is first fitted to `explored`."""
    resampler = ImportanceResampler(posterior, strided(explored, 2 * _TRAINING_POINTS), rng)
    for rounds, length in _ATTEMPTS:
        options.progress("Importance resampling", None)
        resampler.adapt(rounds)
        points, logs = resampler.chains(*chain_lengths(options, length))
        if not np.isfinite(logs).all():
            return
        chains = Chains.numbered(posterior, RawChains(points, {"lp": logs}, RESAMPLING))
        yield chains.covering_only_if(resampler.has_even_weights)
        resampler.learn_from_chains()


class Reference:
    """Draws by importance resampling, made at first use, against which to check MCMC chains."""

    def __init__(self, posterior: PosteriorModes, options: Options) -> None:
        self._posterior, self._options = posterior, replace(options, draws=None, chains=None)
        self._seen: Floats = np.empty((0, posterior.target.dim))

    @cached_property
    def chains(self) -> Chains | None:
        """The reference draws, or None if the model is too large or they did not converge."""
        posterior, rng = self._posterior, self._options.rng("reference")
        if posterior.is_large or not posterior.is_searched:
            return None
        points = posterior.modes.draw(_TRAINING_POINTS, rng), strided(self._seen, _TRAINING_POINTS)
        explored = rng.permutation(np.concatenate(points))
        attempts = resampled_chains(posterior, explored, self._options, rng)
        return next((each for each in attempts if each.covers_posterior and each.has_mixed), None)

    def differing(self, chains: Chains) -> list[str] | None:
        """The parameters whose quantiles differ from the reference's, or None if there is none."""
        self._seen = chains.flat
        if (reference := self.chains) is None:
            return None
        target = self._posterior.target
        relabeller = Relabeller(self._posterior.symmetry, reference.flat)
        shares, variances = [], []
        with np.errstate(all="ignore"):
            for each in (reference, chains):
                points = relabeller.relabelled(each.flat).reshape(each.points.shape)
                values = target.to_reported(points)
                if each is reference:
                    cuts = np.nanquantile(values, _QUANTILES, axis=(0, 1))
                shares.append((values[:, :, None, :] <= cuts).mean(axis=(0, 1)))
                variances.append(1 / np.fmin(each.ess, tail_ess(values)))
            middle = (shares[0] + shares[1]) / 2
            errors = np.sqrt(middle * (1 - middle) * (variances[0] + variances[1]))
            is_apart = (np.abs(shares[1] - shares[0]) > _MOST_Z * errors).any(axis=0)
        return [name for name, apart in zip(target.model.reported, is_apart, strict=True) if apart]


def needs_no_check(posterior: PosteriorModes, chains: Chains, modes_started: int = 1) -> bool:
    """Whether R-hat and the ESS can be believed: the chains began in every mode, and mixed fast."""
    is_fast = chains.is_efficient or posterior.mixes_slowly or not posterior.is_searched
    return chains.covers_posterior and is_fast and len(posterior.modes) <= modes_started
