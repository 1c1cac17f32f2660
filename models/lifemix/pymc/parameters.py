"""A model and the tensors that a user gives for its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifemix.errors import InputError, unknown_name
from lifemix.families.logspace import Tensor, pt
from lifemix.model.formula import Formula
from lifemix.model.spec import Model


def plain_model(formula: Model | Formula) -> Model:
    model = formula if isinstance(formula, Model) else Model(formula)
    if getattr(model, "effects", None):
        raise InputError(
            "Here the parameters themselves go by row, so give the model without effects and "
            "write those in PyMC. For the effects as stated, use model.to_pymc(data)."
        )
    return model.without_priors()


def read_tensors(model: Model, given: Mapping[str, Any]) -> dict[str, Tensor]:
    """One tensor for each of `model.reported`. The last weight may be left to follow."""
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
    return {**{name: _as_tensor(value) for name, value in model.fixed.items()}, **values}


def checked(graph: Tensor, model: Model, values: Mapping[str, Tensor]) -> Tensor:
    """As in PyMC, values out of range raise an error, or give -inf inside a model."""
    from pymc.distributions.dist_math import check_parameters

    conditions, rules = [], []
    for name in model.reported:
        low, high, value = *model.bounds(name), values[name]
        is_closed = bool(np.isfinite(high - low))
        conditions += [
            (value >= low) & (value <= high) if is_closed else (value > low) & (value < high)
        ]
        rules += [f"{low:g} {'<' + '=' * is_closed} {name} {'<' + '=' * is_closed} {high:g}"]
    if model.remainder:
        total = sum(values[name] for name in model.reported if name in model.weights)
        conditions += [abs(total - model.free_weight) < 1e-6]
        rules += ["the weights sum to 1"]
    return check_parameters(graph, *conditions, msg=", ".join(rules)) if conditions else graph


def _as_tensor(value: Any) -> Tensor:
    # PyTensor keeps a Python float in 32 bits where it fits, and rounds what follows from it.
    return pt.as_tensor_variable(value).astype("float64")
