"""Compare machine code with NumPy at extreme arguments, before any result depends on it.

A faulty C library or compiler gives wrong numbers in silence. Both checks raise `NoFastPathError`
instead, so that the model is evaluated by NumPy.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from lifemix.engine import jit
from lifemix.engine.codegen import MOST_LANES, Rows, kernel_source
from lifemix.engine.fallbacks import NoFastPathError
from lifemix.engine.tape import FUNCTIONS, Node, Tape, ancestors

# Sizes on both sides of where exp overflows or underflows, and where log1p and erfc lose digits.
_SIZES = (1e-300, 1e-17, 1e-5, 0.3, 1.7, 26.0, 40.5, 700.0, 2668.6, 1e5, 1e17, 1e300)
_NOT_IN_NUMPY = ("erf", "erfc", "lgamma")
_TRIALS = 32
_LEAST_DISAGREEMENTS = 3  # rounding may flip a comparison at one trial point, but not at several


def require_sound_functions() -> None:
    """Check the C library's functions. Each process links them afresh, even to cached code."""
    if name := _faulty_function():
        raise NoFastPathError(f"The C library's {name} gives wrong values on this system")


@cache
def _faulty_function() -> str | None:
    def source(name: str) -> str:
        tape = Tape()  # a point's functions use the scalar calls, and a row's the vector ones
        arguments = tape.input("point", 0), tape.input("row", 1)
        outputs = [argument.then(each) for argument in arguments for each in FUNCTIONS]
        return kernel_source(name, outputs, 1, True, jit.vectors())

    x = np.array([sign * size for size in _SIZES for sign in (1, -1)])
    rows = Rows.of([np.ones(x.size), x], np.arange(x.size + 1))
    found = np.zeros((x.size, 2, len(FUNCTIONS)))
    address = jit.address_of("functions of the C library", source)
    jit.run_kernel(address, x[:, None], np.zeros((1, 0)), rows, rows.offsets[:-1], found)
    for i, name in enumerate(FUNCTIONS):
        used = x > 0 if name == "lgamma" else np.ones(x.size, dtype=bool)
        function = np.vectorize(getattr(math, name)) if name in _NOT_IN_NUMPY else getattr(np, name)
        with np.errstate(all="ignore"):
            expected = function(x[used])[:, None]
            if not np.allclose(found[used, :, i], expected, rtol=1e-12, atol=0, equal_nan=True):
                return name
    return None


def require_agreement(address: int, outputs: Sequence[Node], dim: int, summed: bool) -> None:
    """Check newly compiled code against NumPy's evaluation of the same `outputs`."""
    from lifemix.engine.interpreter import Program

    nodes, rng = ancestors(outputs), np.random.default_rng(0)
    settings, columns = (
        1 + max((int(node.value) for node in nodes if node.op == op), default=0)
        for op in ("setting", "row")
    )
    # One row for each trial. The inputs spread ever wider, and every other point is positive.
    spread = np.geomspace(0.3, 10, _TRIALS + MOST_LANES)
    points = rng.standard_normal((_TRIALS, dim)) * spread[:_TRIALS, None]
    points[::2] = np.exp(points[::2] - 1)
    table = np.sort(np.exp(rng.standard_normal((columns, spread.size)) * spread), axis=0)
    offsets = np.arange(_TRIALS + 1, dtype=np.int64)
    numbers = np.sort(rng.uniform(0.1, 3, (1, settings)))
    width = len(outputs) if summed else 1
    found, expected, nudged = np.zeros((3, _TRIALS + MOST_LANES, width))
    jit.run_kernel(address, points, numbers, Rows(table, offsets), offsets[:-1], found)
    program = Program(outputs, summed)
    for out, factor in ((expected, 1.0), (nudged, 1 + 1e-9)):
        rows = Rows(table * factor, offsets)
        program.run(points * factor, numbers, rows, offsets[:-1], out if summed else out[:, 0])
    with np.errstate(all="ignore"):
        # Where a nudge moves a result, so may the last digit of a logarithm: allow for that.
        size = np.abs(np.where(np.isfinite(expected), expected, 0)).max(axis=1, keepdims=True)
        allowed = 1e-6 * (1 + size) + 100 * np.abs(nudged - expected)
        differs = np.isfinite(allowed) & ~(np.abs(found - expected) <= allowed)
    if differs[:_TRIALS].any(axis=1).sum() >= _LEAST_DISAGREEMENTS:
        raise NoFastPathError("The machine code made on this system disagrees with NumPy")
