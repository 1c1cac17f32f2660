"""Priors given as a PyMC `.dist()`."""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families import Parameter
from lifemix.families.logspace import Tensor
from lifemix.model.priors import Known, Prior, Size, outside_range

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
_OPERATIONS: dict[type, int] = {}  # numbered as they are met, since two may bear one name
_MOST_SHOWN = 8  # of a distribution's arguments
_LEAST_SHARE = 1e-4  # of a distribution inside the parameter's range, so that rejection can draw


@dataclass(frozen=True, repr=False)
class CustomPrior(Prior):
    """A PyMC distribution that has no text form. A saved fit keeps only its description, `kind`."""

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

    def draw(self, rng: np.random.Generator, size: Size, known: Known) -> dict[str, Floats]:
        import pymc as pm
        from pymc.distributions.shape_utils import change_dist_size

        wanted = int(np.prod(size))
        tries = math.ceil(wanted * math.exp(-self.log_area))  # expected, with rejections
        batch = change_dist_size(self._distribution(), min(10**6, 100 + 2 * tries))
        kept = np.empty(0)
        while kept.size < wanted:
            draws = pm.draw(batch, random_seed=rng, mode="FAST_COMPILE")
            kept = np.append(kept, draws[(draws > self.low) & (draws < self.high)])
        return {self.names[0]: kept[:wanted].reshape(size)}


def as_text(dist: Any, name: str) -> str | None:
    """A prior as lifemix's text, or None for a PyMC distribution that has no such text."""
    if isinstance(dist, str | Prior):
        return str(dist)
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
        return "uniform(0,1)" if name in ("p", "p1") else "halfflat"
    if kind not in _OURS:
        return None
    arguments = [_constant(each) for each in dist.owner.op.dist_params(dist.owner)]
    if any(each is None for each in arguments):
        raise _depends_on_another(name)
    if kind == "halfnormal" and arguments[0] != 0:
        return None
    ours, *numbers = _OURS[kind](*arguments)
    return f"{ours}({','.join(repr(float(number)) for number in numbers)})"


def _constant(variable: Tensor) -> Any:
    """A graph's constant value, or None if it depends on a random variable."""
    from pymc.exceptions import NotConstantValueError
    from pymc.pytensorf import constant_fold

    try:
        return constant_fold([variable])[0]
    except NotConstantValueError:
        return None


def _depends_on_another(name: str) -> InputError:
    return InputError(
        f"The prior of {name} depends on another variable. Give it plain numbers, or extend "
        "model.to_pymc(data) by hand."
    )


def _described(dist: Any, name: str) -> tuple[str, list[Any]]:
    """A distribution's text, and a list that identifies its density. Mixtures are nested."""
    operation = dist.owner.op
    kinds = (type(operation), type(getattr(operation, "base_rv_op", None)))
    shown: list[str] = []
    identity: list[Any] = [_OPERATIONS.setdefault(kind, len(_OPERATIONS)) for kind in kinds]
    title = getattr(operation, "_print_name", [type(operation).__name__])[0]
    if title == "Censored":
        raise InputError(f"The prior of {name} must be continuous. Use pm.Truncated, not Censored.")
    for argument in dist.owner.inputs:
        if not hasattr(argument, "dtype"):  # the generator, or a size of None
            continue
        if (value := _constant(argument)) is not None:
            identity.append(np.ravel(value).tolist())
            shown += [f"{number:g}" for number in identity[-1]]
        elif argument.owner is not None and "Mixture" in title and shown:  # its weights came first
            text, own = _described(argument, name)
            shown, identity = [*shown, text], [*identity, own]
        else:
            raise _depends_on_another(name)
    inside = ",".join(shown[:_MOST_SHOWN] + ["..."] * (len(shown) > _MOST_SHOWN))
    return f"{title}({inside})", identity


def read_dist(dist: Any, name: str, parameter: Parameter) -> Prior:
    """The prior for a PyMC distribution that has no text form, cut to the parameter's range."""
    import pymc as pm

    text, identity = _described(dist, name)
    text = f"pymc.{text}"
    support = _support(dist)
    low, high = max(support[0], parameter.low), min(support[1], parameter.high)
    if low >= high:
        raise outside_range(text, name, parameter)
    try:
        _value(pm.logp(dist, np.clip(1.0, low, high)))
        pm.draw(dist, random_seed=0, mode="FAST_COMPILE")
        share = _share(dist, low if low > support[0] else None, high if high < support[1] else None)
    except (NotImplementedError, ValueError) as error:
        raise InputError(
            f"PyMC cannot evaluate the prior {text} of {name}, or draw from it "
            f"({str(error).splitlines()[0]}). Check its arguments; a CustomDist needs `dist`, or "
            "both `logp` and `random`."
        ) from None
    if not share > _LEAST_SHARE:
        raise outside_range(text, name, parameter)
    # Equal densities get one token, so that exchangeable components are recognised.
    token = uuid.uuid5(_PROCESS, repr(identity)).hex
    return CustomPrior(text, (), low, high, math.log(share), (name,), token=token, dist=dist)


def _share(dist: Any, low: float | None, high: float | None) -> float:
    """The probability between `low` and `high`, which normalises the truncated density."""
    import pymc as pm
    from pymc.distributions.shape_utils import change_dist_size

    try:
        below = 0.0 if low is None else math.exp(_value(pm.logcdf(dist, low)))
        return (1.0 if high is None else math.exp(_value(pm.logcdf(dist, high)))) - below
    except (NotImplementedError, TypeError):  # it has no distribution function
        draws = pm.draw(change_dist_size(dist, 10**6), random_seed=0, mode="FAST_COMPILE")
        is_outside = (low is not None and draws <= low) | (high is not None and draws >= high)
        return 1.0 - float(np.mean(is_outside))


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
