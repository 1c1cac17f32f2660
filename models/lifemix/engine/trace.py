"""Copy a PyTensor graph onto a tape, one scalar at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from lifemix.engine.tape import FUNCTIONS, Node, Tape, digamma, polynomial
from lifemix.errors import InputError
from lifemix.families.logspace import Tensor, pt

# Checks and markers that leave their first input's value as it is.
_TRANSPARENT = {"CheckAndRaise", "ViewOp", "SpecifyShape", "DeepCopyOp", "Unbroadcast"}


def trace(tape: Tape, output: Tensor, inputs: Mapping[Tensor, Node]) -> Node:
    """The scalar `output`, with each of `inputs` standing for its node."""
    from pytensor.graph.traversal import toposort

    output = pt.as_tensor_variable(output)
    arrays = {variable: np.array(node, dtype=object) for variable, node in inputs.items()}

    def array_of(variable: Tensor) -> Any:
        if variable not in arrays:
            if not hasattr(variable, "data"):
                raise InputError(
                    f"A family or prior depends on {variable}, which is not one of its "
                    "parameters. Use plain numbers for constants."
                )
            arrays[variable] = _each(tape.constant, np.asarray(variable.data, dtype=float))
        return arrays[variable]

    for step in toposort([output], blockers=list(inputs)):
        if step.outputs[0] not in arrays:
            result = _perform(step.op, [array_of(variable) for variable in step.inputs], tape)
            arrays[step.outputs[0]] = np.asarray(result, dtype=object)
    node: Node = array_of(output).item()
    return node


def _perform(op: Any, arrays: list[Any], tape: Tape) -> Any:
    kinds = {kind.__name__ for kind in type(op).__mro__}
    if kinds & {"DisconnectedGrad", "ZeroGrad"}:
        return _each(lambda node: node.then("detach"), arrays[0])
    if kinds & _TRANSPARENT:
        return arrays[0]
    if "Elemwise" in kinds:
        return _each(_scalar_rule(op.scalar_op), *arrays)
    if "CAReduce" in kinds:
        combine = np.frompyfunc(_scalar_rule(op.scalar_op), 2, 1)
        axes = range(arrays[0].ndim) if op.axis is None else op.axis
        return reduce(combine.reduce, sorted(axes, reverse=True), arrays[0])
    if "DimShuffle" in kinds:
        kept = [axis for axis in op.new_order if axis != "x"]
        dropped = [axis for axis in range(arrays[0].ndim) if axis not in kept]
        shape = [1 if axis == "x" else arrays[0].shape[axis] for axis in op.new_order]
        return arrays[0].transpose(kept + dropped).reshape(shape)
    if "MakeVector" in kinds:
        return np.array([array.item() for array in arrays], dtype=object)
    raise _unsupported(op)


def _each(function: Callable[..., Node], *arrays: Any) -> Any:
    with np.errstate(all="ignore"):  # folding constants such as inf - inf
        return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


def _scalar_rule(scalar_op: Any) -> Callable[..., Node]:
    name = type(scalar_op).__name__.lower().removeprefix("scalar")
    if name in FUNCTIONS:
        return lambda x: x.then(name)
    if name not in _RULES:
        raise _unsupported(scalar_op)
    return _RULES[name]


def _unsupported(op: Any) -> InputError:
    return InputError(
        f"A family or prior uses the PyTensor operation {op}, which lifemix cannot compile. Write "
        "it with arithmetic, switch, exp, log, log1p, expm1, erf, erfc and gammaln, or sample "
        "model.to_pymc(data) with PyMC."
    )


def _compare(op: str, swapped: bool = False) -> Callable[[Node, Node], Node]:
    return lambda a, b: a.tape.apply(op, b, a) if swapped else a.tape.apply(op, a, b)


def _absolute(x: Node) -> Node:
    return (x < 0).choose(-x, x)


def _power(base: Node, exponent: Node) -> Node:
    if exponent.op == "const" and exponent.value.is_integer() and abs(exponent.value) <= 16:
        times = int(abs(exponent.value))
        product = reduce(Node.__mul__, [base] * times, base.tape.constant(1))
        return product if exponent.value >= 0 else 1 / product
    return (exponent * base.then("log")).then("exp")


def _softplus(x: Node) -> Node:
    return (x < 0).choose(0, x) + (-_absolute(x)).then("exp").then("log1p")


def _log1mexp(x: Node) -> Node:
    return (x < -math.log(2)).choose((-x.then("exp")).then("log1p"), (-x.then("expm1")).then("log"))


def _erfcx(x: Node) -> Node:
    terms = [math.prod(-(k + 0.5) for k in range(n)) for n in reversed(range(13))]
    asymptotic = polynomial(1 / (x * x), terms) / (x * math.sqrt(math.pi))
    return (x < 10).choose((x * x).then("exp") * x.then("erfc"), asymptotic)


def _erfcinv(y: Node) -> Node:
    """Newton's method on log erfc, which is concave, from a start beyond the root."""
    log_tail = (y < 1).choose(y, 2 - y).then("log")
    x = (-log_tail).then("sqrt")
    for _ in range(6):
        scaled = _erfcx(x)
        x = x + (scaled.then("log") - x * x - log_tail) * scaled * (math.sqrt(math.pi) / 2)
    x = (log_tail > -math.inf).choose(x, math.inf)
    return (y < 1).choose(x, -x)


_RULES: dict[str, Callable[..., Node]] = {
    "add": lambda *terms: reduce(Node.__add__, terms),
    "mul": lambda *factors: reduce(Node.__mul__, factors),
    "sub": Node.__sub__,
    "truediv": Node.__truediv__,
    "neg": Node.__neg__,
    "reciprocal": lambda x: 1 / x,
    "sqr": lambda x: x * x,
    "pow": _power,
    "abs": _absolute,
    "sign": lambda x: (x > 0) - (x < 0),
    "maximum": lambda a, b: (a < b).choose(b, a),
    "minimum": lambda a, b: (b < a).choose(b, a),
    "clip": lambda x, low, high: (x < low).choose(low, (x > high).choose(high, x)),
    "switch": Node.choose,
    "lt": _compare("lt"),
    "le": _compare("le"),
    "gt": _compare("lt", swapped=True),
    "ge": _compare("le", swapped=True),
    "eq": _compare("eq"),
    "neq": _compare("ne"),
    "and": lambda a, b: a.choose(b, 0),
    "or": lambda a, b: a.choose(1, b),
    "invert": lambda a: a.choose(0, 1),
    "isnan": lambda x: x.tape.apply("ne", x, x),
    "isinf": lambda x: x.tape.apply("eq", _absolute(x), math.inf),
    "cast": lambda x: x,
    "identity": lambda x: x,
    "second": lambda like, x: x,
    "log2": lambda x: x.then("log") / math.log(2),
    "log10": lambda x: x.then("log") / math.log(10),
    "softplus": _softplus,
    "sigmoid": lambda x: (-_softplus(-x)).then("exp"),
    "log1mexp": _log1mexp,
    "gammaln": lambda x: x.then("lgamma"),
    "gamma": lambda x: x.then("lgamma").then("exp"),
    "psi": digamma,
    "erfcx": _erfcx,
    "erfcinv": _erfcinv,
    "erfinv": lambda x: _erfcinv(1 - x),
    "arctan": lambda x: x.then("atan"),
    "arcsinh": lambda x: x.then("asinh"),
    "tan": lambda x: x.then("sin") / x.then("cos"),
    "sinh": lambda x: (x.then("expm1") - (-x).then("expm1")) * 0.5,
    "cosh": lambda x: (x.then("exp") + (-x).then("exp")) * 0.5,
}
