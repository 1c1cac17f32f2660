"""The base class of a lifetime distribution, and the description of a parameter."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families import graphs, probes
from lifemix.families.logspace import Tensor, log1mexp

GUMBEL_SD = math.pi / math.sqrt(6)  # the sd of the log of an exponential life
LOG_TWO = math.log(2)
NORMAL_IQR = 1.349  # the interquartile range of a standard normal
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class Parameter:
    """One parameter of a family. The last fields let its default prior follow the unit of time.

    Parameters
    ----------
    name : str
        Its name, to which a mixture adds the component's number.
    low : float, default 0
        The lower end of its range.
    high : float, default infinity
        The upper end of its range.
    meaning : str, optional
        A few words for ``lifemix families`` to show.
    time_power : float, default 0
        The power of time in its unit: 1 for a scale, and -1 for a rate.
    log_time : bool, default False
        Whether it is the logarithm of a time, as the lognormal's mu is.
    rate_of : str, optional
        For a rate whose unit is time to the power of minus another parameter, that one's name.
    includes_low : bool, default False
        Whether it may be fixed at `low` itself.
    """

    name: str
    low: float = 0.0
    high: float = math.inf
    meaning: str = ""
    time_power: float = 0.0
    log_time: bool = False
    rate_of: str | None = None
    includes_low: bool = False

    @property
    def has_time_unit(self) -> bool:
        """Whether its value changes with the unit of time."""
        return bool(self.time_power or self.log_time or self.rate_of)


class Family(ABC):
    """The base class of a lifetime distribution.

    A new family needs `name`, `parameters`, `logpdf` and `logsf`. The formulas take PyTensor
    values: the age, and then the parameters in order. The other methods add precision or speed.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> import lifemix as lm
    >>> class Rayleigh(lm.Family):
    ...     name = "rayleigh"
    ...     parameters = (lm.Parameter("scale", time_power=1),)
    ...
    ...     def logsf(self, x, scale):
    ...         return -((x / scale) ** 2)
    ...
    ...     def logpdf(self, x, scale):
    ...         return pt.log(2 * x / scale**2) + self.logsf(x, scale)
    >>> lm.Model("rayleigh+weibull", families=[Rayleigh]).free
    ('p1', 'scale1', 'shape2', 'scale2')
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    never_fails: ClassVar[bool] = False
    # For a user's family, `vetting.py` finds these three by trying its formulas.
    has_moving_support: bool = False  # the ages at which units can fail depend on the parameters
    begins_at: str | None = None  # the parameter that is the first such age, if one is
    ends_at: str | None = None  # and the last
    unvetted: Family | None = None  # in a model's checked copy of a user's family: as it was given
    _fingerprint: str | None = None

    if TYPE_CHECKING:
        # Each family spells out its own parameters, which no one signature can describe.
        def logpdf(self, *args: Any, **kwargs: Any) -> Tensor: ...
        def logsf(self, *args: Any, **kwargs: Any) -> Tensor: ...
    else:

        @abstractmethod
        def logpdf(self, x: Tensor, *parameters: Tensor) -> Tensor:
            """The log density."""

        @abstractmethod
        def logsf(self, x: Tensor, *parameters: Tensor) -> Tensor:
            """The log of the share that outlives x."""

    def logcdf(self, *args: Any, **kwargs: Any) -> Tensor:
        """The log of the share that has failed by x."""
        return log1mexp(self.logsf(*args, **kwargs))

    def quantile(self, *args: Any, **kwargs: Any) -> Tensor:
        """The quantile, from (log_cdf, log_sf, *parameters). If left out, it is solved for."""
        return None

    def rough_log_quantile(self, *args: Any, **kwargs: Any) -> Tensor:
        """An approximate log quantile, from (share, *parameters), to start Newton's method."""
        return None

    def moment_limit(self, *args: Any, **kwargs: Any) -> Any:
        """The order from which the moments are infinite, from the parameters as numbers."""
        return math.inf

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        """Rough parameters for lives whose logs have this median and sd. Searches begin here."""
        return tuple(_rough(parameter, log_median, log_sd) for parameter in self.parameters)

    @property
    def has_scale(self) -> bool:
        """Whether a change of time unit leaves the fit as it is."""
        return self.never_fails or any(parameter.has_time_unit for parameter in self.parameters)

    @property
    def has_quantile(self) -> bool:
        return type(self).quantile is not Family.quantile

    @property
    def is_built_in(self) -> bool:
        """Whether it ships with lifemix. A user's family may take the name of one that does."""
        return type(self).__module__.startswith("lifemix.families.") and not vars(self)

    @property
    def fingerprint(self) -> str:
        """A cache key for the formulas. That of a user's family may change with PyTensor."""
        return self.name if self.is_built_in else self._fingerprint or graphs.digest(self)

    @property
    def signature(self) -> str | dict[str, Any]:
        """Plain values to save, by which `matches` knows the family in any later version."""
        return self.name if self.is_built_in else probes.signature(self)

    def matches(self, signature: object) -> bool:
        """Whether this is the distribution that had this `signature`, however it is written."""
        if self.is_built_in:
            return signature == self.name
        return isinstance(signature, dict) and probes.matches(self, signature)

    def require_unchanged(self) -> None:
        """Refuse a user's family whose formulas have changed, as through a global variable."""
        if self.unvetted is not None and self.unvetted.fingerprint != self._fingerprint:
            raise InputError(
                f"The formulas of the family {self.name} have changed since the model was made. "
                "Make the model again."
            )

    def __repr__(self) -> str:
        return f"<Family {self.name}({', '.join(p.name for p in self.parameters)})>"


def _rough(parameter: Parameter, log_median: Floats, log_sd: Floats) -> Floats:
    """A default initial value, from the parameter's range and unit alone."""
    ones = np.ones(np.broadcast(log_median, log_sd).shape)
    if parameter.log_time:
        return log_median * ones
    if math.isfinite(parameter.high - parameter.low):
        return (parameter.low + parameter.high) / 2 * ones
    size: Floats = np.exp(parameter.time_power * log_median) * ones
    if math.isfinite(parameter.low):
        return parameter.low + size
    if math.isfinite(parameter.high):
        return parameter.high - size
    return size if parameter.time_power == 1 else 0.1 * ones  # many formulas are 0 / 0 at 0
