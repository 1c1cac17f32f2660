"""Failure modes as component numbers."""

import re

import numpy as np

from lifemix.arrays import Bools, Ints
from lifemix.reading.columns import Column, Sheet
from lifemix.reading.statuses import Status, status_named
from lifemix.reading.text import Cell, is_missing, key_of, listed, quoted, unguarded

_UNKNOWN = ("unknown", "unk", "not known", "undetermined", "unbekannt")
_FEW = 4  # labels such as 1 and 4 are component numbers with gaps; 3 and 17 are codes


def says_survivor(cell: Cell) -> bool:
    """Whether a failure mode is a word such as `censored`. A single letter is taken for a mode."""
    return len(key_of(cell)) > 1 and status_named(cell) in (Status.CENSORED, Status.WITHDRAWN)


def read_labels(
    table: Sheet, column: Column, survived: Bools, order: tuple[str, ...], is_status: bool
) -> tuple[Ints, tuple[str, ...]]:
    """Each row's component, with 0 for unknown, and the name of each component."""
    cells, codes = column.cells.distinct()
    on_failure = np.bincount(codes[~survived], minlength=len(cells)) > 0
    asked = set(map(key_of, order))
    spelling: dict[str, str] = {}
    unknown: dict[str, None] = {}
    keys = []
    for cell, failed in zip(cells, on_failure, strict=True):
        text = unguarded(cell)
        key = key_of(text)
        is_filler = not failed and (is_status or key in ("0", "s") or says_survivor(cell))
        if key in asked or not (is_missing(cell) or key in _UNKNOWN or is_filler):
            spelling.setdefault(key, key if key.isdecimal() else text)
        elif text:
            unknown[quoted(text)] = None
        keys.append(key)
    if unknown:
        table.note(f"In {column}, read {listed(unknown)} as no label.")
    names = order or _natural_order(list(spelling.values()))
    number_of = {key_of(name): number for number, name in enumerate(names, 1)}
    numbers = [number_of.get(key, -1) if key in spelling else 0 for key in keys]
    components = np.array(numbers, dtype=np.int64)[codes]
    table.refuse(components < 0, column, "which --labels leaves out. List every label there.")
    table.notes.extend(numbering(names))
    return components, names


def numbering(names: tuple[str, ...]) -> list[str]:
    """The note that says which label is which component, unless that is plain."""
    if all(name == str(number) for number, name in enumerate(names, 1)):
        return []
    return [f"Components: {listed(f'{j} = {quoted(name)}' for j, name in enumerate(names, 1))}."]


def _natural_order(names: list[str]) -> tuple[str, ...]:
    """The labels in component order: alphabetical, or numerical with small gaps filled in."""
    if not all(name.isdecimal() and len(name) < 19 for name in names):
        return tuple(sorted(names, key=key_of))
    highest = max(map(int, names), default=0)
    are_numbers = all(re.fullmatch("[1-9][0-9]*", name) for name in names)
    if are_numbers and highest <= max(_FEW, len(names) + 1):
        return tuple(str(number) for number in range(1, highest + 1))
    return tuple(sorted(names, key=int))
