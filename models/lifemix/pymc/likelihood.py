"""The censored likelihood over a user's own tensors, and the checks of those tensors."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifemix.errors import InputError, unknown_name
from lifemix.families.logspace import Tensor, pt
from lifemix.model.formula import Formula
from lifemix.model.likelihood import LifeGraph
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.rows.groups import groups_of
from lifemix.rows.table import Data


def log_likelihood(formula: Model | Formula, data: Data, /, **parameters: Any) -> Tensor:
    """Build the censored log-likelihood of `data`, for a Potential in a PyMC model of your own.

    It allows for every kind of censoring, for truncation and for failure-mode labels.

    Parameters
    ----------
    formula : str, Family or Model
        The lifetime distribution, such as ``"weibull+lognormal"``. A `Model`'s fixed values
        apply, and its priors do not.
    data : Data
        The rows, as `lifemix.read` returns them.
    **parameters
        Each free parameter, as a number or a tensor, with one value or one for each row.

    Returns
    -------
    TensorVariable
        One term for each row, in order, multiplied by the row's count.

    Examples
    --------
    >>> import lifemix as lm
    >>> from lifemix.pymc import log_likelihood
    >>> data = lm.read({"time": [2, 6], "status": ["failed", "censored"]})
    >>> log_likelihood("exponential", data, scale=1.0).eval()
    array([-2., -6.])
    """
    model = plain_model(formula)
    data = match(model, data)[1]
    tensors = read_tensors(model, parameters)
    given = {name: _by_row(name, value, len(data)) for name, value in tensors.items()}
    values, terms = with_fixed(model, given), pt.zeros(len(data), dtype="float64")
    for group in groups_of(data):
        rows = np.flatnonzero(group.chosen)
        own = {name: value[rows] if value.ndim else value for name, value in values.items()}
        times = [pt.as_tensor_variable(time) for time in group.times]
        term = LifeGraph(model, own).term(group.kind, times, group.label)
        terms = terms[rows].inc(group.sign * data.count[rows].astype(float) * term)
    return checked(terms, model, values)


def _by_row(name: str, value: Tensor, rows: int) -> Tensor:
    """A parameter as a scalar, or as a vector with one value for each row."""
    if value.ndim == 0 or value.type.shape == (1,):
        return value.squeeze()
    if value.ndim > 1 or value.type.shape[0] not in (None, rows):
        raise InputError(
            f"{name} has the shape {value.type.shape}, but it needs one value, or one for each of "
            f"the {rows:,} rows. For values by group, index them by row, as in {name}[lot]."
        )
    return pt.specify_shape(value, rows)


def plain_model(formula: Model | Formula) -> Model:
    """The model without its priors. A model with effects is refused."""
    model = formula if isinstance(formula, Model) else Model(formula)
    if model.effects:
        raise InputError(
            "Here the parameters themselves go by row, so give the model without effects and "
            "write those in PyMC. For the effects as stated, use model.to_pymc(data)."
        )
    return model.without_priors()


def read_tensors(model: Model, given: Mapping[str, Any]) -> dict[str, Tensor]:
    """One tensor for each of `model.reported`. The last weight is computed if left out."""
    for name in given:
        if name in model.fixed:
            raise InputError(
                f"The model fixes {name}, so leave it out or give a model that does not."
            )
        if name not in model.reported:
            raise unknown_name(f"parameter of {model}", name, model.reported)
    if missing := [name for name in model.free if name not in given]:
        raise InputError(f"{model} needs {', '.join(missing)} too. Give each as a keyword.")
    values = {name: _as_tensor(value) for name, value in given.items()}
    if model.remainder and model.remainder not in values:
        taken = sum(values[name] for name in model.free if name in model.weights)
        values[model.remainder] = np.float64(model.free_weight) - taken
    return {name: values[name] for name in model.reported}


def with_fixed(model: Model, values: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """`values`, together with the model's fixed parameters as tensors."""
    return {**{name: _as_tensor(value) for name, value in model.fixed.items()}, **values}


def checked(graph: Tensor, model: Model, values: Mapping[str, Tensor]) -> Tensor:
    """The graph with PyMC's range checks: a bad value raises, or gives -inf inside a model."""
    from pymc.distributions.dist_math import check_parameters

    conditions, rules = [], []
    for name in model.reported:
        low, high, value = *model.bounds(name), values[name]
        has_high = np.isfinite(high - low)
        has_low = has_high or model.parameter(name).includes_low
        conditions += [value >= low if has_low else value > low]
        conditions += [value <= high if has_high else value < high]
        rules += [f"{low:g} {'<=' if has_low else '<'} {name} {'<=' if has_high else '<'} {high:g}"]
    if model.remainder:
        total = sum(values[name] for name in model.reported if name in model.weights)
        conditions += [abs(total - model.free_weight) < 1e-6]
        rules += ["the weights sum to 1"]
    return check_parameters(graph, *conditions, msg=", ".join(rules)) if conditions else graph


def _as_tensor(value: Any) -> Tensor:
    # PyTensor keeps a Python float in 32 bits where it fits, and rounds what follows from it.
    return pt.as_tensor_variable(value).astype("float64")
