"""Divide posterior draws among the modes that regions of low density separate."""

import itertools

import numpy as np

from lifemix.arrays import Floats, Ints, finite_rows
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.inference.sampling.relabel import Relabeller

LEAST_MASS = 0.02  # a lighter mode lies outside a 95% interval, and has under 80 draws
_DIP = 0.1  # the density between two modes must fall below this share of the lower peak's
_CLIMBERS = 48  # draws from which modes are sought again: one for each LEAST_MASS, on average
_MOST_ORDERS = 24  # every numbering of four components


def separate_modes(posterior: PosteriorModes, points: Floats) -> list[Ints]:
    """The draws of each mode that holds `LEAST_MASS` or more, the heaviest first."""
    symmetry = posterior.symmetry
    modes = posterior.modes_above(points[:: max(1, len(points) // _CLIMBERS)])
    if len(modes) == 1:
        return [np.arange(len(points))]
    centres = Relabeller(symmetry, points).relabelled(modes.centres)
    clusters = Clusters(modes.shares, centres, modes.roots).refined(points, 8)
    nearest = clusters.normal_logs(points).argmax(axis=0)
    groups = [np.flatnonzero(nearest == number) for number in range(len(clusters))]
    # A thin scatter of draws between two modes must not count as a bridge.
    groups = [group for group in groups if group.size >= LEAST_MASS / 2 * len(points)]
    joined = np.arange(len(groups))
    for a, b in itertools.combinations(range(len(groups)), 2):
        images = (symmetry.renumbered(points[groups[b]], o) for o in symmetry.orders[:_MOST_ORDERS])
        if not all(_are_separated(points[groups[a]], image) for image in images):
            joined[joined == joined[b]] = joined[a]
    merged = [
        np.concatenate([groups[i] for i in np.flatnonzero(joined == number)])
        for number in np.unique(joined)
    ]
    return sorted((g for g in merged if g.size >= LEAST_MASS * len(points)), key=len, reverse=True)


def _are_separated(first: Floats, second: Floats) -> bool:
    """Along the direction that best tells the two apart, is some stretch nearly empty?"""
    second = finite_rows(second)
    if not len(second):
        return True
    shapes = Clusters.blend((1.0, Clusters.around(first)), (1.0, Clusters.around(second)))
    pooled = (shapes.roots @ shapes.roots.transpose(0, 2, 1)).sum(axis=0)
    direction = np.linalg.solve(pooled, shapes.centres[1] - shapes.centres[0])
    low, high = sorted(float(np.median(each @ direction)) for each in (first, second))
    along = np.sort(np.concatenate([first, second]) @ direction)
    places, reach = np.linspace(low, high, 25), (high - low) / 8
    counts = np.searchsorted(along, places + reach) - np.searchsorted(along, places - reach)
    return bool(counts.min() < _DIP * min(counts[0], counts[-1]))
