"""Number the exchangeable components at a maximum consistently, against label switching."""

import itertools

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.model.spec import Model
from lifemix.model.symmetry import Groups, move_weight_effects, rising_order, slots

NUMBERING_NOTE = "The components are exchangeable, so they are numbered by median life."


def swapped(model: Model, points: Floats, orders: Ints) -> Floats:
    """Unconstrained `points` with the old component `orders[:, j]` as component j.

    Unlike a swap on the original scale, it keeps a weight that has all but vanished.
    """
    # The remainder's log odds against itself are zero, and so is the filler for what is fixed.
    padded = np.hstack([points, np.zeros((len(points), 1))])
    places = [
        [model.free.index(n) if n in model.free else -1 for n in names] for names in slots(model)
    ]
    result = padded.copy()
    for new, old in itertools.permutations(range(model.k), 2):
        if (moved := np.flatnonzero(orders[:, new] == old)).size:
            result[moved[:, None], places[new]] = padded[moved[:, None], places[old]]
    if model.remainder:
        last = model.weights.index(model.remainder)
        weight_places = np.array([own[0] for own in places])
        base = padded[np.arange(len(points)), weight_places[orders[:, last]]]
        result[:, : model.reported.index(model.remainder)] -= base[:, None]
    move_weight_effects(model, result[:, :-1], orders)
    return result[:, :-1]


def by_median_life(target: Target, groups: Groups, points: Floats) -> Floats:
    """The points, with each group's components renumbered in order of rising median life."""
    if not groups:
        return points
    medians = Curves(target.model).median_life(target.to_natural(points))
    return swapped(target.model, points, rising_order(groups, medians))


def is_in_order(target: Target, groups: Groups, points: Floats) -> Bools:
    """Which points `by_median_life` leaves as they are."""
    return np.asarray((by_median_life(target, groups, points) == points).all(axis=1))


def nearest_to(model: Model, groups: Groups, points: Floats, reference: Floats) -> Floats:
    """The points, each renumbered to lie as near as it can to `reference`.

    Sorting by median instead would blend components whose medians are close and shapes differ.
    """
    # Weights vary most from sample to sample, and so say least about which component is which.
    importance = np.array([0.02 if name in model.weights else 1.0 for name in model.free])
    for group in groups:
        best, least = points.copy(), np.full(len(points), np.inf)
        for arrangement in itertools.permutations(group):
            orders = np.tile(np.arange(model.k), (len(points), 1))
            orders[:, group] = arrangement
            tried = swapped(model, points, orders)
            distances = np.square(tried - reference) @ importance
            is_nearer = distances < least
            best[is_nearer], least[is_nearer] = tried[is_nearer], distances[is_nearer]
        points = best
    return points
