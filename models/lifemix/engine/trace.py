"""Translate a PyTensor graph into a tape, which is a list of scalar operations."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.scalar_rules import scalar_rule
from lifemix.engine.tape import Node, Tape
from lifemix.errors import InputError
from lifemix.families.logspace import Tensor, pt

# Checks and markers that leave their first input's value as it is.
_TRANSPARENT = {"CheckAndRaise", "ViewOp", "SpecifyShape", "DeepCopyOp", "Unbroadcast"}
_TRANSPARENT |= {"ScalarFromTensor", "TensorFromScalar"}
_REARRANGING = {"Alloc", "Subtensor", "Reshape", "Join"}
_WITH_SCALAR_OP = {"Elemwise", "CAReduce"}
_STEP = 2.0**-11  # of an argument's size; differences then keep some 12, 9 and 6 digits by order


def trace(
    tape: Tape, output: Tensor, inputs: Mapping[Tensor, Node], allows_foreign: bool = True
) -> Node:
    """Copy the scalar graph `output` onto a tape, with each of `inputs` standing for its node."""
    arrays = {variable: np.array(node, dtype=object) for variable, node in inputs.items()}
    (result,) = _Tracer(tape, allows_foreign).arrays([pt.as_tensor_variable(output)], arrays)
    node: Node = result.item()
    return node


class _Tracer:
    """Walks a PyTensor graph, and turns each tensor into an array of a tape's nodes."""

    def __init__(self, tape: Tape, allows_foreign: bool) -> None:
        self.tape, self.allows_foreign = tape, allows_foreign
        self._elementwise: dict[tuple[Any, int], ForeignFunction] = {}

    def arrays(self, outputs: Sequence[Tensor], arrays: dict[Tensor, Any]) -> list[Any]:
        pending = list(outputs)
        while pending:
            variable = pending[-1]
            if variable in arrays:
                pending.pop()
            elif variable.owner is None:
                arrays[variable] = self._constant(variable)
            elif missing := [each for each in _needs(variable.owner) if each not in arrays]:
                pending += reversed(missing)
            else:
                step = variable.owner
                results = self._step(step, [arrays[each] for each in _needs(step)])
                for each, result in zip(step.outputs, results, strict=True):
                    arrays[each] = np.asarray(result, dtype=object)
        return [arrays[output] for output in outputs]

    def _constant(self, variable: Tensor) -> Any:
        if not hasattr(variable, "data"):
            raise InputError(
                f"A family or prior depends on {variable}, which is not one of its "
                "parameters. Use plain numbers for constants."
            )
        if not hasattr(variable, "dtype"):  # such as a slice
            return np.empty(0, dtype=object)
        return self._numbers(variable.data)

    def _numbers(self, values: Any) -> Any:
        return _each(self.tape.constant, np.asarray(values, dtype=float))

    def _step(self, step: Any, arrays: list[Any]) -> list[Any]:
        op, kinds = step.op, _kinds(step.op)
        if "OpFromGraph" in kinds:
            return self.arrays(op.inner_outputs, dict(zip(op.inner_inputs, arrays, strict=True)))
        if kinds & {"Shape", "Shape_i"}:
            return [self._numbers(arrays[0].shape[getattr(op, "i", slice(None))])]
        if (native := _native(op, arrays)) is not None:
            return [native]
        if all(map(_is_constant, arrays)):
            return [self._numbers(each) for each in _run(step, [_values(a) for a in arrays])]
        is_moved = [str(getattr(each, "dtype", "")).startswith("float") for each in step.inputs]
        places = [array for array, moved in zip(arrays, is_moved, strict=True) if not moved]
        if kinds & _REARRANGING and all(map(_is_constant, places)):
            return [_rearranged(step, arrays, is_moved)]
        if not self.allows_foreign:
            raise NotImplementedError(op)
        if "Elemwise" in kinds and len(step.outputs) == 1:
            return [self._foreign_elementwise(op, arrays)]
        return self._foreign(step, arrays)

    def _foreign_elementwise(self, op: Any, arrays: list[Any]) -> Any:
        if (key := (op, len(arrays))) not in self._elementwise:
            scalars = [pt.dscalar() for _ in arrays]
            name = type(op.scalar_op).__name__
            self._elementwise[key] = ForeignFunction(name, scalars, op(*scalars))
        return _each(lambda *args: self.tape.apply_foreign(self._elementwise[key], args), *arrays)

    def _foreign(self, step: Any, arrays: list[Any]) -> list[Any]:
        """Trace an operation that has no rule, as one `ForeignFunction` for each output entry."""
        from pytensor.graph.replace import clone_replace

        scalars: list[Tensor] = []
        args: list[Node] = []
        stand_ins = {}
        for variable, array in zip(step.inputs, arrays, strict=True):
            if _is_constant(array):
                stand_ins[variable] = _like(variable, _values(array))
            elif variable not in stand_ins:
                own = [pt.dscalar() for _ in array.flat]
                scalars, args = scalars + own, args + list(array.flat)
                stand_ins[variable] = _like(variable, pt.stack(own).reshape(array.shape))
        outputs, results = clone_replace(step.outputs, stand_ins), []
        with np.errstate(all="ignore"):
            examples = _python_function(scalars, outputs)(*np.full(len(scalars), 0.5))
        for output, example in zip(outputs, examples, strict=True):
            results.append(np.empty(np.shape(example), dtype=object))
            for index in np.ndindex(results[-1].shape):
                number = pt.as_tensor_variable(output)[index].astype("float64")
                function = ForeignFunction(type(step.op).__name__, scalars, number)
                results[-1][index] = self.tape.apply_foreign(function, args)
        return results


def _kinds(op: Any) -> set[str]:
    return {kind.__name__ for kind in type(op).__mro__}


def _needs(step: Any) -> Sequence[Tensor]:
    needed: Sequence[Tensor] = step.inputs[:1] if _kinds(step.op) & _TRANSPARENT else step.inputs
    return needed


def _is_constant(array: Any) -> bool:
    return all(node.op == "const" for node in array.flat)


def _values(array: Any) -> Floats:
    return np.array([node.value for node in array.flat], dtype=float).reshape(array.shape)


def _like(variable: Tensor, values: Any) -> Tensor:
    """`values` as a variable of the same type as `variable`."""
    if not hasattr(variable, "dtype"):
        return variable
    tensor = pt.as_tensor_variable(values).astype(variable.dtype)
    if not hasattr(variable.type, "broadcastable") or "Scalar" in type(variable.type).__name__:
        return pt.scalar_from_tensor(tensor)
    return pt.specify_shape(tensor, variable.type.shape) if tensor.ndim else tensor


def _run(step: Any, values: Sequence[Floats]) -> Any:
    from pytensor.graph.replace import clone_replace

    given = {each: _like(each, value) for each, value in zip(step.inputs, values, strict=True)}
    with np.errstate(all="ignore"):
        return _python_function([], clone_replace(step.outputs, given))()


def _rearranged(step: Any, arrays: list[Any], is_moved: list[bool]) -> Any:
    """Trace an operation that only rearranges entries, by running it on their serial numbers."""
    nodes: list[Node] = []
    values = []
    for array, moved in zip(arrays, is_moved, strict=True):
        if moved:
            values.append(len(nodes) + np.arange(array.size, dtype=float).reshape(array.shape))
            nodes += array.flat
        else:
            values.append(_values(array))
    return _each(lambda number: nodes[int(number)], _run(step, values)[0])


def _native(op: Any, arrays: list[Any]) -> Any:
    """The result in the tape's own operations, or None."""
    kinds = _kinds(op)
    if kinds & {"DisconnectedGrad", "ZeroGrad"}:
        return _each(lambda node: node.then("detach"), arrays[0])
    if kinds & _TRANSPARENT:
        return arrays[0]
    if kinds & _WITH_SCALAR_OP and (rule := scalar_rule(op.scalar_op)):
        if "Elemwise" in kinds:
            return _each(rule, *arrays)
        axes = range(arrays[0].ndim) if op.axis is None else op.axis
        return reduce(np.frompyfunc(rule, 2, 1).reduce, sorted(axes, reverse=True), arrays[0])
    if "DimShuffle" in kinds:
        kept = [axis for axis in op.new_order if axis != "x"]
        dropped = [axis for axis in range(arrays[0].ndim) if axis not in kept]
        shape = [1 if axis == "x" else arrays[0].shape[axis] for axis in op.new_order]
        return arrays[0].transpose(kept + dropped).reshape(shape)
    if "MakeVector" in kinds:
        return np.array([array.item() for array in arrays], dtype=object)
    return None


def _each(function: Callable[..., Node], *arrays: Any) -> Any:
    with np.errstate(all="ignore"):  # folding constants such as inf - inf
        return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


class ForeignFunction:
    """The scalar graph `output` of the scalars `inputs`, which cannot be compiled.

    PyTensor gives its values. Its derivatives are PyTensor's if the tape can hold those, and
    otherwise are taken by central differences.
    """

    def __init__(self, name: str, inputs: Sequence[Tensor], output: Tensor) -> None:
        self.name, self._inputs, self._output = name, list(inputs), output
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
            return None if slope is None else trace(node.tape, slope, known, allows_foreign=False)
        except Exception:  # an operation may decline to give a gradient in any way it likes
            self._slopes[position] = None
            return None

    @cached_property
    def _function(self) -> Any:
        from pytensor.graph.replace import vectorize_graph

        vectors = [pt.dvector() for _ in self._inputs]
        output = vectorize_graph(self._output, dict(zip(self._inputs, vectors, strict=True)))
        return _python_function(vectors, output)


def _python_function(inputs: Sequence[Tensor], output: Any) -> Any:
    """PyTensor's function of a graph, made with no compiler."""
    import pytensor

    with pytensor.config.change_flags(cxx=""):
        return pytensor.function(inputs, output, mode="FAST_COMPILE", on_unused_input="ignore")
