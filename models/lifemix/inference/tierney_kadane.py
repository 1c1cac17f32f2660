"""Tierney and Kadane's ratio of two Laplace approximations, on the original scale."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.compression import Compression
from lifemix.engine.laplace_integrand import Tilted
from lifemix.engine.target import Target
from lifemix.inference.approximation import Peaks, conclude, conclude_many
from lifemix.inference.contract import Inference, Options, Replications
from lifemix.inference.differences import differences, exponential_of, log_of, steps_for
from lifemix.inference.quantities import Name, bounds_of, names_of, values_of
from lifemix.inference.search.curvature import is_interior, log_volume, standard_errors
from lifemix.inference.search.optimise import Objective, Quadratic, maximise, solve_definite
from lifemix.inference.summaries.losses import Expectations, require_usable
from lifemix.model.spec import Model
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

_STEP = 0.003  # s times the sd, for central differences of ln E exp(s X) at s = 0
_ROUNDING = 1e-12  # a thousand times a log posterior's rounding; the step grows to stay above it
_ITERATIONS = 60  # a tilted climb that takes longer is heading for a bound


class Ratios(Expectations):
    """The expectations of `names`, as ratios of Laplace approximations.

    `modes` are each sample's posterior mode in unconstrained coordinates, where one `exists`.
    The answers are (sample, name), or (name,) if `is_single`.
    """

    def __init__(
        self,
        target: Target,
        modes: Floats,
        exists: Bools,
        names: Sequence[Name],
        is_single: bool = False,
    ) -> None:
        model = target.model
        self._tilted, self._modes, self._exists = Tilted(target), modes, exists
        self._is_positive = bounds_of(model, names)[:, 0] >= 0
        self._quantities = [name for name in names if not isinstance(name, str)]
        self._places = np.array([(*model.reported, *self._quantities).index(n) for n in names])
        self._pick = 0 if is_single else slice(None)
        self._ratio, self._cumulants = cache(self._find_ratio), cache(self._find_cumulants)
        sample = np.arange(len(modes))
        self._steps = steps_for(hessians := self._tilted.jet(modes, sample).hessian)
        self._base = self._laplace(self._tilted.jet, modes, sample)
        self._centres = values_of(model, names, target.to_natural(modes, sample))
        errors = standard_errors(target, modes, hessians, self._quantities, sample)
        self._sds = errors[:, self._places]
        self._step = np.fmax(_STEP, np.sqrt(_ROUNDING * np.abs(self._base)))[:, None]

    def mean(self, of_log: bool = False) -> Floats:
        return (self._cumulants(True)[0] if of_log else self._moments[0])[self._pick]

    def variance(self) -> Floats:
        return self._moments[1][self._pick]

    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        return self._log_mgf_and_gap(s, of_log)[0][self._pick]

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        return self._log_mgf_and_gap(s, of_log)[1][self._pick]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The mean and variance: from E θ and E θ² if θ is positive, or else from cumulants."""
        first, second = self._ratio(1, True), self._ratio(2, True)
        mean = np.exp(first)
        variance = mean**2 * np.expm1(second - 2 * first)
        # With millions of units, rounding swamps the little by which the ratios differ.
        by_ratios = self._is_positive & ~(self._sds_of(True) < self._step)
        if by_ratios.all():
            return mean, variance
        slope, curvature = self._cumulants(False)
        return np.where(by_ratios, mean, slope), np.where(by_ratios, variance, curvature)

    def _log_mgf_and_gap(self, s: float, of_log: bool) -> tuple[Floats, Floats]:
        log_mgf = self._ratio(s, of_log)
        gap = log_mgf - s * (self._cumulants(True)[0] if of_log else self._moments[0])
        # If s X hardly varies, as for linex on a rate of 1e-9, use the cumulant series instead.
        if (is_slight := abs(s) * self._sds_of(of_log) < self._step).any():
            slope, curvature = self._cumulants(of_log)
            gap = np.where(is_slight, s**2 * curvature / 2, gap)
            log_mgf = np.where(is_slight, s * slope + gap, log_mgf)
        return log_mgf, gap

    def _sds_of(self, of_log: bool) -> Floats:
        """The delta method's sd of X at the mode, which sets the size of a step in s."""
        return self._sds / np.abs(self._centres) if of_log else self._sds

    def _find_cumulants(self, of_log: bool) -> tuple[Floats, Floats]:
        """The first two cumulants of X, as the derivatives of ln E exp(s X) at s = 0."""
        step = self._step / self._sds_of(of_log)
        above, below = self._ratios_at(step, of_log), self._ratios_at(-step, of_log)
        return (above - below) / (2 * step), (above + below) / step**2

    def _find_ratio(self, s: float, of_log: bool) -> Floats:
        return self._ratios_at(np.full(self._sds.shape, float(s)), of_log)

    def _ratios_at(self, s: Floats, of_log: bool) -> Floats:
        """ln E exp(s X), with an s and a maximisation for each sample and name."""
        sample, column = np.nonzero(self._exists[:, None] & (self._is_positive | (not of_log)))
        ratios = np.full(s.shape, np.nan)
        if len(sample):
            integrand = self._integrand(sample, self._places[column], s[sample, column], of_log)
            found = maximise(integrand, self._modes[sample], iterations=_ITERATIONS)
            logs = self._laplace(integrand, found.points, sample) - self._base[sample]
            ratios[sample, column] = np.where(is_interior(found), logs, np.nan)
        return ratios

    def _integrand(self, sample: Ints, places: Ints, s: Floats, of_log: bool) -> Objective:
        """The objective for start i: the log posterior of `sample[i]` plus `s[i]` times X.

        X is the parameter or quantity numbered `places[i]`, or its logarithm.
        """
        target, count = self._tilted.target, len(self._tilted.target.model.reported)
        tilts = np.zeros((len(sample), 2, count + len(self._quantities)))
        tilts[np.arange(len(sample)), int(of_log), places] = s

        def integrand(u: Floats, index: Ints) -> Quadratic:
            jet = self._tilted.jet(u, sample[index], tilts[index, :, :count])
            total = Quadratic(jet.value, jet.gradient, jet.hessian)
            for place, quantity in enumerate(self._quantities, count):
                own = np.flatnonzero(places[index] == place)
                owner = sample[index[own]]
                logs = differences(log_of(target, quantity, owner), u[own], self._steps[owner])
                tilt = logs if of_log else exponential_of(logs)
                for whole, part in zip(total, tilt, strict=True):
                    whole[own] += (part.T * s[index[own]]).T
            return total

        return integrand

    def _laplace(self, integrand: Objective, points: Floats, sample: Ints) -> Floats:
        """The log of Laplace's approximation to the integral, up to a constant.

        The Jacobian converts the Hessian to the original scale, which is valid at a maximum. One
        more Newton step first takes the maximum to full precision, which differences of these logs
        need.
        """
        jet = integrand(points, np.arange(len(points)))
        points = points + solve_definite(-jet.hessian, jet.gradient)[0]
        jet = integrand(points, np.arange(len(points)))
        return jet.value + self._tilted.log_jacobian(points, sample) - log_volume(jet.hessian)


def infer(
    model: Model, data: Data, options: Options, compression: Compression | None = None
) -> Inference:
    require_usable(options.own_losses, "tierney_kadane")
    with np.errstate(all="ignore"):
        peaks = Peaks.of_data(model, data, options)
        modes, exists = peaks.modes()
        names = names_of(model.reported, options)
        known = Ratios(peaks.target, modes, exists, names, is_single=True)
        return conclude("tierney_kadane", known, bool(exists[0]), peaks, options)


def replicate(model: Model | Sequence[Model], samples: Samples, options: Options) -> Replications:
    require_usable(options.own_losses, "tierney_kadane")
    target = Target(model, samples)
    with np.errstate(all="ignore"):
        modes, exists = Peaks.of_samples(target, samples, np.arange(len(samples)), options).modes()
        known = Ratios(target, modes, exists, names_of(target.model.free, options))
        return conclude_many(model, target, samples, known, modes, exists, options)
