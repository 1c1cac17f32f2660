"""Run a tape with NumPy, where it cannot become machine code. The results are the same."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from lifemix.arrays import Floats, Ints
from lifemix.engine.codegen import Rows
from lifemix.engine.tape import Node, ancestors

_MOST_HELD = 4_000_000  # nodes times pairs of a point and a row, in memory at once
_INPUTS = ("point", "setting", "row")


def _indicator(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: compare(a, b).astype(float)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "mul": np.multiply,
    "neg": np.negative,
    "recip": np.reciprocal,
    "detach": np.positive,
    "scale": lambda factor, slope: np.where(factor, factor * slope, 0.0),
    "select": np.where,
    "lt": _indicator(np.less),
    "le": _indicator(np.less_equal),
    "eq": _indicator(np.equal),
    "ne": _indicator(np.not_equal),
    "erf": special.erf,
    "erfc": special.erfc,
    "lgamma": special.gammaln,
}


class Program:
    """A NumPy stand-in for a compiled kernel, which evaluates `outputs` step by step."""

    def __init__(self, outputs: Sequence[Node], summed: bool, note: str = "") -> None:
        self._summed, self.note = summed, note  # the note says why there is no machine code
        nodes = ancestors(outputs)
        place = {node.index: i for i, node in enumerate(nodes)}
        self._constants = [np.float64(node.value) for node in nodes]
        self._inputs = [
            (i, node.op, int(node.value)) for i, node in enumerate(nodes) if node.op in _INPUTS
        ]
        self._steps = [
            (i, _operation(node), [place[arg.index] for arg in node.args])
            for i, node in enumerate(nodes)
            if node.args
        ]
        self._outputs = [place[node.index] for node in outputs]

    def run(self, points: Floats, settings: Floats, rows: Rows, sample: Ints, out: Floats) -> None:
        """Do what the function that `codegen` writes would do."""
        offsets = rows.offsets
        firsts, ends = offsets[sample], np.cumsum(offsets[sample + 1] - offsets[sample])
        begins = np.append(0, ends[:-1])
        size = max(64, _MOST_HELD // len(self._constants))
        for start in range(0, int(ends[-1]), size):
            pairs = np.arange(start, min(start + size, ends[-1]))
            owner = np.searchsorted(ends, pairs, side="right")
            table = rows.table[:, firsts[owner] + pairs - begins[owner]]
            if len(points) == 1:  # single numbers cost far less than arrays
                point, own = points[0], settings[sample[0] % len(settings)]
            else:
                point = points[owner].T
                own = settings[0] if len(settings) == 1 else settings[sample[owner]].T
            found = np.empty((len(self._outputs), pairs.size))
            with np.errstate(all="ignore"):
                for i, values in enumerate(self._values(point=point, setting=own, row=table)):
                    found[i] = values
                if self._summed:
                    runs = np.flatnonzero(np.diff(owner, prepend=-1))
                    out[owner[runs]] += np.add.reduceat(found * table[0], runs, axis=1).T
                else:
                    out[pairs] = found[0]

    def _values(self, **given: Floats) -> list[Any]:
        values: list[Any] = list(self._constants)
        for i, kind, position in self._inputs:
            values[i] = given[kind][position]
        for i, operation, args in self._steps:
            values[i] = operation(*[values[arg] for arg in args])
        return [values[i] for i in self._outputs]


def _operation(node: Node) -> Callable[..., Any]:
    if node.op == "foreign":
        return node.tape.foreign[int(node.value)]
    return _OPERATIONS.get(node.op) or getattr(np, node.op)
