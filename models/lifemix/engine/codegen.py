"""Write a tape's outputs as an LLVM function that runs over points and rows.

The function takes (points in all, points, settings, settings' stride, rows, rows' stride, offsets,
samples, out). Point b belongs to data set s = samples[b], whose rows run from offsets[s] to
offsets[s + 1]. Rows are stored column by column, each followed by `MOST_LANES` spare numbers.
"""

from __future__ import annotations

import struct
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.tape import COMPARISONS, FUNCTIONS, Node, ancestors

MOST_LANES = 8  # doubles in an AVX-512 register
_UNDERFLOWS = -746.0  # below it, exp rounds to exactly 0
_PREDICATES = {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une"}


class Vectors(NamedTuple):
    """The SIMD width, and the vectorised maths functions, that generated code may use."""

    lanes: int  # rows at a time
    functions: Mapping[str, str]  # the C functions that take all lanes at once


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
        """Rows for a summing kernel: the count, the times, and their precomputed logarithms."""
        return cls.of([count, *times, *map(np.log, times)], offsets)

    @property
    def mean_length(self) -> float:
        return float(self.offsets[-1]) / (len(self.offsets) - 1)


class Branch(NamedTuple):
    """One side of a `select`. A node that matters only on that side can often be skipped."""

    condition: Node
    holds: bool


def _enclosing_branches(outputs: Sequence[Node]) -> dict[Node, frozenset[Branch]]:
    """For each ancestor, the branches that every path from it to an output passes through."""
    found = dict.fromkeys(outputs, frozenset[Branch]())
    for node in reversed(ancestors(outputs)):
        for place, arg in enumerate(node.args):
            branches = found[node]
            if node.op == "select" and place:
                branches |= {Branch(node.args[0], place == 1)}
            found[arg] = found[arg] & branches if arg in found else branches
    return found


def kernel_source(
    name: str, outputs: Sequence[Node], dim: int, summed: bool, vectors: Vectors
) -> str:
    """The LLVM source of a kernel that evaluates `outputs` at each point and row.

    If `summed`, each output times column 0 (the count) is added up over the rows, into `out`.
    Otherwise the one output is stored for every row.
    """
    nodes = ancestors(outputs)
    once, each = _Block(vectors.lanes), _Block(*vectors)
    for node in nodes:
        if not node.by_row:
            once.compute(node)
    needed = {arg.index: arg for node in nodes if node.by_row for arg in node.args}
    for node in {**needed, **{node.index: node for node in outputs}}.values():
        if not node.by_row:
            each.names[node.index] = once.broadcast(once.names[node.index], "double")
    branches = _enclosing_branches(outputs)
    for node in nodes:
        if node.by_row:
            each.compute(node, branches[node])
    limit = once.broadcast("%n", "i64")
    if summed:
        heads, after = _accumulate(each, outputs, limit)
    else:
        heads, after = [], []
        each.store(each.names[outputs[0].index], "%out_b", "%i", each.kind)
    return _SKELETON.format(
        declarations="\n".join(sorted(once.declared | each.declared)),
        name=name,
        dim=dim,
        out_stride=len(outputs) if summed else "%n",
        lanes=vectors.lanes,
        once="\n".join(once.lines),
        heads="\n".join(heads),
        each="\n".join(each.lines),
        after="\n".join(after),
    )


def _accumulate(each: _Block, outputs: Sequence[Node], limit: str) -> tuple[list[str], list[str]]:
    """Emit the running sums, and return the lines that open the loop and those that follow it."""
    lanes, vector = each.lanes, each.kind
    integers, flags = f"<{lanes} x i64>", f"<{lanes} x i1>"
    steps = ", ".join(f"i64 {lane}" for lane in range(lanes))
    positions = each.emit(f"add {integers} {each.broadcast('%i', 'i64')}, <{steps}>")
    is_real = each.emit(f"icmp slt {integers} {positions}, {limit}")
    count = each.column(0)
    heads, after = [], Code("a")
    for place, node in enumerate(outputs):
        if node.equals(0):
            continue
        term = each.emit(f"fmul {vector} {count}, {each.names[node.index]}")
        term = each.emit(f"select {flags} {is_real}, {vector} {term}, {vector} zeroinitializer")
        total = each.emit(f"fadd {vector} %sum{place}, {term}")
        heads.append(f"%sum{place} = phi {vector} [zeroinitializer, %once], [{total}, %step]")
        result = after.load("%out_b", place)
        for lane in range(lanes):
            part = after.emit(f"extractelement {vector} {total}, i32 {lane}")
            result = after.emit(f"fadd double {result}, {part}")
        after.store(result, "%out_b", place)
    return heads, after.lines


class Code:
    """Lines of LLVM source, in which each value gets a name of its own."""

    def __init__(self, prefix: str) -> None:
        self.prefix, self.lines = prefix, list[str]()

    def emit(self, instruction: str) -> str:
        name = f"%{self.prefix}{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def offset(self, pointer: str, by: str | int) -> str:
        """The address `by` eight-byte words past `pointer`."""
        return self.emit(f"getelementptr double, ptr {pointer}, i64 {by}")

    def load(self, pointer: str, by: str | int, kind: str = "double") -> str:
        return self.emit(f"load {kind}, ptr {self.offset(pointer, by)}, align 8")

    def store(self, value: str, pointer: str, by: str | int, kind: str = "double") -> None:
        address = self.offset(pointer, by)
        self.lines.append(f"store {kind} {value}, ptr {address}, align 8")


class _Block(Code):
    """Straight-line code on doubles or, given `vector_math`, on vectors of them."""

    def __init__(self, lanes: int, vector_math: Mapping[str, str] | None = None) -> None:
        is_scalar = vector_math is None
        super().__init__("s" if is_scalar else "v")
        self.lanes, self.vector_math = lanes, vector_math or {}
        self.kind = "double" if is_scalar else f"<{lanes} x double>"
        self.flag = "i1" if is_scalar else f"<{lanes} x i1>"
        self.names: dict[int, str] = {}
        self.declared: set[str] = set()
        self._tests: dict[int, str] = {}

    def column(self, position: int) -> str:
        start = self.offset("%rows_b", self.emit(f"mul i64 %row_stride, {position}"))
        return self.load(start, "%i", self.kind)

    def broadcast(self, value: str, kind: str) -> str:
        vector = f"<{self.lanes} x {kind}>"
        first = self.emit(f"insertelement {vector} poison, {kind} {value}, i32 0")
        mask = f"<{self.lanes} x i32> zeroinitializer"
        return self.emit(f"shufflevector {vector} {first}, {vector} poison, {mask}")

    def literal(self, value: float) -> str:
        text = "0x" + struct.pack(">d", value).hex()
        return text if self.kind == "double" else f"<{', '.join([f'double {text}'] * self.lanes)}>"

    def compute(self, node: Node, branches: Collection[Branch] = ()) -> None:
        """Emit one node. A C function is skipped unless some lane takes all its `branches`."""
        args = [self.names[arg.index] for arg in node.args]
        known = [each for each in branches if each.condition.index < node.index]
        if node.op not in FUNCTIONS or not known:
            self.names[node.index] = self._value(node, *args)
            return
        is_wanted, label = self._any_lane_takes(known), f"node{node.index}"
        self.lines += [
            f"br i1 {is_wanted}, label %{label}_call, label %{label}_skip",
            f"{label}_call:",
        ]
        value = self._value(node, *args)
        self.lines += [f"br label %{label}", f"{label}_skip:", f"br label %{label}", f"{label}:"]
        self.names[node.index] = self.emit(
            f"phi {self.kind} [{value}, %{label}_call], [zeroinitializer, %{label}_skip]"
        )

    def _any_lane_takes(self, branches: Collection[Branch]) -> str:
        bits, taken = f"i{self.lanes}", "-1"
        for condition, holds in sorted(branches, key=lambda b: (b.condition.index, b.holds)):
            lanes = self.emit(f"bitcast {self.flag} {self._test(condition)} to {bits}")
            lanes = lanes if holds else self.emit(f"xor {bits} {lanes}, -1")
            taken = self.emit(f"and {bits} {taken}, {lanes}")
        return self.emit(f"icmp ne {bits} {taken}, 0")

    def _value(self, node: Node, a: str = "", b: str = "", c: str = "") -> str:
        kind = self.kind
        match node.op:
            case "const":
                return self.literal(node.value)
            case "point" | "setting":
                return self.load(f"%{node.op}s_b", int(node.value))
            case "row":
                return self.column(int(node.value))
            case "detach":
                return a
            case "add" | "mul":
                return self.emit(f"f{node.op} {kind} {a}, {b}")
            case "neg":
                return self.emit(f"fneg {kind} {a}")
            case "recip":
                return self.emit(f"fdiv {kind} {self.literal(1)}, {a}")
            case "scale":
                product = self.emit(f"fmul {kind} {a}, {b}")
                return self._select(node.args[0], product, self.literal(0))
            case "select":
                return self._select(node.args[0], b, c)
        if node.op in COMPARISONS:
            self._tests[node.index] = self.emit(f"fcmp {_PREDICATES[node.op]} {kind} {a}, {b}")
            return self._select(node, self.literal(1), self.literal(0))
        assert node.op in FUNCTIONS
        if node.op == "exp" and "exp" in self.vector_math:
            return self._exp(a)
        return self._call(node.op, a)

    def _exp(self, argument: str) -> str:
        """Emit a vector exp that masks lanes that underflow, which glibc handles slowly."""
        kind, zero = self.kind, self.literal(0)
        is_zero = self.emit(f"fcmp olt {kind} {argument}, {self.literal(_UNDERFLOWS)}")
        choice = f"select {self.flag} {is_zero}, {kind} {zero}, {kind}"
        return self.emit(f"{choice} {self._call('exp', self.emit(f'{choice} {argument}'))}")

    def _test(self, condition: Node) -> str:
        if condition.index not in self._tests:
            test = f"fcmp une {self.kind} {self.names[condition.index]}, {self.literal(0)}"
            self._tests[condition.index] = self.emit(test)
        return self._tests[condition.index]

    def _select(self, condition: Node, if_true: str, if_false: str) -> str:
        test, kind = self._test(condition), self.kind
        return self.emit(f"select {self.flag} {test}, {kind} {if_true}, {kind} {if_false}")

    def _call(self, function: str, argument: str) -> str:
        def call(symbol: str, kind: str, value: str) -> str:
            self.declared.add(f"declare {kind} @{symbol}({kind}) nounwind")
            return self.emit(f"call {kind} @{symbol}({kind} {value})")

        if function == "sqrt":
            suffix = "f64" if self.kind == "double" else f"v{self.lanes}f64"
            return call(f"llvm.sqrt.{suffix}", self.kind, argument)
        if self.kind == "double" or function in self.vector_math:
            return call(self.vector_math.get(function, function), self.kind, argument)
        result = "poison"
        for lane in range(self.lanes):
            part = self.emit(f"extractelement {self.kind} {argument}, i32 {lane}")
            part = call(function, "double", part)
            result = self.emit(f"insertelement {self.kind} {result}, double {part}, i32 {lane}")
        return result


_SKELETON = """
{declarations}
define void @{name}(i64 %all, ptr %points, ptr %settings, i64 %setting_stride, ptr %rows,
                    i64 %row_stride, ptr %offsets, ptr %samples, ptr %out) nounwind {{
entry:
  br label %point
point:
  %b = phi i64 [0, %entry], [%b_next, %next]
  %sample_at = getelementptr i64, ptr %samples, i64 %b
  %sample = load i64, ptr %sample_at
  %first_at = getelementptr i64, ptr %offsets, i64 %sample
  %last_at = getelementptr i64, ptr %first_at, i64 1
  %first = load i64, ptr %first_at
  %last = load i64, ptr %last_at
  %n = sub i64 %last, %first
  %has_rows = icmp sgt i64 %n, 0
  br i1 %has_rows, label %once, label %next
once:
  %point_offset = mul i64 %b, {dim}
  %points_b = getelementptr double, ptr %points, i64 %point_offset
  %setting_offset = mul i64 %sample, %setting_stride
  %settings_b = getelementptr double, ptr %settings, i64 %setting_offset
  %rows_b = getelementptr double, ptr %rows, i64 %first
  %out_offset = mul i64 %b, {out_stride}
  %out_b = getelementptr double, ptr %out, i64 %out_offset
{once}
  br label %each
each:
  %i = phi i64 [0, %once], [%i_next, %step]
{heads}
{each}
  br label %step
step:
  %i_next = add i64 %i, {lanes}
  %more_rows = icmp slt i64 %i_next, %n
  br i1 %more_rows, label %each, label %after
after:
{after}
  br label %next
next:
  %b_next = add i64 %b, 1
  %more_points = icmp slt i64 %b_next, %all
  br i1 %more_points, label %point, label %done
done:
  ret void
}}
"""
