"""A model with every parameter known, as a distribution with SciPy's method names."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.caveats.infinite_expectation import InfiniteMoments
from lifemix.distributions.integrals import Integrals
from lifemix.distributions.shape import Course, course
from lifemix.engine.curves import Curves
from lifemix.engine.means import FINE_STEP, residual_means
from lifemix.errors import Caveat, InputError
from lifemix.inference.simulation import draw_lives
from lifemix.json_values import plain
from lifemix.model.matching import unit_notes
from lifemix.model.spec import Model

_QUANTILES = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_DEFAULT_SHARES = (0.1, 0.5, 0.9)  # of eventual failures; `describe` reads the curves at them
_HAZARD_LOG_ODDS = 28.0  # the hazard's shape covers all but 1e-12 of each end of each component


class Distribution:
    """A lifetime distribution with known parameters, as `lifemix.distribution` returns it.

    Its methods have SciPy's names, and take numbers or arrays of any shape. Where a method takes
    `component`, that selects one component alone, counted from 1; the default, 0, is the whole
    model. A value that is infinite, such as the mean of a heavy tail, is `inf`.

    Attributes
    ----------
    model : Model
        The model, with every parameter fixed.
    parameters : dict
        The value of each parameter.

    Examples
    --------
    >>> import lifemix as lm
    >>> life = lm.distribution("weibull", shape=2, scale=100)
    >>> round(float(life.sf(50)), 4), round(life.mean(), 2)
    (0.7788, 88.62)
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.parameters = dict(model.fixed)
        # With nothing fixed, the compiled code is that which fits of this formula use.
        shared, effects = model.all_shared, model.effects
        general = Model(model.components, shared=shared, competing=model.competing, effects=effects)
        self._curves = Curves(general.given(model.condition))
        self._theta = np.array([[self.parameters[name] for name in general.free]])
        if model.condition:  # effects move the weights
            weights = np.exp(self._curves.log_weights(self._theta)[0]).tolist()
            self.parameters |= dict(zip(model.weights, weights, strict=False))
        self._whole = Integrals(self._curves, self._theta)
        self._is_built_in = all(family.is_built_in for family in model.components)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        return f"distribution({self.model.formula!r}, {values})"

    # Functions of time

    def logpdf(self, x: ArrayLike, component: int = 0) -> Any:
        """The logarithm of the density at `x`."""
        found = self._curve(self._curves.logpdf, x, component)
        if (is_zero := _numbers(x) == 0).any():
            return np.where(is_zero, self._logpdf_at_zero(component), found)[()]
        return found

    def logcdf(self, x: ArrayLike, component: int = 0) -> Any:
        """The logarithm of `cdf`, accurate far into the lower tail."""
        return self._tails(x, component)[0]

    def logsf(self, x: ArrayLike, component: int = 0) -> Any:
        """The logarithm of `sf`, accurate far into the upper tail."""
        return self._tails(x, component)[1]

    def pdf(self, x: ArrayLike, component: int = 0) -> Any:
        """The density at `x`."""
        return np.exp(self.logpdf(x, component))

    def cdf(self, x: ArrayLike, component: int = 0) -> Any:
        """The share of units that have failed by age `x`."""
        return np.exp(self.logcdf(x, component))

    def sf(self, x: ArrayLike, component: int = 0) -> Any:
        """The reliability: the share of units that outlive age `x`."""
        return np.exp(self.logsf(x, component))

    def hazard(self, x: ArrayLike, component: int = 0) -> Any:
        """The failure rate at `x`, which is infinite past the last age that a unit can reach.

        It is NaN where survival is below exp(-1e9), because rounding then leaves too few digits.
        """
        log_sf, last = self.logsf(x, component), self.support(component)[1]
        with np.errstate(invalid="ignore", over="ignore"):
            found = np.where(log_sf > -1e9, np.exp(self.logpdf(x, component) - log_sf), np.nan)
        return np.where((_numbers(x) >= last) & (last < math.inf), math.inf, found)[()]

    def cumulative_hazard(self, x: ArrayLike, component: int = 0) -> Any:
        """Minus the logarithm of the reliability at `x`."""
        return 0.0 - self.logsf(x, component)

    def mean_residual_life(self, age: ArrayLike) -> Any:
        """The mean further life of a unit that has reached `age`. NaN where `hazard` is."""
        with np.errstate(all="ignore"):
            return np.vectorize(self._residual_life, otypes=[float])(_numbers(age))[()]

    # Quantiles and draws

    def ppf(self, q: ArrayLike, component: int = 0) -> Any:
        """The time by which the share `q` has failed: infinite if so many never do."""
        return self._inverse(q, component, is_survival=False)

    def isf(self, q: ArrayLike, component: int = 0) -> Any:
        """The age that the share `q` of units outlive."""
        return self._inverse(q, component, is_survival=True)

    def median(self) -> float:
        """The age by which half of the units have failed."""
        return float(self.ppf(0.5))

    def interval(self, confidence: float) -> tuple[float, float]:
        """The equal-tailed interval that holds the share `confidence` of all lives."""
        if not 0 <= confidence <= 1:
            raise InputError(f"The confidence must be between 0 and 1, not {confidence}.")
        return float(self.ppf((1 - confidence) / 2)), float(self.isf((1 - confidence) / 2))

    def support(self, component: int = 0) -> tuple[float, float]:
        """The first and last ages at which a unit can fail."""
        self._require_component(component)
        if component:
            return self._supports[component - 1]
        firsts, lasts = zip(*self._supports, strict=True)
        first = min(firsts[j] for j in self.model.mortal)
        return first, min(lasts) if self.model.competing else max(lasts)

    @cached_property
    def _supports(self) -> list[tuple[float, float]]:
        """Each component's support. An end is where quantiles stop moving and the density is 0."""
        found, far, none = [], np.array([-1e200, -1e300]), np.zeros(2)
        for j, family in enumerate(self.model.components, 1):
            ends = [0.0, math.inf]
            for side, tails in enumerate([(far, none), (none, far)] * family.has_moving_support):
                nearer, further = self._curves.invert(self._theta, *tails, j)[0]
                has_converged = 1e-290 < further < 1e290 and math.isclose(
                    nearer, further, rel_tol=1e-9
                )
                if has_converged and self.logpdf(further * (0.5, 2)[side], j) == -math.inf:
                    ends[side] = float(f"{further:.13g}")
            found.append((ends[0], ends[1]))
        return found

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: int | np.random.Generator | None = None,
    ) -> Any:
        """Random lives. A unit that never fails has the life `inf`."""
        shape = () if size is None else size
        rng = np.random.default_rng(random_state)
        lives, _ = draw_lives(self._curves.model, self._theta, int(np.prod(shape)), rng)
        return lives.reshape(shape)[()]

    # Moments

    @cached_property
    def never_failing(self) -> float:
        """The share of units that never fail."""
        pairs = zip(self.model.weights, self.model.components, strict=False)
        return math.fsum(self.parameters[weight] for weight, f in pairs if f.never_fails)

    @cached_property
    def moment_limit(self) -> float:
        """The order from which the moments are infinite."""
        limits = [float(each) for each in self.model.moment_limits(self.parameters)]
        return sum(limits) if self.model.competing else min(limits)

    def moment(self, order: float) -> float:
        """E X**order, for any order of 0 or more."""
        if not order >= 0:
            raise InputError(f"A moment's order must be 0 or more, not {order}.")
        return self._moment(order, 0.0) if order else 1.0

    def mean(self) -> float:
        """The mean life."""
        return self.moment(1)

    def var(self) -> float:
        """The variance of life."""
        return self._moment(2, self.mean())

    def std(self) -> float:
        """The standard deviation of life."""
        return math.sqrt(self.var())

    def stats(self, moments: str = "mv") -> tuple[float, ...]:
        """Any of the (m)ean, (v)ariance, (s)kewness and excess (k)urtosis, in that order.

        The last two are NaN when the variance is infinite.
        """
        if set(moments) - set("mvsk"):
            raise InputError(f"Choose moments among the letters m, v, s and k, not {moments!r}.")
        mean, var = self.mean(), np.float64(self.var())
        with np.errstate(all="ignore"):
            skewness = self._moment(3, mean) / var**1.5
            kurtosis = self._moment(4, mean) / var**2 - 3
        found = zip("mvsk", (mean, var, skewness, kurtosis), strict=True)
        return tuple(float(value) for letter, value in found if letter in moments)

    def entropy(self) -> float:
        """The differential entropy in nats, or NaN if some units never fail."""
        return math.nan if self.never_failing else self._whole.entropy()

    # Shape

    def modes(self) -> tuple[float, ...]:
        """Every peak of the density after time 0, in rising order; 0 if it only ever falls."""
        (first, last), ways = self.support(), self._density_course.directions
        peaks = [first] * (first > 0 and ways[:1] != (1,)) + list(self._density_course.peaks)
        return tuple(peaks + [last] * (last < math.inf and ways[-1:] == (1,))) or (0.0,)

    @property
    def peaks_at_zero(self) -> bool:
        """Whether the density starts by falling, from a finite height or an infinite one."""
        return self._density_course.directions[:1] == (-1,) and self.support()[0] == 0

    @cached_property
    def hazard_course(self) -> Course:
        """Where the hazard rises and falls, over the ages at which units fail."""
        times = self._whole.times(_HAZARD_LOG_ODDS)
        if self.model.competing:  # no unit outlives the earliest risk
            times = times[self.logsf(times) > -_HAZARD_LOG_ODDS]
        with np.errstate(invalid="ignore"):
            return course(lambda x: self.logpdf(x) - self.logsf(x), self._clear_of_ends(times))

    def hazard_shape(self) -> str:
        """The shape of the hazard in words, such as `rising` or `bathtub`.

        The others are `constant`, `falling` and `upside-down bathtub`. A hazard with more turns
        gets a list, such as `rising, then falling, then rising`.
        """
        return self.hazard_course.name

    def describe(self, at: ArrayLike | None = None) -> dict[str, Any]:
        """The summary as strict JSON values, with the curves read off at the times `at`."""
        for _, part in self._parts:
            part.require_range()
        ages = (
            self.ppf(np.array(_DEFAULT_SHARES) * (1 - self.never_failing))
            if at is None
            else _ages(at)
        )
        mean, var, skewness, kurtosis = self.stats("mvsk")
        moments = {"mean": mean, "sd": math.sqrt(var), "skewness": skewness, "kurtosis": kurtosis}
        curves: dict[str, Callable[[float], float]] = {
            "density": self.pdf,
            "reliability": self.sf,
            "hazard": self.hazard,
            "mean_residual_life": self.mean_residual_life,
        }
        summary = {
            "model": self.model.formula,
            "parameters": self.parameters,
            **moments,
            "median": self.median(),
            "modes": self.modes(),
            "peaks_at_zero": self.peaks_at_zero,
            "entropy": self.entropy(),
            "never_failing": self.never_failing,
            "quantiles": {f"{q:g}": self.ppf(q) for q in _QUANTILES},
            "hazard_shape": self.hazard_shape(),
            "hazard_turns": self.hazard_course.turns,
            "at": [{"time": t} | {key: f(t) for key, f in curves.items()} for t in ages],
            "notes": self._notes(),
            "warnings": [caveat.to_dict() for caveat in self._caveats(moments)],
        }
        return dict(plain(summary))

    def _notes(self) -> list[str]:
        notes = [f"The hazard {self.hazard_course.in_words()}."]
        first, last = self.support()
        notes += [f"No unit fails before {first:.6g}."] * (first > 0)
        notes += [f"No unit outlives {last:.6g}."] * (last < math.inf)
        if self.peaks_at_zero and self.modes() != (0.0,):
            notes.append("Besides the modes listed, the density has a peak at time 0.")
        return notes + unit_notes(self.model)

    def _caveats(self, moments: dict[str, float]) -> list[Caveat]:
        missing = [name for name, value in moments.items() if not math.isfinite(value)]
        if not missing:
            return []
        limit = float(self.moment_limit) if self.moment_limit <= 4 else None
        evidence = InfiniteMoments(tuple(missing), self.never_failing, limit, self._is_built_in)
        return [evidence.caveat()]

    @cached_property
    def _density_course(self) -> Course:
        return course(self.logpdf, self._clear_of_ends(self._whole.times(600)))

    def _clear_of_ends(self, times: Floats) -> Floats:
        """`times` without those next to an end of the support, where rounding makes false turns."""
        first, last = self.support()
        return times[(times > first * (1 + 1e-9)) & (times < last * (1 - 1e-6))]

    @cached_property
    def _parts(self) -> list[tuple[float, Integrals]]:
        """A mixture's weights and components, which are integrated one by one for their tails."""
        parts = [
            (self.parameters[weight], Integrals(self._curves, self._theta, j))
            for j, weight in enumerate(self.model.weights, 1)
        ]
        return parts or [(1.0, self._whole)]

    def _moment(self, order: float, about: float) -> float:
        if order >= self.moment_limit or math.isinf(about):
            return math.inf
        return sum(weight * part.moment(order, about) for weight, part in self._parts)

    def _residual_life(self, age: float) -> float:
        # A user's family need not state its moment limit; `mean` then finds it from the tail.
        if self.moment_limit <= 1 or (not self._is_built_in and math.isinf(self.mean())):
            return math.inf
        if age <= 0:
            return self.mean() - age
        if not self.logsf(age) > -1e9:
            return 0.0 if math.inf > age >= self.support()[1] else math.nan
        return float(residual_means(self._curves, self._theta, age, FINE_STEP)[0])

    def _logpdf_at_zero(self, component: int) -> float:
        """The log density's limit at age 0, which is infinite unless it has levelled off."""
        if not component:
            own = [self._logpdf_at_zero(j + 1) for j in range(self.model.k)]
            return float(np.logaddexp.reduce(self._curves.log_weights(self._theta)[0] + own))
        near, nearer = self._curves.logpdf(self._theta, [1e-200, 1e-300], component)[0].tolist()
        is_level = math.isclose(near, nearer, abs_tol=1e-6) or not math.isfinite(nearer)
        return float(nearer) if is_level else math.copysign(math.inf, nearer - near)

    def _tails(self, x: ArrayLike, component: int) -> tuple[Any, Any]:
        """The log CDF and log survival. A mixture's larger tail is derived from its smaller one."""
        log_cdf = self._curve(self._curves.logcdf, x, component)
        log_sf = self._curve(self._curves.logsf, x, component)
        if component or self.model.k == 1:
            return log_cdf, log_sf
        larger, is_early = np.log1p(-np.exp(np.minimum(log_cdf, log_sf))), log_cdf < log_sf
        return np.where(is_early, log_cdf, larger)[()], np.where(is_early, larger, log_sf)[()]

    def _inverse(self, q: ArrayLike, component: int, is_survival: bool) -> Any:
        def times(theta: Floats, shares: Floats, component: int) -> Floats:
            is_share = (shares >= 0) & (shares <= 1)
            shares = np.where(is_share, shares, 0.5)
            with np.errstate(divide="ignore"):
                tails = np.log(shares), np.log1p(-shares)
            log_cdf, log_sf = tails[::-1] if is_survival else tails
            found = self._curves.invert(theta, log_cdf, log_sf, component)
            if self.never_failing and not component:  # 1 - 0.9 falls short of 0.1 only by rounding
                found = np.where(np.exp(log_sf) < self.never_failing * (1 + 1e-15), np.inf, found)
            if self.model.has_moving_support:
                first, last = self.support(component)
                found = np.where(
                    log_cdf == -np.inf, first, np.where(log_sf == -np.inf, last, found)
                )
            return np.where(is_share, found, np.nan)

        return self._curve(times, q, component)

    def _curve(
        self, function: Callable[[Floats, Floats, int], Floats], x: ArrayLike, component: int
    ) -> Any:
        """`function` at `x` of any shape, keeping that shape and any NaN."""
        self._require_component(component)
        given = _numbers(x)
        found = function(self._theta, given.ravel(), component).reshape(given.shape)
        return np.where(np.isnan(given), np.nan, found)[()]

    def _require_component(self, component: int) -> None:
        if component not in range(self.model.k + 1):
            raise InputError(f"Choose a component from 1 to {self.model.k}, not {component!r}.")


def _numbers(given: ArrayLike) -> Floats:
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Give a number or an array of numbers, not {given!r}.") from None


def _ages(given: ArrayLike) -> Floats:
    ages = _numbers(given).ravel()
    if not (np.isfinite(ages) & (ages >= 0)).all():
        raise InputError(f"Times must be finite and not negative, unlike {given!r}.")
    return ages
