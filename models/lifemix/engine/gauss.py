"""Gauss quadrature rules that replace many times by a few weighted ones."""

import numpy as np

from lifemix.arrays import Bools, Floats, Ints

NODES = 4  # in each panel; sums of polynomials up to degree 7 are exact


def gauss_points(
    times: Floats, counts: Floats, panels: int, fine_start: bool = False
) -> tuple[Floats, Floats]:
    """Nodes and weights for sorted, distinct `times`: a Gauss rule in log time for each panel."""
    logs = np.log(times)
    starts = _panel_starts(logs, panels, fine_start)
    sizes = np.diff(starts, append=logs.size)
    low, high = logs[starts], logs[starts + sizes - 1]
    middle, half = (low + high) / 2, np.maximum((high - low) / 2, 1e-300)
    x = logs - np.repeat(middle, sizes)
    x /= np.repeat(half, sizes)
    term, moments = counts.astype(float), np.empty((starts.size, 2 * NODES))
    for power in range(2 * NODES):
        moments[:, power] = np.add.reduceat(term, starts)
        term *= x
    nodes, shares, is_sound = _rule(moments / moments[:, :1])
    is_sound &= sizes > NODES
    kept = np.repeat(~is_sound, sizes)
    found = np.exp(middle[:, None] + half[:, None] * nodes)[is_sound].ravel()
    weights = (moments[:, :1] * shares)[is_sound].ravel()
    every = np.concatenate([found, times[kept]])
    order = np.argsort(every)
    return every[order], np.concatenate([weights, counts[kept]])[order]


def _panel_starts(logs: Floats, panels: int, fine_start: bool = False) -> Ints:
    """The first row of each panel. None is wide or crowded, and the latest times get more."""
    by_width = np.searchsorted(logs, np.linspace(logs[0], logs[-1], panels // 2, endpoint=False))
    by_rows = np.linspace(0, logs.size, panels // 2, endpoint=False).astype(int)
    ends = np.geomspace(NODES, logs.size, panels // 8 + 2).astype(int)
    starts = np.concatenate([by_width, by_rows, ends[:-1] * fine_start, logs.size - ends])
    return np.unique(starts.clip(0, logs.size - 1))


def _rule(moments: Floats) -> tuple[Floats, Floats, Bools]:
    """Nodes and weights on [-1, 1] from moments (Golub–Welsch), and which rules are sound."""
    places = np.add.outer(np.arange(NODES), np.arange(NODES))
    sizes, axes = np.linalg.eigh(moments[:, places])
    is_sound = sizes[:, 0] > 1e-11
    basis = axes / np.sqrt(np.maximum(sizes, 1e-11))[:, None, :]
    nodes, vectors = np.linalg.eigh(basis.transpose(0, 2, 1) @ moments[:, places + 1] @ basis)
    shares = np.square(moments[:, None, :NODES] @ basis @ vectors)[:, 0]
    is_sound &= (np.abs(nodes) <= 1).all(axis=1) & (np.abs(shares.sum(axis=1) - 1) < 1e-6)
    return nodes, shares / shares.sum(axis=1, keepdims=True), is_sound


def sigma_points(
    lower: Floats, upper: Floats, counts: Floats, panels: int
) -> tuple[Floats, Floats, Floats]:
    """Compress intervals to four sigma points for each cell of a grid, keeping two moments.

    The axes are the log of the end, and the start as a share of it. An interval's term is smooth in
    both, but for the log of its width, which no parameter changes.
    """
    places = np.stack([np.log(upper), lower / upper])
    starts = np.sort(places[0])
    starts = starts[_panel_starts(starts, panels)]
    shares = panels // 6
    cell = np.searchsorted(starts, places[0], side="right") * (shares + 1)
    cell += (places[1] * shares).astype(np.int64)
    _, cell, sizes = np.unique(cell, return_inverse=True, return_counts=True)
    totals = np.bincount(cell, counts)
    means = np.stack([np.bincount(cell, counts * axis) for axis in places]) / totals
    offsets = places - means[:, cell]
    scatter = np.array([[np.bincount(cell, counts * a * b) for a in offsets] for b in offsets])
    variances, axes = np.linalg.eigh((scatter / totals).transpose(2, 0, 1))
    arms = axes * np.sqrt(2 * np.maximum(variances, 0))[:, None, :]
    points = means.T[:, :, None] + np.concatenate([arms, -arms], axis=2)
    is_replaced = (sizes > 4) & ((points[:, 1] > 0) & (points[:, 1] < 1 - 1e-9)).all(axis=1)
    log_end, share = points[is_replaced].transpose(1, 0, 2).reshape(2, -1)
    kept = ~is_replaced[cell]
    return (
        np.concatenate([share * np.exp(log_end), lower[kept]]),
        np.concatenate([np.exp(log_end), upper[kept]]),
        np.concatenate([np.repeat(totals[is_replaced] / 4, 4), counts[kept]]),
    )
