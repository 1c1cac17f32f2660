"""Undo label switching: give exchangeable components the same numbers in every draw.

Sorting each draw by one quantity blends components that overlap in it. Here a component is a
cluster in all its own parameters and its weight together.
"""

import itertools

import numpy as np

from lifemix.arrays import Bools, Floats, Ints, finite_rows
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.resampling import strided
from lifemix.inference.sampling.clusters import Clusters
from lifemix.model.symmetry import Groups, permute, rising_order

_TRAINING_POINTS = 1000  # enough for one mean and covariance for each component
_SETTLED = 0.003  # a few points on a border swap for ever, so training stops when only they do
_CELLS = 2_000_000  # orders times points, scored at once: 16 MB


class Symmetry:
    """The ways to renumber exchangeable components. Points are in the target's coordinates."""

    def __init__(self, target: Target, groups: Groups) -> None:
        self.target, self.model, self.groups = target, target.model, list(groups)
        orders = []
        for choice in itertools.product(*map(itertools.permutations, groups)):
            order = np.arange(self.model.k)
            for group, shuffled in zip(groups, choice, strict=True):
                order[list(group)] = shuffled
            orders.append(order)
        self.orders: Ints = np.array(orders)  # the first changes nothing

    def renumbered(self, points: Floats, orders: Ints) -> Floats:
        """`points` with the old component `orders[..., j]` as component j.

        It swaps on the original scale, so a weight that its prior's range forbids becomes NaN.
        """
        orders = np.broadcast_to(orders, (len(points), self.model.k))
        moves, result = (orders != self.orders[0]).any(axis=1), points.copy()
        theta = permute(self.model, self.target.to_natural(points[moves]), orders[moves])
        result[moves] = self.target.to_free(theta)
        return result

    def median_lives(self, points: Floats) -> Floats:
        return Curves(self.model).median_life(self.target.to_natural(points))

    def by_median_life(self, points: Floats) -> Floats:
        """Each point on its own, with exchangeable components in order of median life."""
        if not self.groups:
            return points
        return self.renumbered(points, rising_order(self.groups, self.median_lives(points)))

    def numbered(self, points: Floats) -> Floats:
        """The points under one common renumbering, by each component's typical median life."""
        if not self.groups:
            return points
        medians = np.nanmedian(self.median_lives(points), axis=0)
        return self.renumbered(points, rising_order(self.groups, medians))

    def is_exact(self, points: Floats) -> bool:
        """Whether renumbering leaves the prior unchanged, as a prior on the weights may not."""
        prior = self.target.log_prior(points).value
        swapped = (self.renumbered(points, order) for order in self.orders[1:])
        return all(np.allclose(self.target.log_prior(p).value, prior, atol=1e-6) for p in swapped)

    def features(self, points: Floats) -> dict[int, Floats]:
        """For each exchangeable component, its own coordinates and the log odds of its weight."""
        model, found = self.model, {}
        values = model.values(self.target.to_natural(points))
        for j in itertools.chain(*self.groups):
            columns = [points[:, model.free.index(name)] for name in model.own_unknowns(j)]
            if model.weights and model.weights[j] not in model.fixed:
                weight = np.clip(values[model.weights[j]], 1e-15, 1 - 1e-15)
                columns.append(np.log(weight / (1 - weight)))
            found[j] = np.stack(columns or [np.zeros(len(points))], axis=1)
        return found


class Relabeller:
    """A rule, learnt from draws, that picks one numbering for any point."""

    def __init__(self, symmetry: Symmetry, points: Floats) -> None:
        self.symmetry, self._clusters = symmetry, dict[int, Clusters]()
        if not symmetry.groups:
            return
        points = finite_rows(strided(points, _TRAINING_POINTS))
        features, lives = symmetry.features(points), symmetry.median_lives(points)
        unchanged = np.tile(symmetry.orders[0], (len(points), 1))
        volume, clusters, orders = self._train(features, unchanged)
        if (orders != unchanged).any():
            # Labels have switched, so also train from sorting by median life and by each feature.
            keys = [lives]
            for column in range(min(each.shape[1] for each in features.values())):
                keys.append(np.zeros(lives.shape))
                for j, each in features.items():
                    keys[-1][:, j] = each[:, -1 - column]
            for key in keys:
                other = self._train(features, rising_order(symmetry.groups, key))
                if other[0] < volume - 1e-6:
                    volume, clusters, orders = other
        medians = np.take_along_axis(lives, orders, axis=1)
        final = rising_order(symmetry.groups, np.nanmedian(medians, axis=0))
        self._clusters = {j: clusters[final[j]] for j in clusters}

    def orders(self, points: Floats) -> Ints:
        """For each point, the order of its components that best matches the learnt clusters."""
        if not self._clusters:
            return np.tile(self.symmetry.orders[0], (len(points), 1))
        return self._best_orders(self.symmetry.features(points), self._clusters)

    def relabelled(self, points: Floats) -> Floats:
        return self.symmetry.renumbered(points, self.orders(points))

    def agrees(self, points: Floats) -> Bools:
        """Which points are already numbered by this rule."""
        return np.asarray((self.orders(points) == self.symmetry.orders[0]).all(axis=1))

    def _train(
        self, features: dict[int, Floats], orders: Ints
    ) -> tuple[float, dict[int, Clusters], Ints]:
        """Alternately fit a normal cluster to each component and renumber, as in k-means.

        Gives the clusters' total log volume, of which less is better, the clusters, and the orders.
        """
        rows, clusters = np.arange(len(orders)), {}
        for _ in range(20):
            for group in self.symmetry.groups:
                stacked = np.stack([features[j] for j in group])
                for j in group:
                    own = stacked[np.searchsorted(group, orders[:, j]), rows]
                    clusters[j] = Clusters.around(own)
            orders, before = self._best_orders(features, clusters), orders
            if (orders != before).any(axis=1).mean() < _SETTLED:
                break
        return sum(float(each.log_volumes[0]) for each in clusters.values()), clusters, orders

    def _best_orders(self, features: dict[int, Floats], clusters: dict[int, Clusters]) -> Ints:
        """For each point, the order with the least sum of squared Mahalanobis distances."""
        pairs = [(j, old) for group in self.symmetry.groups for j in group for old in group]
        costs = np.stack([clusters[j].squared_distances(features[old])[0] for j, old in pairs], 1)
        orders = self.symmetry.orders
        uses = np.array([orders[:, j] == old for j, old in pairs], dtype=float)
        blocks = np.array_split(costs, 1 + len(costs) * len(orders) // _CELLS)
        best: Ints = np.concatenate([(block @ uses).argmin(axis=1) for block in blocks])
        return orders[best]
