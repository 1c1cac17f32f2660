"""Renewal counts: how many replacements a fleet needs if each failed unit is replaced at once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.fleet import Cohort

_CELLS = 500_000  # draws times groups times steps, held at once
_NEGLIGIBLE = 1e-8  # counting stops when one socket is less likely than this to need more
_FREQUENCIES = 64  # exact for a window of 129 counts; a wider distribution is smooth enough
_WINDOW_SDS, _WINDOW_MARGIN = 12, 16  # the window reaches this many sds plus counts from the mean


class RenewalCount:
    """The distribution, under each draw, of the number of replacements within `horizon`.

    Each unit in service occupies a socket, whose replacements are a delayed renewal process. Each
    cohort's own curves give the first failures, and its ensemble in `spares` gives the later ones.
    The renewal equation is solved on `steps` equal steps by the Riemann-Stieltjes rule, and the
    sockets' counts are added by multiplying their characteristic functions.
    """

    def __init__(
        self, cohorts: Sequence[Cohort], spares: Sequence[Ensemble], horizon: float, steps: int
    ) -> None:
        times, size = np.linspace(0, horizon, steps + 1), len(spares[0].theta)
        units = np.concatenate([cohort.units for cohort in cohorts])
        block = max(1, _CELLS // (units.size * times.size))
        parts = []
        for start in range(0, size, block):
            draws = slice(start, start + block)
            pairs = zip(cohorts, spares, strict=True)
            tails = [_tails(cohort, spare, draws, times) for cohort, spare in pairs]
            depth = max(each.shape[2] for each in tails)
            padded = [np.pad(each, [(0, 0), (0, 0), (0, depth - each.shape[2])]) for each in tails]
            parts.append(_transform(np.concatenate(padded, axis=1), units))
        self.mean, self._first, self._width, self._characteristic = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self.most = int((self._first + self._width).max())

    def at_least(self, count: float) -> Floats:
        """The chance of `count` replacements or more, for each draw."""
        angles = _angles(self._width)
        skipped = np.clip(count - self._first, 0, self._width)
        sums = np.expm1(-1j * angles * skipped[:, None]) / -np.expm1(-1j * angles)
        below = (skipped - 2 * (self._characteristic * sums).real.sum(axis=1)) / self._width
        return np.asarray(1 - below)


def _angles(widths: Floats) -> Floats:
    return np.asarray(2 * np.pi * np.arange(1, _FREQUENCIES + 1) / widths[:, None])


def _transform(tails: Floats, units: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The total count's mean, its window's start and width, and its characteristic function."""
    counts = np.arange(1, tails.shape[2] + 1)
    means = tails.sum(axis=2)
    mean, variance = means @ units, (tails @ (2 * counts - 1) - means**2) @ units
    half = np.ceil(_WINDOW_SDS * np.sqrt(np.maximum(variance, 0)) + _WINDOW_MARGIN)
    half = np.maximum(half, _FREQUENCIES)
    first, width = np.maximum(np.round(mean) - half, 0), 2 * half + 1
    angles = _angles(width)[:, None, :]
    steps = np.exp(1j * angles * (counts[:, None] - 1)) * np.expm1(1j * angles)
    with np.errstate(divide="ignore"):
        logs = np.log(1 + tails @ steps)
    sizes, phases = units @ logs.real, units @ logs.imag - angles[:, 0] * first[:, None]
    return mean, first, width, np.exp(sizes) * np.exp(1j * phases)


def _tails(cohort: Cohort, spare: Ensemble, draws: slice, times: Floats) -> Floats:
    """The probability that one socket needs more than k replacements, as (draw, group, k)."""
    own = replace(cohort.ensemble, theta=cohort.ensemble.theta[draws])
    logs = _log_survival(own, cohort.ages + times[:, None], cohort.label)
    with np.errstate(invalid="ignore"):
        # A unit that is beyond the support under a draw fails in the first step.
        first = np.where(logs[..., :1] == -np.inf, times > 0, -np.expm1(logs - logs[..., :1]))
    groups = cohort.ages.size if spare.curves.model.effects else 1
    new = replace(spare, theta=spare.theta[draws])
    life = -np.expm1(_log_survival(new, np.repeat(times[:, None], groups, axis=1), 0))
    steps, tails = np.diff(first)[..., ::-1], [first[..., -1]]
    for total in _sums_of_lives(life):
        if tails[-1].max() < _NEGLIGIBLE or not np.isfinite(tails[-1]).all():
            break
        tails.append(np.einsum("...m,...m->...", steps, _midway(total)))
    return np.stack(tails, axis=2)


def _sums_of_lives(life: Floats) -> Iterator[Floats]:
    """Yield the CDF on the grid of one life, of the sum of two, and so on, by convolution."""
    steps, total = life.shape[-1] - 1, life
    spectrum = np.fft.rfft(np.diff(life), 2 * steps)
    while True:
        yield total
        later = np.fft.irfft(np.fft.rfft(_midway(total), 2 * steps) * spectrum)[..., :steps]
        total = np.concatenate([np.zeros_like(life[..., :1]), later], axis=-1)


def _midway(values: Floats) -> Floats:
    return (values[..., 1:] + values[..., :-1]) / 2


def _log_survival(ensemble: Ensemble, ages: Floats, label: int) -> Floats:
    """Log survival at `ages` (step, group) as (draw, group, step), at each group's condition."""
    theta, (steps, groups) = ensemble.theta, ages.shape
    every = np.repeat(theta, steps, axis=0), np.tile(ages, (len(theta), 1))
    logs = ensemble.curves.logsf(*every, label).reshape(len(theta), steps, groups)
    return np.ascontiguousarray(logs.transpose(0, 2, 1))
