"""Any family, mixture or competing risks as a PyMC distribution."""

import math
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.tensor.random.op import RandomVariable

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families.logspace import Tensor, logaddexp
from lifemix.inference.simulation import draw_lives
from lifemix.model.formula import Formula
from lifemix.model.likelihood import LifeGraph
from lifemix.model.spec import Model
from lifemix.pymc.likelihood import checked, plain_model, read_tensors, with_fixed

_PYMC_KEYWORDS = {"size", "dims", "observed", "initval", "total_size", "rng"}
_PYMC_KEYWORDS |= {"transform", "default_transform"}
_LOG_AGES = np.linspace(-40, 40, 161)  # among which a life's starting value is chosen


class Lifetime:
    """A lifemix family, mixture or competing-risks model, as a random variable in a PyMC model.

    Parameters
    ----------
    name : str
        The variable's name.
    formula : str, Family or Model
        The distribution, such as ``"weibull+lognormal"``. A `Model`'s fixed values apply, and its
        priors do not.
    **keywords
        The distribution's parameters, which broadcast, and PyMC's own keywords, such as
        `observed`. The last weight may be left out. If the family has a parameter called `shape`,
        give PyMC's shape as `size` or `dims`.

    Returns
    -------
    TensorVariable
        The random variable. A unit that never fails is drawn as infinity.

    Examples
    --------
    >>> import pymc as pm
    >>> from lifemix.pymc import Lifetime
    >>> with pm.Model() as model:
    ...     scale = pm.LogNormal("scale", 1, 1)
    ...     life = Lifetime("life", "weibull", shape=2, scale=scale, observed=[2.1, 3.4])
    >>> model.observed_RVs
    [life]
    """

    def __new__(cls, name: str, formula: Model | Formula, /, **keywords: Any) -> Tensor:
        distribution, parameters, further = _parse(formula, keywords)
        return distribution(name, parameters, **further)

    @classmethod
    def dist(cls, formula: Model | Formula, /, **keywords: Any) -> Tensor:
        """Make the distribution outside a model, as `pm.Censored`, `pm.draw` and `pm.logp` take it.

        Parameters
        ----------
        formula : str, Family or Model
            The distribution.
        **keywords
            Its parameters, and PyMC's `size`.

        Returns
        -------
        TensorVariable
            An unnamed random variable.

        Examples
        --------
        >>> import pymc as pm
        >>> from lifemix.pymc import Lifetime
        >>> float(pm.logp(Lifetime.dist("exponential", scale=1.0), 3.0).eval())
        -3.0
        """
        distribution, parameters, further = _parse(formula, keywords)
        return distribution.dist(parameters, **further)


def _parse(formula: Model | Formula, keywords: dict[str, Any]) -> tuple[Any, list[Tensor], Any]:
    """The distribution's class, its parameters in order, and the keywords that are PyMC's."""
    model = plain_model(formula)
    has_shape = "shape" in model.reported or "shape" in model.fixed
    theirs = (_PYMC_KEYWORDS if has_shape else {*_PYMC_KEYWORDS, "shape"}) - set(model.reported)
    ours = read_tensors(model, {k: v for k, v in keywords.items() if k not in theirs})
    further = {key: value for key, value in keywords.items() if key in theirs}
    # A random variable needs some parameter, even where the model fixes them all.
    return _distribution(model), [*ours.values()] or [pt.zeros(())], further


@cache
def _distribution(model: Model) -> Any:
    """The PyMC distribution class for a model.

    PyMC finds a density by the class of a variable's operation, so each model needs its own.
    """

    class LifetimeRV(RandomVariable):  # type: ignore[misc]
        name = "lifetime"
        signature = ",".join(["()"] * max(1, len(model.reported))) + "->()"
        dtype = "float64"
        _print_name = (f"Lifetime[{model}]", "\\operatorname{Lifetime}")

        @classmethod
        def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Floats:
            return _draw(model, rng, arguments[:-1], arguments[-1])

    class OfModel(PositiveContinuous):  # type: ignore[misc]
        rv_op = LifetimeRV()

        def logp(value: Tensor, *parameters: Tensor) -> Tensor:
            return _curve(model, "logpdf", value, parameters)

        def logcdf(value: Tensor, *parameters: Tensor) -> Tensor:
            return _curve(model, "logcdf", value, parameters)

        def logccdf(value: Tensor, *parameters: Tensor) -> Tensor:
            return _curve(model, "logsf", value, parameters)

        def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
            padded = [pt.shape_padright(each) for each in parameters]
            heights = _curve(model, "logpdf", pt.exp(_LOG_AGES), padded) + _LOG_AGES
            best = pt.argmax(pt.switch(pt.isnan(heights), -math.inf, heights), axis=-1)
            age = pt.exp(pt.as_tensor(_LOG_AGES)[best])
            return age if rv_size_is_none(size) else pt.full(size, age)

    return OfModel


def _curve(model: Model, function: str, x: Tensor, parameters: Any) -> Tensor:
    """The graph of `logpdf`, `logcdf` or `logsf`, valid at any x.

    `pm.Censored` also asks at bounds such as 0 and infinity, and takes gradients there.
    """
    values = with_fixed(model, dict(zip(model.reported, parameters, strict=False)))
    life, x = LifeGraph(model, values), pt.as_tensor_variable(x).astype("float64")
    is_early, is_never = pt.le(x, 0), pt.isinf(x)
    inside = getattr(life, function)(pt.switch(is_early | is_never, 1.0, x))
    lasting, failing = pt.constant(-math.inf), pt.constant(0.0)
    if model.has_immortals:
        lasting = next(w for j, w in enumerate(life.log_weights) if j not in model.mortal)
        failing = pt.constant(-math.inf)
        for j in model.mortal:
            failing = logaddexp(failing, life.log_weights[j])
    first, last = (0.0 if function == "logsf" else -math.inf), lasting
    if function == "logcdf":
        last = failing
    return checked(pt.switch(is_early, first, pt.switch(is_never, last, inside)), model, values)


def _draw(model: Model, rng: np.random.Generator, parameters: Any, size: Any) -> Floats:
    """Random lives, one for each element of the broadcast parameters or of `size`."""
    shape = np.broadcast_shapes(*map(np.shape, parameters)) if size is None else tuple(size)
    given = dict(zip(model.reported, parameters, strict=False))
    theta = np.empty((math.prod(shape), len(model.free)))
    for name, value in given.items():
        low, high = model.bounds(name)
        if not np.all((value >= low - 1e-12 * (name in model.weights)) & (value <= high)):
            raise InputError(f"To draw from {model}, {name} must be from {low:g} to {high:g}.")
        if name in model.free:
            theta[:, model.free.index(name)] = np.broadcast_to(value, shape).ravel()
    if not len(theta):
        return np.empty(shape)
    return draw_lives(model, theta, 1, rng)[0].reshape(shape)
