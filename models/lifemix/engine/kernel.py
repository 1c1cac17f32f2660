"""A formula of (point, settings, row), compiled with its derivatives and run over many of each."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine import jit, self_check
from lifemix.engine.codegen import MOST_LANES, kernel_source
from lifemix.engine.fallbacks import NoFastPathError, note_fallback
from lifemix.engine.tape import Node, Tape, ancestors
from lifemix.engine.threads import cores
from lifemix.engine.trace import trace
from lifemix.families.logspace import Tensor, pt

if TYPE_CHECKING:
    from lifemix.engine.interpreter import Program

Builder = Callable[[Sequence[Tensor], Sequence[Tensor], Sequence[Tensor]], Tensor]

_WORTH_A_THREAD = 200_000  # points times rows


@dataclass(frozen=True)
class Formula:
    key: Hashable  # everything that the graph depends on
    build: Builder
    dim: int
    settings: int
    columns: int
    on_disk: bool = True  # False for users' code, whose changes the cache would not notice


@dataclass(frozen=True)
class Interpreted:
    program: Program
    summed: bool
    note: str  # why there is no machine code


Kernel = int | Interpreted  # the address of machine code, or what stands in for it
_interpreted: dict[Hashable, Interpreted] = {}


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of one or more data sets, laid out as a kernel reads them."""

    table: Floats
    offsets: Ints

    @classmethod
    def of(cls, columns: Sequence[Floats], offsets: Ints | None = None) -> Rows:
        size = columns[0].size
        table = np.empty((len(columns), size + MOST_LANES))
        table[:, size:] = 1.0
        for place, column in enumerate(columns):
            table[place, :size] = column.ravel()
        return cls(table, np.array([0, size] if offsets is None else offsets, dtype=np.int64))

    @classmethod
    def counted(cls, count: Floats, times: Sequence[Floats], offsets: Ints | None = None) -> Rows:
        """For a sum: the count, the times, and their logarithms, so that no call repeats those."""
        return cls.of([count, *times, *map(np.log, times)], offsets)

    @property
    def mean_length(self) -> float:
        return float(self.offsets[-1]) / (len(self.offsets) - 1)


@cache
def derivative_indices(dim: int, order: int) -> list[tuple[int, ...]]:
    """The distinct derivatives up to `order`, as a summing kernel lays them out."""
    return [
        indices
        for length in range(order + 1)
        for indices in itertools.combinations_with_replacement(range(dim), length)
    ]


def summing_kernel(formula: Formula, order: int) -> Kernel:
    """Code that adds up count × formula over `Rows.counted`, with derivatives."""

    def outputs() -> list[Node]:
        tape = Tape()
        times = [tape.input("row", 1 + place) for place in range(formula.columns)]
        for place, time in enumerate(times):
            tape.known_logs[time.index] = tape.input("row", 1 + formula.columns + place)
        found: dict[tuple[int, ...], Node] = {(): _traced(formula, tape, times)}
        for indices in derivative_indices(formula.dim, order)[1:]:
            found[indices] = tape.derivative(found[indices[:-1]], indices[-1])
        return list(found.values())

    return _kernel(formula, order, outputs)


def add_sums(
    kernel: Kernel, points: Floats, settings: Floats, rows: Rows, sample: Ints, out: Floats
) -> None:
    """All arrays are contiguous. `settings` has one row, or one for each data set."""

    def run(part: slice) -> None:
        _run(kernel, points[part], settings, rows, sample[part], out[part])

    threads = min(len(points), int(len(points) * (rows.mean_length + 10) / _WORTH_A_THREAD))
    if threads < 2 or not isinstance(kernel, int) or (threads := min(threads, cores())) < 2:
        return _run(kernel, points, settings, rows, sample, out)
    cuts = np.linspace(0, len(points), threads + 1).astype(int)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(run, itertools.starmap(slice, itertools.pairwise(cuts))))


def evaluate(formula: Formula, points: Floats, settings: Floats, *columns: Floats) -> Floats:
    """The formula at each point and row. Columns are (row,), or (point, row)."""

    def outputs() -> list[Node]:
        tape = Tape()
        return [_traced(formula, tape, [tape.input("row", i) for i in range(formula.columns)])]

    points = np.ascontiguousarray(points, dtype=float)
    size, length = len(points), columns[0].shape[-1]
    if points.shape != (size, formula.dim):
        raise ValueError(f"Expected points of shape (any, {formula.dim}), not {points.shape}.")
    if length == 1 and size and formula.dim:  # one row would fill one lane of each vector
        across = [np.broadcast_to(column, (size, 1))[:, 0] for column in columns]
        return evaluate(_across_points(formula), np.empty((1, 0)), settings, *across, *points.T).T
    kernel = _kernel(formula, None, outputs)
    if all(column.ndim == 1 for column in columns):
        rows, sample = Rows.of(np.broadcast_arrays(*columns)), np.zeros(size, dtype=np.int64)
    else:
        spread = [np.broadcast_to(column, (size, length)) for column in columns]
        rows, sample = Rows.of(spread, np.arange(size + 1) * length), np.arange(size)
    out = np.empty(size * length + MOST_LANES)
    _run(kernel, points, settings.reshape(1, -1), rows, sample, out)
    return out[: size * length].reshape(size, length)


def _across_points(formula: Formula) -> Formula:
    """The same formula, with each point as further columns of a row."""
    own = formula.columns
    return replace(
        formula,
        key=(formula.key, "across points"),
        build=lambda _, settings, row: formula.build(row[own:], settings, row[:own]),
        dim=0,
        columns=own + formula.dim,
    )


def _kernel(formula: Formula, order: int | None, outputs: Callable[[], list[Node]]) -> Kernel:
    """Machine code if it can be had. Without an `order`, one value for each row and no sum."""
    key, summed = (formula.key, "each" if order is None else order), order is not None
    if key in _interpreted:
        return _interpreted[key]
    traced = cache(outputs)

    def source(name: str) -> str:
        for node in ancestors(traced()):
            if node.op == "foreign":
                raise NoFastPathError(
                    f"A family or prior uses {node.tape.foreign[int(node.value)].name}, which "
                    "lifemix cannot compile"
                )
        return kernel_source(name, traced(), formula.dim, summed, jit.vectors())

    def check(address: int) -> None:
        self_check.require_agreement(address, traced(), formula.dim, summed)

    try:
        self_check.require_sound_functions()
        return jit.address_of(key, source, on_disk=formula.on_disk, check=check)
    except NoFastPathError as reason:
        from lifemix.engine.interpreter import Program

        note = f"{reason}, so the model was evaluated by PyTensor and NumPy, which is slower."
        return _interpreted.setdefault(key, Interpreted(Program(traced()), summed, note))


def _traced(formula: Formula, tape: Tape, row: list[Node]) -> Node:
    groups = (
        [tape.input("point", place) for place in range(formula.dim)],
        [tape.input("setting", place) for place in range(formula.settings)],
        row,
    )
    variables = [[pt.dscalar() for _ in group] for group in groups]
    inputs = dict(zip(itertools.chain(*variables), itertools.chain(*groups), strict=True))
    return trace(tape, formula.build(variables[0], variables[1], variables[2]), inputs)


def _run(
    kernel: Kernel, points: Floats, settings: Floats, rows: Rows, sample: Ints, out: Floats
) -> None:
    if not len(points):
        return
    if isinstance(kernel, Interpreted):
        note_fallback(kernel.note)
        kernel.program.run(points, settings, rows.table, rows.offsets, sample, out, kernel.summed)
    else:
        jit.run_kernel(kernel, points, settings, rows.table, rows.offsets, sample, out)
