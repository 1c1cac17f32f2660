"""Rough partitions of the failures among components, which give searches their initial values."""

import math

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fill an interval evenly, however many are taken


class _RankedFailures:
    """The failures in order of log time, each weighted by its Kaplan–Meier probability mass."""

    def __init__(self, data: Data) -> None:
        ages = data.rough_ages
        order = np.lexsort((data.is_censored, ages))
        ages, count, failed = ages[order], data.count[order] * 1.0, ~data.is_censored[order]
        at_risk = np.cumsum(count[::-1])[::-1]
        survival = np.cumprod(np.append(1.0, 1 - np.minimum(failed * count / at_risk, 1.0)))
        mass = -np.diff(survival)
        if not failed.any():  # imagine one failure, at the end
            failed[-1], count[-1], mass[-1] = True, 1.0, 0.5 / at_risk[0]
        logs = np.log(np.where(ages > 0, ages, ages.max() or 1.0))
        self.count, self.mass = count[failed], np.maximum(mass[failed], 1e-300)
        self.label = data.component[order][failed]
        self.centre = float(np.average(logs[failed], weights=self.mass))
        self.logs, self.last_seen = logs[failed] - self.centre, logs[-1] - self.centre
        self.unfailed = max(1 - float(self.mass.sum()), 0.0)
        self.total = float(self.count.sum())
        self.ranks = np.append(0.0, np.cumsum(self.count)) / self.total
        self._terms = self.mass * self.logs ** np.arange(3)[:, None]
        self._sums = np.hstack([np.zeros((3, 1)), np.cumsum(self._terms, axis=1)])
        self.sd = math.sqrt(self._sums[2, -1] / self._sums[0, -1])
        self.sd = self.sd if self.sd > 1e-9 else 0.5

    def between(self, first: Floats, last: Floats) -> Floats:
        """The mass and two moments of the failures between these ranks, on a new last axis."""
        sums = [
            np.interp(last, self.ranks, s) - np.interp(first, self.ranks, s) for s in self._sums
        ]
        return np.stack(sums, axis=-1)

    def labelled(self, label: int) -> Floats:
        """The mass and two moments of the failures with this label."""
        return np.asarray(self._terms @ (self.label == label))

    def clusters(self, wanted: int) -> tuple[Floats, Floats]:
        """The first and last ranks of the runs of failures that lie unusually close together."""
        size = self.logs.size
        lengths = np.unique(np.geomspace(1, max(size / 2, 1), 20).round().astype(int))
        first = np.arange(size)[:: 1 + size // 2000]
        first, last = np.broadcast_arrays(first, first + lengths[:, None])
        first, last = first[last < size], last[last < size]
        # The smooth curve is a Weibull, fitted on its probability plot.
        height = np.log(-np.log1p(-np.minimum(self._sums[0, 1:] - self.mass / 2, 1 - 1e-12)))
        height_mean = np.average(height, weights=self.mass)
        slope = np.average((height - height_mean) * self.logs, weights=self.mass) / self.sd**2
        smooth = -np.expm1(-np.exp(np.minimum(height_mean + slope * self.logs, 50)))
        seen = (self.ranks[last + 1] - self.ranks[first]) * self.total
        mass = self._sums[0, last + 1] - self._sums[0, first]
        expected = (smooth[last] - smooth[first]) * (last - first + 2) / (last - first)
        excess = np.maximum(mass / np.maximum(expected, 1e-300), 1.0)
        surprise = seen * (np.log(excess) - 1 + 1 / excess)
        # Ties, and a few failures very close together, would lead only to spikes.
        least_span = np.where(seen < 4.5, self.sd / 20, 0.0)
        surprise[self.logs[last] - self.logs[first] <= least_span] = 0.0
        chosen: list[int] = []
        while len(chosen) < wanted and surprise.size and surprise.max() > 0:
            chosen.append(best := int(surprise.argmax()))
            common = np.minimum(last, last[best]) - np.maximum(first, first[best]) + 1
            spanned = np.maximum(last, last[best]) - np.minimum(first, first[best]) + 1
            surprise[common > 0.6 * spanned] = 0.0
        return self.ranks[first[chosen]], self.ranks[last[chosen] + 1]


def pooled_log_life(data: Data) -> tuple[float, float]:
    """The median and sd of log life, if all units were of one kind."""
    failures = _RankedFailures(data)
    mean, sd = _untruncated(np.zeros(1), np.full(1, failures.sd), np.full(1, 1 - failures.unfailed))
    return failures.centre + float(mean[0]), float(sd[0])


def rough_partitions(
    model: Model, data: Data, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Each component's share, and its median and sd of log life, as (partition, component)."""
    failures = _RankedFailures(data)
    mortal = np.array(model.mortal)
    moments = np.zeros((count, model.k, 3))
    places = rng.permuted(np.tile(mortal, (count, 1)), axis=1)
    places[:1] = mortal
    moments[np.arange(count)[:, None], places] = _divisions(failures, count, mortal.size, rng)
    is_repeat = _follow_labels(moments, failures) | (mortal.size < 2)
    mass = np.maximum(moments[..., 0], 1e-300)
    mean: Floats = moments[..., 1] / mass
    sd: Floats = np.sqrt(np.maximum(moments[..., 2] / mass - mean**2, 0.0))
    sd = np.where(sd > 1e-4 * failures.sd, sd, 0.3 * failures.sd)
    unfailed = failures.unfailed * _survivor_shares(model, mass, mean, sd, failures, rng)
    shares = mass + unfailed
    if model.competing:  # a mode's failures come from all the units that reach them
        later = (mean[:, None, :] > mean[:, :, None]) @ mass[..., None]
        unfailed = failures.unfailed + later[..., 0]
    mean, sd = _untruncated(mean, sd, mass / (mass + unfailed))
    noise = rng.standard_normal((3, count, model.k)) * is_repeat[:, None]
    noise[:, :1] = 0.0
    shares = np.maximum(shares * np.exp(0.3 * noise[2]), 0.1 * failures.mass.min() + 1e-12)
    shares /= shares.sum(axis=1, keepdims=True)
    return shares, failures.centre + mean + 0.5 * sd * noise[0], sd * np.exp(0.5 * noise[1])


def _divisions(failures: _RankedFailures, count: int, k: int, rng: np.random.Generator) -> Floats:
    """The mass and moments of k groups of failures: consecutive, or one laid over the others."""
    if k == 1:
        return failures.between(np.zeros((count, 1)), np.ones((count, 1)))
    least = min(2 / failures.total, 0.5 / k)
    groups = _side_by_side(failures, count, k, least, rng)
    overlaid = np.flatnonzero(np.arange(count) % 8 % 3 > 0)  # five in eight
    size = overlaid.size
    span = np.exp(rng.uniform(math.log(min(max(2 * least, 0.01), 0.5)), math.log(0.7), size))
    first = np.clip(rng.uniform(-0.15, 1.15, size), 0, 1) * (1 - span)
    last, taken = first + span, rng.uniform(0.5, 0.9, size)
    kind = np.arange(size) % 5
    is_wide = kind == 1
    first[is_wide], last[is_wide], taken[is_wide] = 0.0, 1.0, span[is_wide]
    clustered = np.flatnonzero(kind % 2 == 0)
    firsts, lasts = failures.clusters(clustered.size)
    first[clustered[: firsts.size]], last[clustered[: firsts.size]] = firsts, lasts
    taken[clustered] = 0.8
    top = failures.between(first, last) * taken[:, None]
    top[is_wide, 2] *= 4
    edges = _edges(size, k - 1, least, rng)
    inside = np.clip(edges, first[:, None], last[:, None])
    rest = failures.between(edges[:, :-1], edges[:, 1:])
    rest -= failures.between(inside[:, :-1], inside[:, 1:]) * taken[:, None, None]
    groups[overlaid] = np.concatenate([rest, top[:, None]], axis=1)
    return groups


def _side_by_side(
    failures: _RankedFailures, count: int, k: int, least: float, rng: np.random.Generator
) -> Floats:
    edges = _edges(count, k, least, rng)
    edges[:1] = np.linspace(0, 1, k + 1)
    if count > 3 and failures.logs.size > k:  # one division is at the widest gaps
        inner = failures.ranks[1:-1]
        gaps = np.diff(failures.logs) * np.sqrt(inner * (1 - inner))
        edges[3, 1:-1] = np.sort(inner[np.argsort(gaps)[1 - k :]])
    return failures.between(edges[:, :-1], edges[:, 1:])


def _edges(count: int, k: int, least: float, rng: np.random.Generator) -> Floats:
    """Ranks that cut the failures into k groups, with small groups at the ends favoured."""
    even = rng.random((count, k - 1))
    even[:, :1] = (rng.random() + _GOLDEN * np.arange(count)[:, None]) % 1
    cuts = np.sort(np.sin(even * math.pi / 2) ** 2, axis=1)
    cuts = cuts * (1 - k * least) + least * np.arange(1, k)
    return np.hstack([np.zeros((count, 1)), cuts, np.ones((count, 1))])


def _follow_labels(moments: Floats, failures: _RankedFailures) -> Bools:
    """Give components their labelled failures in most partitions, and say in which."""
    unlabelled = failures.labelled(0)[0] / failures.mass.sum()
    chosen = np.zeros(len(moments), dtype=bool)
    if failures.label.any():
        chosen[:: 2 if unlabelled > 0 else 1] = True
        moments[chosen] *= max(unlabelled, 0.05)
        for label in np.unique(failures.label[failures.label > 0]):
            moments[chosen, label - 1] = failures.labelled(label) / max(1 - unlabelled, 1e-9)
    return chosen


def _survivor_shares(
    model: Model,
    mass: Floats,
    mean: Floats,
    sd: Floats,
    failures: _RankedFailures,
    rng: np.random.Generator,
) -> Floats:
    """Each component's share of the survivors: most for those still failing when the data end."""
    claim = mass * np.exp(-np.clip((failures.last_seen - mean) / sd, 0, 30) * 2)
    is_immortal = np.array([family.never_fails for family in model.components])
    claim /= claim.sum(axis=1, keepdims=True)
    noise = np.exp(1.5 * rng.standard_normal(mass.shape))
    noise[:1] = 1.0
    if is_immortal.any():
        claim = np.where(is_immortal, failures.unfailed * noise**2, mass / 3)
    claim = claim * noise + 1e-300
    return np.asarray(claim / claim.sum(axis=1, keepdims=True))


def _untruncated(mean: Floats, sd: Floats, seen: Floats) -> tuple[Floats, Floats]:
    """The median and sd of a logistic whose lowest share `seen` has about this mean and sd."""
    seen = np.clip(seen, 1e-12, 1 - 1e-12)
    scale = sd / (1 + 0.4 * seen + 0.41 * seen**8)  # from an exponential tail's sd to the whole's
    entropy = -seen * np.log(seen) - (1 - seen) * np.log1p(-seen)
    return mean + scale * entropy / seen, 1.81 * scale
