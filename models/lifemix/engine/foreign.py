"""PyTensor operations that cannot be compiled. PyTensor gives their values and derivatives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.tape import Node, Tape
from lifemix.families.logspace import Tensor, pt

Tracer = Callable[[Tape, Tensor, Mapping[Tensor, Node]], Node]

_STEP = 2.0**-11  # of an argument's size; differences then keep some 12, 9 and 6 digits by order


class ForeignFunction:
    """The scalar graph `output` of the scalars `inputs`.

    `trace` copies a graph onto a tape, and raises if that would take another foreign function.
    """

    def __init__(self, name: str, inputs: Sequence[Tensor], output: Tensor, trace: Tracer) -> None:
        self.name, self._inputs, self._output, self._trace = name, list(inputs), output, trace
        self._slopes: dict[int, Tensor | None] = {}

    def __call__(self, *arguments: Floats) -> Floats:
        arrays = np.broadcast_arrays(*arguments)
        found = np.asarray(self._function(*(array.ravel() for array in arrays)), dtype=float)
        return np.broadcast_to(found, arrays[0].size).reshape(arrays[0].shape)

    def slope(self, node: Node, position: int) -> Node:
        """The derivative of `node`, which applies this function, by one of its arguments."""
        exact = self._exact_slope(node, position)
        if exact is not None:
            return exact
        x, tape = node.args[position], node.tape
        step = (x.choose(x, 1) * _STEP).then("detach")

        def at(steps: int) -> Node:
            moved = [*node.args[:position], x + step * steps, *node.args[position + 1 :]]
            return tape.apply_foreign(self, moved)

        return ((at(1) - at(-1)) * 8 - (at(2) - at(-2))) / (step * 12)

    def _exact_slope(self, node: Node, position: int) -> Node | None:
        known = {**dict(zip(self._inputs, node.args, strict=True)), self._output: node}
        try:
            if position not in self._slopes:
                self._slopes[position] = pt.grad(self._output, self._inputs[position])
            slope = self._slopes[position]
            return None if slope is None else self._trace(node.tape, slope, known)
        except Exception:  # an operation may decline to give a gradient in any way it likes
            self._slopes[position] = None
            return None

    @cached_property
    def _function(self) -> Any:
        from pytensor.graph.replace import vectorize_graph

        vectors = [pt.dvector() for _ in self._inputs]
        output = vectorize_graph(self._output, dict(zip(self._inputs, vectors, strict=True)))
        return python_function(vectors, output)


def python_function(inputs: Sequence[Tensor], output: Any) -> Any:
    """PyTensor's function of a graph, made with no compiler."""
    import pytensor

    with pytensor.config.change_flags(cxx=""):
        return pytensor.function(inputs, output, mode="FAST_COMPILE", on_unused_input="ignore")
