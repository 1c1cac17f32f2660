"""How each of PyTensor's scalar operations is written as operations of the tape."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from lifemix.engine.tape import FUNCTIONS, Node, digamma, polynomial


def scalar_rule(scalar_op: Any) -> Callable[..., Node] | None:
    """The function that writes a PyTensor scalar operation on a tape, or None if there is none."""
    if not type(scalar_op).__module__.startswith("pytensor."):  # a user's op may reuse a name
        return None
    name = type(scalar_op).__name__.lower().removeprefix("scalar")
    if name == "cast" and not scalar_op.o_type.dtype.startswith("float"):
        return (lambda x: x.choose(1, 0)) if scalar_op.o_type.dtype == "bool" else None
    return (lambda x: x.then(name)) if name in FUNCTIONS else _RULES.get(name)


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


def _gamma(x: Node) -> Node:
    is_negative = (x < 0).choose((x * math.pi).then("sin") < 0, 0)
    return is_negative.choose(-1, 1) * x.then("lgamma").then("exp")


def _erfcx(x: Node) -> Node:
    terms = [math.prod(-(k + 0.5) for k in range(n)) for n in reversed(range(13))]
    asymptotic = polynomial(1 / (x * x), terms) / (x * math.sqrt(math.pi))
    return (x < 10).choose((x * x).then("exp") * x.then("erfc"), asymptotic)


def _erfcinv(y: Node) -> Node:
    """The inverse of erfc, by Newton's method on its concave log from a start beyond the root."""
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
    "gamma": _gamma,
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
