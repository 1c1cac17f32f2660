"""Stratified resampling of weighted points, and thinning of unweighted ones."""

import math

import numpy as np

from lifemix.arrays import Floats, Ints


def thin(theta: Floats, weights: Floats, limit: int | None) -> tuple[Floats, Floats]:
    """At most `limit` of the points, spread evenly over their weight, with new weights."""
    if limit is None or len(theta) <= limit:
        return theta, weights / weights.sum()
    chosen, times = np.unique(evenly_by_weight(weights, limit), return_counts=True)
    return theta[chosen], times / limit


def evenly_by_weight(weights: Floats, count: int) -> Ints:
    """The indices of a deterministic stratified resample.

    Its offsets are multiples of the golden ratio, so they cannot fall in step with a grid.
    """
    offsets = (0.5 + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1
    return stratified(weights, count, 0.5 if np.ptp(weights) == 0 else offsets)


def stratified(weights: Floats, count: int, offsets: Floats | float) -> Ints:
    """One index from each of `count` equal strata of the weight, `offsets` of the way in."""
    reached = np.cumsum(weights)
    return np.asarray(np.searchsorted(reached, (np.arange(count) + offsets) / count * reached[-1]))


def evenly_spaced(rows: Floats, most: int) -> Floats:
    """At most `most` rows, evenly spread."""
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]


def strided(rows: Floats, least: int) -> Floats:
    """Every nth row, with the largest n that leaves at least `least` of them."""
    return rows[:: max(1, len(rows) // least)]
