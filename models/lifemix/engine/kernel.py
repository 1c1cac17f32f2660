"""A formula of (point, settings, row), compiled with its derivatives and run over many of each."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine import jit, self_check
from lifemix.engine.codegen import MOST_LANES, Rows, kernel_source
from lifemix.engine.fallbacks import NoFastPathError, note_fallback
from lifemix.engine.tape import Node, Tape, ancestors
from lifemix.engine.threads import cores
from lifemix.engine.trace import trace
from lifemix.families.logspace import Tensor, pt

if TYPE_CHECKING:
    from lifemix.engine.interpreter import Program

Tensors = Sequence[Tensor]

_WORTH_A_THREAD = 200_000  # points times rows


@dataclass(frozen=True)
class Formula:
    """A scalar graph to compile, of a point (the parameters), constant settings and a data row."""

    key: Hashable  # everything that the graph depends on
    build: Callable[[Tensors, Tensors, Tensors], Tensor]  # from a point, the settings and a row
    dim: int
    settings: int
    columns: int
    on_disk: bool = True  # False for users' code, whose changes the cache would not notice


Kernel: TypeAlias = "int | Program"  # the address of machine code, or NumPy's stand-in for it
_interpreted: dict[Hashable, Program] = {}


@cache
def derivative_indices(dim: int, order: int) -> list[tuple[int, ...]]:
    """The distinct derivatives up to `order`, as a summing kernel lays them out."""
    return [
        indices
        for length in range(order + 1)
        for indices in itertools.combinations_with_replacement(range(dim), length)
    ]


def packed_place(dim: int, a: Ints, b: Ints) -> Ints:
    """Where a summing kernel puts the second derivative by the coordinates `a` and `b`."""
    i, j = np.minimum(a, b), np.maximum(a, b)
    return np.asarray(1 + dim + i * dim - i * (i + 1) // 2 + j)


def summing_kernel(formula: Formula, order: int) -> Kernel:
    """The code that sums count × formula over `Rows.counted`, with derivatives up to `order`."""
    return _kernel(formula, order)


def add_sums(
    kernel: Kernel, points: Floats, settings: Floats, rows: Rows, sample: Ints, out: Floats
) -> None:
    """Add a kernel's sums to `out`, for each point on the data set that `sample` gives it.

    All arrays are contiguous. `settings` has one row, or one for each data set.
    """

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
    points = np.ascontiguousarray(points, dtype=float)
    size, length = len(points), columns[0].shape[-1]
    if points.shape != (size, formula.dim):
        raise ValueError(f"Expected points of shape (any, {formula.dim}), not {points.shape}.")
    if length == 1 and size and formula.dim:  # one row would fill one lane of each vector
        across = [np.broadcast_to(column, (size, 1))[:, 0] for column in columns]
        return evaluate(_across_points(formula), np.empty((1, 0)), settings, *across, *points.T).T
    kernel = _kernel(formula, None)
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


def _kernel(formula: Formula, order: int | None) -> Kernel:
    """Machine code, or else NumPy's stand-in. Without an `order`, it gives each row's value."""
    key, summed = (formula.key, "each" if order is None else order), order is not None
    if key in _interpreted:
        return _interpreted[key]
    traced = cache(lambda: _traced(formula, order))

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
        return _interpreted.setdefault(key, Program(traced(), summed, note))


def _traced(formula: Formula, order: int | None) -> list[Node]:
    """The formula on a new tape, followed by its derivatives up to `order`."""
    tape, columns = Tape(), formula.columns
    if order is None:
        row = [tape.input("row", place) for place in range(columns)]
    else:  # the row is laid out by `Rows.counted`
        row = [tape.input("row", 1 + place) for place in range(columns)]
        for place, time in enumerate(row):
            tape.known_logs[time.index] = tape.input("row", 1 + columns + place)
    point = [tape.input("point", place) for place in range(formula.dim)]
    settings = [tape.input("setting", place) for place in range(formula.settings)]
    variables = [[pt.dscalar() for _ in nodes] for nodes in (point, settings, row)]
    inputs = dict(zip(itertools.chain(*variables), [*point, *settings, *row], strict=True))
    found: dict[tuple[int, ...], Node] = {(): trace(tape, formula.build(*variables), inputs)}
    for indices in derivative_indices(formula.dim, order or 0)[1:]:
        found[indices] = tape.derivative(found[indices[:-1]], indices[-1])
    return list(found.values())


def _run(
    kernel: Kernel, points: Floats, settings: Floats, rows: Rows, sample: Ints, out: Floats
) -> None:
    if not len(points):
        return
    if isinstance(kernel, int):
        jit.run_kernel(kernel, points, settings, rows, sample, out)
    else:
        note_fallback(kernel.note)
        kernel.run(points, settings, rows, sample, out)
