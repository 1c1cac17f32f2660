"""Moments and entropy of a lifetime distribution, at any time scale and with heavy tails.

The rule is composite Gauss–Legendre in log time. Its panels end at every component's quantiles, so
none can step over a narrow peak. Beyond the last panel, a tail is extrapolated as a power law.
"""

import math
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import InputError

_LOG_RANGE = 690.0  # the logarithm of a time that is near the largest float
_WIDEST = 1.5  # a panel's width in log time, small enough for a power of time to stay smooth
_FAR = np.geomspace(30, 3000, 34)[1:]  # x**4 S(x) can matter until S is exp(-3000)
_LOG_ODDS = np.concatenate([-_FAR[_FAR < 600][::-1], np.arange(-30.0, 30.5), _FAR])
_CLOSE_LOG_ODDS = np.union1d(_LOG_ODDS, np.arange(-30.0, 30.0, 0.25))
# Sixteen nodes integrate a panel one unit of log odds wide to about machine precision.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# A user's density may jump, so a panel whose probability comes out wrong is halved.
_PANEL_ERROR, _MOST_HALVINGS = 1e-9, 40
_MOST_JUMPS = 100  # more wrong panels than this are taken for rounding, which halving cannot cure


class Integrals:
    """Integrals over the whole model at the parameters `theta`, or over one component (from 1)."""

    def __init__(self, curves: Curves, theta: Floats, component: int = 0) -> None:
        self._curves, self._theta, self._component = curves, theta, component
        families = enumerate(curves.model.components, 1)
        self._members = [j for j, f in families if component in (0, j) and not f.never_fails]
        members = [curves.model.components[j - 1] for j in self._members]
        self._has_ends = any(family.has_moving_support for family in members)
        self._may_jump = not all(family.is_built_in for family in members)

    def require_range(self) -> None:
        """Refuse parameters so extreme that the density does not integrate to 1 in floats."""
        if self._members:
            _ = self._rule

    def times(self, log_odds_limit: float) -> Floats:
        """A fine grid of times, out to where each component's log odds of failure reach ± this."""
        edges = self._edges(_LOG_ODDS[abs(_LOG_ODDS) <= log_odds_limit])
        return np.exp(_gauss_rule(edges)[0])

    def moment(self, order: float, about: float = 0.0) -> float:
        """E (X - about)**order. Unless `about` is 0, the order is a whole number."""
        edges, log_x, log_mass = self._rule
        gaps = np.exp(log_x) - about
        with np.errstate(divide="ignore", over="ignore"):
            terms = np.sign(gaps) ** order * np.exp(log_mass + order * np.log(abs(gaps)))
            log_below, _ = self._tail("logcdf", edges[0])
            below = np.exp(log_below) * np.float64(np.exp(edges[0]) - about) ** order
            log_above, power = self._tail("logsf", edges[-1])
            if power <= order * (1 + 1e-9):
                return math.inf
            above = np.exp(log_above + order * edges[-1]) / (1 - order / power)
            if about and edges[-1] < _LOG_RANGE:  # a sliver at the end of the support
                above *= (1 - about * math.exp(-edges[-1])) ** order
            return float(terms.sum() + below + above)

    def entropy(self) -> float:
        edges, log_x, log_mass = self._rule
        log_density = self._at("logpdf", log_x)
        has_mass = (log_mass > -700) & np.isfinite(log_density)
        total = -np.exp(log_mass[has_mass]) @ log_density[has_mass]
        for tail, edge, side in (("logcdf", edges[0], -1), ("logsf", edges[-1], 1)):
            log_share, power = self._tail(tail, edge)
            if log_share > -700 and 0 < power < math.inf:
                total += math.exp(log_share) * (1 + side / power - self._at("logpdf", edge)[0])
        return float(total)

    @cached_property
    def _rule(self) -> tuple[Floats, Floats, Floats]:
        """The panels' edges, the nodes, and the log of the probability that each stands for."""
        edges = self._edges(_CLOSE_LOG_ODDS if self._has_ends else _LOG_ODDS)
        log_x, log_mass = self._nodes(edges)
        if self._has_ends and edges.size > 1:
            return edges, log_x, self._rescaled(edges, log_mass)
        for _ in range(_MOST_HALVINGS * self._may_jump):
            found = np.exp(log_mass).reshape(-1, _NODES.size).sum(axis=1)
            is_off = abs(found - self._probabilities(edges)) > _PANEL_ERROR
            if not 0 < is_off.sum() <= _MOST_JUMPS:
                break
            edges = np.union1d(edges, (edges[:-1] + edges[1:])[is_off] / 2)
            log_x, log_mass = self._nodes(edges)
        total = np.exp(log_mass).sum()
        for tail, edge, inward in (("logcdf", edges[0], 5), ("logsf", edges[-1], -5)):
            log_share, power = self._tail(tail, edge)
            is_power = math.isclose(power, self._tail(tail, edge + inward)[1], rel_tol=1e-6)
            total += math.exp(log_share) if is_power and power > 0 else 0.0
        if not abs(total - 1) < 1e-7:
            raise InputError(
                "These values give lives too short, too long or too much alike for floating-point "
                "numbers. Check each value, or use another unit of time."
            )
        return edges, log_x, log_mass

    def _nodes(self, edges: Floats) -> tuple[Floats, Floats]:
        log_x, log_widths = _gauss_rule(edges)
        return log_x, self._at("logpdf", log_x) + log_x + log_widths

    def _probabilities(self, edges: Floats) -> Floats:
        """The exact probability of each panel, from the CDF."""
        cdf, sf = (np.exp(self._at(tail, edges)) for tail in ("logcdf", "logsf"))
        return np.maximum(np.where(cdf[1:] < 0.5, np.diff(cdf), -np.diff(sf)), 0.0)

    def _rescaled(self, edges: Floats, log_mass: Floats) -> Floats:
        """`log_mass` scaled to each panel's exact probability, as a density may be unbounded."""
        shares = self._probabilities(edges)
        panels = log_mass.reshape(-1, _NODES.size)
        totals = np.logaddexp.reduce(panels, axis=1)
        with np.errstate(all="ignore"):
            within = np.where(
                np.isfinite(totals)[:, None], panels - totals[:, None], np.log(_WEIGHTS / 2)
            )
            rescaled = within + np.log(shares)[:, None]
        return np.where((shares > 1e-12)[:, None], rescaled, panels).ravel()

    def _edges(self, log_odds: Floats) -> Floats:
        """The log times at which each component has these odds of failure, and more between."""
        tails = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
        times = np.concatenate(
            [self._curves.invert(self._theta, *tails, j)[0] for j in self._members]
        )
        with np.errstate(divide="ignore"):
            edges = np.clip(np.log(times[~np.isnan(times)]), -_LOG_RANGE, _LOG_RANGE)
        start = edges.min(initial=_LOG_RANGE)
        return np.unique(np.r_[start, edges, np.arange(start, edges.max(initial=start), _WIDEST)])

    def _tail(self, tail: str, log_x: float) -> tuple[float, float]:
        """The log probability of the tail beyond a time, and its local power-law exponent."""
        log_share = float(self._at(tail, log_x)[0])
        if not log_share > -3000:
            return -math.inf, math.inf
        return log_share, math.exp(min(log_x + self._at("logpdf", log_x)[0] - log_share, 700))

    def _at(self, function: str, log_x: Floats | float) -> Floats:
        logs: Floats = getattr(self._curves, function)(self._theta, np.exp(log_x), self._component)
        return logs.ravel()


def _gauss_rule(edges: Floats) -> tuple[Floats, Floats]:
    """The Gauss–Legendre nodes of the panels between `edges`, and the logs of their weights."""
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + _NODES)).ravel(), np.log(halves * _WEIGHTS).ravel()
