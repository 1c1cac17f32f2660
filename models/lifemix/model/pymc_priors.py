"""Priors given as a PyMC `.dist()`."""

from __future__ import annotations

import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families import Parameter
from lifemix.families.logspace import Tensor
from lifemix.model.priors import Prior, Size, outside_range

# PyMC's name for a distribution, to ours and our arguments. PyMC keeps scales where we take rates.
_OURS: dict[str, Any] = {
    "gamma": lambda shape, scale: ("gamma", shape, 1 / scale),
    "exponential": lambda scale: ("gamma", 1.0, 1 / scale),
    "beta": lambda a, b: ("beta", a, b),
    "uniform": lambda low, high: ("uniform", low, high),
    "normal": lambda mu, sigma: ("normal", mu, sigma),
    "lognormal": lambda mu, sigma: ("lognormal", mu, sigma),
    "halfnormal": lambda _, sigma: ("halfnormal", sigma),
    "dirichlet": lambda concentrations: ("dirichlet", *concentrations),
    "flat": lambda: ("flat",),
}
_PROCESS = uuid.uuid4()
_LEAST_SHARE = 1e-4  # of a distribution inside the parameter's range, so that rejection can draw


@dataclass(frozen=True, repr=False)
class CustomPrior(Prior):
    """Any other PyMC distribution. `kind` describes it; a saved fit keeps only that."""

    token: str = ""
    dist: Any = field(default=None, compare=False)

    @property
    def structure(self) -> str:
        return f"custom:{self.token}:{super().structure}"

    def _distribution(self) -> Any:
        if self.dist is None:
            raise InputError(
                f"The prior of {self.names[0]} was the PyMC distribution {self.kind}, which a "
                "saved fit cannot hold. Give it again with model.replace(priors=...)."
            )
        return self.dist

    def _kernel(self, values: Sequence[Tensor], arguments: Sequence[Tensor]) -> Tensor:
        import pymc as pm
        from pymc.logprob.utils import local_remove_check_parameter
        from pytensor.graph.rewriting.basic import in2out
        from pytensor.graph.rewriting.utils import rewrite_graph

        # The arguments are constants that `read_dist` has checked.
        return rewrite_graph(
            pm.logp(self._distribution(), values[0]),
            include=(),
            custom_rewrite=in2out(local_remove_check_parameter),
            clone=False,
        )

    def draw(
        self, rng: np.random.Generator, size: Size, known: Mapping[str, Floats | float]
    ) -> dict[str, Floats]:
        import pymc as pm
        from pymc.distributions.shape_utils import change_dist_size

        wanted = int(np.prod(size))
        batch = change_dist_size(self._distribution(), min(10**6, 100 + 2 * self._tries(wanted)))
        kept = np.empty(0)
        while kept.size < wanted:
            draws = pm.draw(batch, random_seed=rng)
            kept = np.append(kept, draws[(draws > self.low) & (draws < self.high)])
        return {self.names[0]: kept[:wanted].reshape(size)}

    def _tries(self, wanted: int) -> int:
        return math.ceil(wanted * math.exp(-self.log_area))


def as_text(dist: Any, name: str) -> str | None:
    """A PyMC distribution in our own spelling, or None where we have none."""
    operation = getattr(getattr(dist, "owner", None), "op", None)
    if not hasattr(operation, "dist_params"):
        raise InputError(
            f"The prior of {name} must be text such as 'gamma(2,3)' or a PyMC .dist(), not "
            f"{dist!r}. To set {name} to one value, fix it."
        )
    kind = str(getattr(operation, "name", ""))
    if dist.ndim != (kind == "dirichlet") or not dist.dtype.startswith("float"):
        raise InputError(f"The prior of {name} must be a distribution of one continuous number.")
    if kind == "half_flat":
        return "uniform(0,1)" if name in ("p", "p1") else None
    if kind not in _OURS:
        return None
    arguments = _constants(dist, name)
    if kind == "halfnormal" and arguments[0] != 0:
        return None
    ours, *numbers = _OURS[kind](*arguments)
    return f"{ours}({','.join(repr(float(number)) for number in numbers)})"


def _constants(dist: Any, name: str) -> list[Any]:
    from pymc.exceptions import NotConstantValueError
    from pymc.pytensorf import constant_fold

    try:
        return list(constant_fold(dist.owner.op.dist_params(dist.owner)))
    except NotConstantValueError:
        raise InputError(
            f"The prior of {name} depends on another variable. Give it plain numbers, or "
            "extend model.to_pymc(data) by hand."
        ) from None


def read_dist(dist: Any, name: str, parameter: Parameter) -> Prior:
    """A distribution that `as_text` cannot spell, cut to the parameter's range."""
    import pymc as pm

    operation = dist.owner.op
    if getattr(operation, "name", "") == "half_flat":
        low, high = max(0.0, parameter.low), parameter.high
        return Prior("flat", (), low, high, math.log(high - low), (name,))
    numbers = ",".join(f"{value:g}" for array in _constants(dist, name) for value in array.flat)
    text = f"pymc.{getattr(operation, '_print_name', [type(operation).__name__])[0]}({numbers})"
    support = _support(dist)
    low, high = max(support[0], parameter.low), min(support[1], parameter.high)
    if low >= high:
        raise outside_range(text, name, parameter)
    try:
        _value(pm.logp(dist, np.clip(1.0, low, high)))
        below = math.exp(_value(pm.logcdf(dist, low))) if low > support[0] else 0.0
        up_to = math.exp(_value(pm.logcdf(dist, high))) if high < support[1] else 1.0
    except (NotImplementedError, ValueError) as error:
        raise InputError(
            f"PyMC cannot evaluate the prior {text} over the range of {name} ({error}). "
            "Check its arguments, or choose one that lies inside that range."
        ) from None
    if not up_to - below > _LEAST_SHARE:
        raise outside_range(text, name, parameter)
    # Equal text must mean one density, so that alike components are seen to be alike.
    identity = f"{text}:{[a.tolist() for a in _constants(dist, name)]}:{id(type(operation))}"
    token = uuid.uuid5(_PROCESS, identity).hex
    log_area = math.log(up_to - below)
    return CustomPrior(text, (), low, high, log_area, (name,), token=token, dist=dist)


def _support(dist: Any) -> tuple[float, float]:
    """The ends of the interval onto which PyMC's own transform maps the real line."""
    import pytensor.tensor as pt
    from pymc.distributions.transforms import _default_transform

    transform = _default_transform(dist.owner.op, dist)
    if transform is None:
        return -math.inf, math.inf
    far = (pt.constant(end, dtype="float64") for end in (-math.inf, math.inf))
    low, high = sorted(_value(transform.backward(end, *dist.owner.inputs)) for end in far)
    return low, high


def _value(graph: Any) -> float:
    with np.errstate(all="ignore"):
        return float(graph.eval(mode="FAST_COMPILE"))
