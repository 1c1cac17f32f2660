"""A family's formulas as PyTensor graphs: to tell one family from another, and to try them out."""

from __future__ import annotations

import hashlib
import inspect
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families.logspace import Tensor, pt

if TYPE_CHECKING:
    from lifemix.families.base import Family

FORMULAS = ("logpdf", "logsf", "logcdf", "quantile")


def graph_of(family: Family, formula: str) -> tuple[list[Tensor], Tensor]:
    """A formula's scalar inputs, with the parameters last, and its output if it has one."""
    leading = ["log_cdf", "log_sf"] if formula == "quantile" else ["x"]
    names = [*leading, *(parameter.name for parameter in family.parameters)]
    inputs = [pt.dscalar(name) for name in names]
    try:
        output = getattr(family, formula)(*inputs)
        if output is None and formula == "quantile":
            return inputs, None
        output = pt.as_tensor_variable(output)
    except Exception as error:
        raise InputError(
            f"In the family {family.name}, {formula}({', '.join(names)}) fails with "
            f"{type(error).__name__}: {error}. It must take those arguments and return a PyTensor "
            "expression: use pt.log and pt.switch, not math.log and `if`."
        ) from error
    if output.ndim:
        raise InputError(
            f"In the family {family.name}, {formula} gives an array for one time. It must give "
            "one number."
        )
    return inputs, output


def digest(family: Family) -> str:
    """A hash of a family's name, parameters and graphs."""
    graphs = [graph_of(family, formula) for formula in FORMULAS]
    parts = [_listing(inputs, [output]) for inputs, output in graphs if output is not None]
    text = repr((family.name, family.parameters, family.never_fails, parts))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def interpreted(inputs: Sequence[Tensor], output: Tensor) -> Any:
    """A graph's function, run by PyTensor's interpreter. Nothing is rewritten or compiled."""
    import pytensor

    mode = pytensor.compile.mode.Mode("py", None)
    return pytensor.function(inputs, output, mode=mode, on_unused_input="ignore")


class Evaluator:
    """One of a family's formulas, at one set of parameters and on arrays of ages."""

    def __init__(self, family: Family, formula: str) -> None:
        from pytensor.graph.replace import vectorize_graph

        inputs, output = graph_of(family, formula)
        count = len(inputs) - len(family.parameters)
        columns = {scalar: pt.dvector() for scalar in inputs[:count]}
        arguments = [*columns.values(), *inputs[count:]]
        self._function = interpreted(arguments, vectorize_graph(output, columns))

    def __call__(self, theta: Sequence[float], *columns: Floats) -> Floats:
        """The values, or NaN if the formula refuses the parameters, as `pm.logp`'s may."""
        shape = columns[0].shape
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                found = self._function(*(column.ravel() for column in columns), *theta)
            except (ValueError, AssertionError):
                return np.full(shape, np.nan)
        return np.broadcast_to(np.asarray(found, dtype=float), columns[0].size).reshape(shape)


def _listing(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> list[Any]:
    """A canonical list of a graph's operations, free of variable names and addresses."""
    from pytensor.graph.traversal import toposort

    numbers = {variable: place for place, variable in enumerate(inputs)}
    steps: list[Any] = []

    def argument(variable: Tensor) -> Any:
        return numbers[variable] if variable in numbers else _leaf(variable)

    for step in toposort(outputs, blockers=list(inputs)):
        if step.outputs[0] not in numbers:
            steps.append((_operation(step.op), [argument(each) for each in step.inputs]))
            numbers |= {each: len(numbers) + place for place, each in enumerate(step.outputs)}
    return [*steps, *map(argument, outputs)]


def _leaf(variable: Tensor) -> Any:
    value = variable.get_value() if hasattr(variable, "get_value") else None
    value = getattr(variable, "data", value)
    if isinstance(value, np.ndarray | np.generic):
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    return type(value).__name__ if isinstance(value, np.random.Generator) else repr(value)


def _operation(op: Any) -> Any:
    from pytensor.graph.op import HasInnerGraph

    op = getattr(op, "core_op", op)
    inner = getattr(op, "scalar_op", op)
    described: list[Any] = [type(op).__name__, type(inner).__name__, str(op)]
    if isinstance(inner, HasInnerGraph):
        described.append(_listing(inner.inner_inputs, inner.inner_outputs))
    elif type(inner).__module__.partition(".")[0] not in ("pytensor", "pymc"):
        described.append(_source(type(inner)))
    if callable(wrapped := getattr(op, "_FromFunctionOp__fn", None)):
        described.append(_source(wrapped))
    return described


def _source(code: Any) -> str:
    """The source text of a user's own operation, or else its address, to stand for it in a hash."""
    try:
        return inspect.getsource(code)
    except (OSError, TypeError):
        return str(id(code))
