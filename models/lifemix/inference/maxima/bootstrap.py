"""The parametric bootstrap: repeat the test on the fitted model, and fit it again."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.contract import LEAST_REFITS, Options
from lifemix.inference.maxima.maximum import Maximum
from lifemix.inference.maxima.refits import CAUSES, Refits, refit
from lifemix.inference.quantities import NEAR_INFINITY, Quantity, with_infinities
from lifemix.inference.simulation import simulate_tests
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import exchangeable_groups
from lifemix.rows.design import design_of
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

_BLOCK = 500_000  # simulated units held at once
_HESSIAN_BLOCK = 5_000_000  # entries of Hessians held at once, for each start
_FRESH_STARTS = 6  # as many as a fit of one component has
_MANY_FAILURES = 2000  # with more, a sample's maximum is near one of the data's own
_CLOSE_MAXIMUM = 15.0  # a maximum this far below the best can overtake it in another sample


class Bootstrap:
    """The bootstrap estimates and standard errors for each of `fits` original fits.

    `blocks` hold equally many refits for each fit, in turn. Arrays are (fit, bootstrap sample,
    reported parameter or quantity), NaN where a refit failed.
    """

    def __init__(self, blocks: Iterable[Refits], quantities: Sequence[Quantity], fits: int) -> None:
        parts, causes = [], Counter[str | None]()
        for refits in blocks:
            parts.append(refits.estimates(quantities))
            causes.update(refits.causes)
        both = np.concatenate(parts, axis=1)
        self.estimates, self.errors = both.reshape(2, fits, both.shape[1] // fits, both.shape[2])
        self.failed = Counter({cause: causes[cause] for cause in CAUSES if causes[cause]})

    def intervals(self, estimates: Floats, errors: Floats, level: float) -> dict[str, Floats]:
        """The percentile and the studentised intervals around the original fits' `estimates`."""
        # Before a refit's threshold, a reliability is 1 and a hazard 0, with no standard error.
        # Their pivots are infinite, and must count: they are the extreme ones.
        refit_errors = np.where(self.estimates == 0, 0.0, self.errors)
        with np.errstate(all="ignore"):
            pivots: Floats = np.divide(self.estimates - estimates[:, None], refit_errors)
            pivots = _percentiles(pivots.clip(-NEAR_INFINITY, NEAR_INFINITY), level)
            pivots = np.copysign(with_infinities(np.abs(pivots)), pivots)
            studentised = estimates[..., None] - pivots[..., ::-1] * errors[..., None]
        percentile = with_infinities(_percentiles(self.estimates, level))
        return {"boot_p": percentile, "boot_t": studentised}


class _LabelledThroughout(Samples):
    """Samples in which survivors may show their component too, as when it is a known batch."""

    @property
    def labels(self) -> Ints:
        return np.asarray(self.component)


def resample(maximum: Maximum, data: Data, options: Options) -> Iterator[tuple[Samples, Refits]]:
    """Batches of bootstrap samples, observed as `data` were, each with its refits."""
    model, rng, total = maximum.target.model, options.rng("bootstrap"), options.bootstrap
    design, groups = design_of(data), exchangeable_groups(model, data)
    starts = _starts(maximum, data, rng)
    block = max(1, min(_BLOCK // design.n, _HESSIAN_BLOCK // starts.shape[1] ** 2, 250))
    for done in range(0, total, block):
        options.progress("Refitting bootstrap samples", done / total)
        size = min(block, total - done)
        samples = simulate_tests(
            model, np.tile(maximum.theta, (size, 1)), design, rng, data.is_labelled
        )
        samples = _labelled_like(data, samples, rng)
        every = np.broadcast_to(starts, (size, *starts.shape))
        yield samples, refit(Target(model, samples), samples, every, groups, every[:, 0])


def resample_each(
    model: Model, points: Floats, like: Samples, options: Options
) -> Iterator[Refits]:
    """Batches of bootstrap refits for a study, for each unconstrained estimate in turn.

    It uses fewer starts than `resample`.
    """
    rng, total, pooled = options.rng("bootstrap"), options.bootstrap, like.pooled()
    design = like.design or design_of(like.data(0))
    groups, target = exchangeable_groups(model, pooled), Target(model, pooled)
    starts = points[:, None]
    if is_unassigned(model, pooled) or _shares_survivors(model, pooled):
        fresh = target.to_free(starting_points(model, pooled, 2 * _FRESH_STARTS, rng))
        starts = _paired_starts(target, points, fresh)
    owners = np.repeat(np.arange(len(points)), total)
    block = max(1, _BLOCK // design.n)
    for done in range(0, owners.size, block):
        own = starts[owners[done : done + block]]
        samples = simulate_tests(
            model, target.to_natural(own[:, 0]), design, rng, pooled.is_labelled
        )
        yield refit(Target(model, samples), samples, own, groups, own[:, 0])


def _starts(maximum: Maximum, data: Data, rng: np.random.Generator) -> Floats:
    """Starts for the refits: the estimate, close maxima, and new points if others may arise."""
    model, others = maximum.target.model, maximum.others
    is_close = others.converged & (others.values > maximum.log_likelihood - _CLOSE_MAXIMUM)
    starts = [maximum.point[None], others.points[is_close][:3]]
    has_choices = is_unassigned(model, data) or _shares_survivors(model, data)
    if not maximum.is_interior or (has_choices and data.failed < _MANY_FAILURES):
        starts.append(maximum.target.to_free(starting_points(model, data, _FRESH_STARTS, rng)))
    return np.vstack(starts)


def _shares_survivors(model: Model, data: Data) -> bool:
    """Whether a mixture has survivors to divide among its components.

    Even with every failure labelled, each way to assign the survivors can be a maximum.
    """
    return bool(model.remainder and data.is_censored.any())


def _paired_starts(target: Target, points: Floats, fresh: Floats) -> Floats:
    """Two starts for each point: itself, and the one of `fresh` whose weights differ most."""
    weights = [i for i, name in enumerate(target.model.free) if name in target.model.weights]
    gaps = np.abs(points[:, None, weights] - fresh[:, weights]).sum(axis=-1)
    return np.stack([points, fresh[gaps.argmax(axis=1)]], axis=1)


def _labelled_like(data: Data, samples: Samples, rng: np.random.Generator) -> Samples:
    """Hide labels at random, as often as the data lack them among failures and survivors."""
    if samples.component is None:
        return samples
    of_failures, of_survivors = (
        data.count[rows & (data.component > 0)].sum() / max(float(data.count[rows].sum()), 1)
        for rows in (~data.is_censored, data.is_censored)
    )
    chance = np.where(np.isinf(samples.observed.upper), of_survivors, of_failures)
    shown = np.where(rng.random(chance.shape) < chance, samples.component, 0)
    if of_survivors:
        return _LabelledThroughout(samples.observed, shown, samples.design)
    return replace(samples, component=shown)


def _percentiles(values: Floats, level: float) -> Floats:
    """The equal-tailed interval of the values along axis 1, ignoring NaNs.

    The q quantile of B values is order statistic (B + 1) q, interpolated.
    """
    ordered = np.sort(values, axis=1)
    sizes = np.isfinite(values).sum(axis=1, keepdims=True)
    tails = np.array([1 - level, 1 + level])[:, None] / 2
    places = np.clip((sizes + 1) * tails - 1, 0, np.maximum(sizes - 1, 0))
    below, above = (
        np.take_along_axis(ordered, rounded(places).astype(int), axis=1)
        for rounded in (np.floor, np.ceil)
    )
    ends = np.where(sizes >= LEAST_REFITS, below + (above - below) * (places % 1), np.nan)
    return ends.transpose(0, 2, 1)
