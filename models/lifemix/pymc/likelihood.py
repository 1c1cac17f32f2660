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
    """One term for each row of `data`, in order, times the row's count.

    Each parameter is a number or a tensor: one value for all rows, or one for each.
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
