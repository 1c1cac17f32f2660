"""A tape of scalar operations, with common subexpressions merged, and their exact derivatives.

Differentiation is in forward mode, so the unused branch of a `select` never reaches a result, and a
component with no weight contributes nothing even where its own slope is infinite.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lifemix.engine.trace import ForeignFunction

COMPARISONS = ("lt", "le", "eq", "ne")
_COMMUTATIVE = ("add", "mul", "eq", "ne")


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """One operation on a tape. Arithmetic on nodes records further ones."""

    tape: Tape
    index: int
    op: str
    args: tuple[Node, ...]
    value: float  # a constant's value, or the position of an input or of a foreign function
    unknowns: int  # a bit mask of the point's coordinates on which it depends
    by_row: bool  # whether it depends on the row

    def equals(self, number: float) -> bool:
        return self.op == "const" and self.value == number

    def __add__(self, other: Node | float) -> Node:
        return self.tape.apply("add", self, other)

    def __mul__(self, other: Node | float) -> Node:
        return self.tape.apply("mul", self, other)

    def __neg__(self) -> Node:
        return self.tape.apply("neg", self)

    def __sub__(self, other: Node | float) -> Node:
        return self + -other

    def __rsub__(self, other: float) -> Node:
        return -self + other

    def __truediv__(self, other: Node | float) -> Node:
        return self * self.tape.apply("recip", other)

    def __rtruediv__(self, other: float) -> Node:
        return self.tape.apply("recip", self) * other

    def __lt__(self, other: Node | float) -> Node:
        return self.tape.apply("lt", self, other)

    def __gt__(self, other: Node | float) -> Node:
        return self.tape.apply("lt", other, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def then(self, op: str) -> Node:
        """The function `op` of this node."""
        return self.tape.apply(op, self)

    def choose(self, if_true: Node | float, if_false: Node | float) -> Node:
        """A `select` with this node as its condition."""
        return self.tape.apply("select", self, if_true, if_false)


class Tape:
    """The nodes of one formula, and of its derivatives.

    Three operations are not standard. `scale` is a product that is 0 whenever its first factor is,
    even if the second is infinite. `detach` stops the gradient. `foreign` calls a
    `ForeignFunction`.
    """

    def __init__(self) -> None:
        self._nodes: dict[tuple[object, ...], Node] = {}
        self._slopes: dict[tuple[int, int], Node] = {}
        self.known_logs: dict[int, Node] = {}  # of inputs whose logarithm is an input too
        self.foreign: list[ForeignFunction] = []

    def input(self, kind: str, position: int) -> Node:
        """The node of one input. `kind` is "point", "setting" or "row"."""
        return self._node(kind, (), position)

    def constant(self, value: float) -> Node:
        return self._node("const", (), float(value))

    def apply(self, op: str, *operands: Node | float) -> Node:
        args = [a if isinstance(a, Node) else self.constant(a) for a in operands]
        if op in _COMMUTATIVE:
            args.sort(key=lambda node: (node.op != "const", node.index))
        simpler = self._simplified(op, args)
        return self._node(op, tuple(args)) if simpler is None else simpler

    def apply_foreign(self, function: ForeignFunction, args: Sequence[Node]) -> Node:
        if function not in self.foreign:
            self.foreign.append(function)
        return self._node("foreign", tuple(args), self.foreign.index(function))

    def derivative(self, output: Node, by: int) -> Node:
        """The derivative of `output` by the point's coordinate number `by`."""
        zero = self.constant(0)

        def slope(node: Node) -> Node:
            return self._slopes[node.index, by] if node.unknowns >> by & 1 else zero

        def is_pending(node: Node) -> bool:
            return bool(node.unknowns >> by & 1) and (node.index, by) not in self._slopes

        for node in ancestors([output], is_pending):
            self._slopes[node.index, by] = self._chain_rule(node, [slope(a) for a in node.args])
        return slope(output)

    def _chain_rule(self, node: Node, slopes: list[Node]) -> Node:
        def scaled(factor: Node, slope: Node) -> Node:
            return self.apply("scale", factor, slope)

        match node.op:
            case "point":
                return self.constant(1)
            case "add":
                return slopes[0] + slopes[1]
            case "neg":
                return -slopes[0]
            case "mul":
                return scaled(node.args[0], slopes[1]) + scaled(node.args[1], slopes[0])
            case "scale":
                return scaled(node.args[0], slopes[1]) + scaled(slopes[0], node.args[1])
            case "select":
                return node.args[0].choose(slopes[1], slopes[2])
            case "foreign":
                function, total = self.foreign[int(node.value)], self.constant(0)
                for position, slope in enumerate(slopes):
                    if not slope.equals(0):
                        total = total + scaled(function.slope(node, position), slope)
                return total
        return scaled(_SLOPES[node.op](node.args[0], node), slopes[0])

    def _simplified(self, op: str, args: list[Node]) -> Node | None:
        first, last = args[0], args[-1]
        if op in _FOLDS and all(arg.op == "const" for arg in args):
            return self.constant(_FOLDS[op](*(arg.value for arg in args)))
        match op:
            case "add" if first.equals(0):
                return last
            case "scale" if first.equals(0) or last.equals(0):
                return self.constant(0)
            case "scale" if first.op == "const" or last.op == "const":
                return first * last
            case "mul" if first.equals(1):
                return last
            case "mul" if first.equals(-1):
                return -last
            case "neg" if first.op == "neg":
                return first.args[0]
            case "log" if first.op == "exp":
                return first.args[0]
            case "log":
                return self.known_logs.get(first.index)
            case "select" if first.op == "const" or args[1] is last:
                return last if first.equals(0) else args[1]
            case "detach" if not first.unknowns:
                return first
        return None

    def _node(self, op: str, args: tuple[Node, ...], value: float = 0) -> Node:
        key = (op, repr(value), *(arg.index for arg in args))
        if key not in self._nodes:
            unknowns = 1 << int(value) if op == "point" else 0
            if op != "detach" and op not in COMPARISONS:
                for arg in args[1:] if op == "select" else args:
                    unknowns |= arg.unknowns
            by_row = op == "row" or any(arg.by_row for arg in args)
            self._nodes[key] = Node(self, len(self._nodes), op, args, value, unknowns, by_row)
        return self._nodes[key]


def ancestors(outputs: Iterable[Node], wanted: Callable[[Node], bool] = bool) -> list[Node]:
    """The wanted nodes that `outputs` are made from, each after its own arguments."""
    found: dict[int, Node] = {}
    stack = list(outputs)
    while stack:
        node = stack.pop()
        if node.index not in found and wanted(node):
            found[node.index] = node
            stack.extend(node.args)
    return [found[index] for index in sorted(found)]


def polynomial(x: Node, coefficients: Iterable[float]) -> Node:
    """A polynomial in `x` by Horner's rule, with the highest power's coefficient first."""
    total = x.tape.constant(0)
    for coefficient in coefficients:
        total = total + coefficient if total.equals(0) else total * x + coefficient
    return total


def digamma(x: Node) -> Node:
    """The digamma function of x > 0: ten steps of the recurrence, then the asymptotic series."""
    far = x + 10
    series = [-1 / 12, 691 / 32760, -1 / 132, 1 / 240, -1 / 252, 1 / 120, -1 / 12, 0]
    total = far.then("log") - 0.5 / far + polynomial(1 / (far * far), series)
    for step in range(10):
        total = total - 1 / (x + step)
    return total


_FOLDS: dict[str, Callable[..., float]] = {
    "add": lambda a, b: a + b,
    "mul": lambda a, b: a * b,
    "neg": lambda a: -a,
    "recip": lambda a: 1 / a if a else math.inf,
    "lt": lambda a, b: a < b,
    "le": lambda a, b: a <= b,
    "eq": lambda a, b: a == b,
    "ne": lambda a, b: a != b,
}

# The slope of y = f(x), given x and y.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "recip": lambda x, y: -(y * y),
    "exp": lambda x, y: y,
    "expm1": lambda x, y: x.then("exp"),
    "log": lambda x, y: 1 / x,
    "log1p": lambda x, y: 1 / (x + 1),
    "sqrt": lambda x, y: 0.5 / y,
    "erf": lambda x, y: (-(x * x)).then("exp") * (2 / math.sqrt(math.pi)),
    "erfc": lambda x, y: (-(x * x)).then("exp") * (-2 / math.sqrt(math.pi)),
    "lgamma": lambda x, y: digamma(x),
    "sin": lambda x, y: x.then("cos"),
    "cos": lambda x, y: -x.then("sin"),
    "atan": lambda x, y: 1 / (x * x + 1),
    "tanh": lambda x, y: 1 - y * y,
    "asinh": lambda x, y: 1 / (x * x + 1).then("sqrt"),
}
FUNCTIONS = tuple(name for name in _SLOPES if name != "recip")  # the C library has each
