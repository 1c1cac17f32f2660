"""The censored likelihood over a user's own tensors, for a Potential."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifemix.errors import InputError
from lifemix.families.logspace import Tensor, pt
from lifemix.model.formula import Formula
from lifemix.model.likelihood import LifeGraph
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.pymc.parameters import checked, plain_model, read_tensors, with_fixed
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
    given = {
        name: _by_row(name, value, len(data))
        for name, value in read_tensors(model, parameters).items()
    }
    values, terms = with_fixed(model, given), pt.zeros(len(data), dtype="float64")
    for group in groups_of(data):
        rows = np.flatnonzero(group.chosen)
        own = {name: value[rows] if value.ndim else value for name, value in values.items()}
        times = [pt.as_tensor_variable(time) for time in group.times]
        term = LifeGraph(model, own).term(group.kind, times, group.label)
        terms = terms[rows].inc(group.sign * data.count[rows].astype(float) * term)
    return checked(terms, model, values)


def _by_row(name: str, value: Tensor, rows: int) -> Tensor:
    if value.ndim == 0 or value.type.shape == (1,):
        return value.squeeze()
    if value.ndim > 1 or value.type.shape[0] not in (None, rows):
        raise InputError(
            f"{name} has the shape {value.type.shape}, but it needs one value, or one for each of "
            f"the {rows:,} rows. For values by group, index them by row, as in {name}[lot]."
        )
    return pt.specify_shape(value, rows)
