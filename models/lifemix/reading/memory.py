"""Tables from Python objects: DataFrames, dicts of columns, arrays and lists."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lifemix.errors import InputError
from lifemix.reading.columns import (
    Cells,
    CodedCells,
    Column,
    NumberCells,
    Sheet,
    check_size,
    check_width,
)
from lifemix.reading.header import no_table, table_from_rows
from lifemix.reading.names import roles_named
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import cell_of, listed, quoted, text_of
from lifemix.reading.units import seconds_in


def read_object(source: Any, options: ReadOptions) -> Sheet:
    """The table in a DataFrame, a dict of columns, an array or a list."""
    if hasattr(type(source), "collect") and not hasattr(source, "__len__"):  # a polars LazyFrame
        source = source.collect()
    if hasattr(source, "column_names"):  # an Arrow table
        source = {name: source[name] for name in source.column_names}
    if isinstance(source, Mapping):
        return table_of(list(source.items()), options)
    if hasattr(source, "columns"):
        is_pandas = hasattr(source, "items")
        pairs = list(source.items()) if is_pandas else [(c, source[c]) for c in source.columns]
        return table_of(pairs, options, index=_index_of(source))
    if getattr(getattr(source, "dtype", None), "names", None):
        return table_of([(name, source[name]) for name in source.dtype.names], options)
    if not isinstance(source, Iterable) or getattr(source, "ndim", 1) not in (1, 2):
        raise InputError(
            f"Cannot read lifetimes from this {type(source).__name__}. Pass a path, a bundled "
            "name, a DataFrame, a dict of columns or a list of times."
        )
    if getattr(source, "ndim", 1) == 2:
        return table_of([("", column) for column in np.asanyarray(source).T], options, first_row=1)
    if hasattr(source, "dtype"):
        index = _index_of(source)
        if any(roles_named(name) for name, _ in index):  # such as a Series of statuses by time
            return table_of([(getattr(source, "name", ""), source)], options, index=index)
        return table_of([("", source)], options, first_row=1)
    items = list(source)
    if items and all(isinstance(item, Mapping) for item in items):
        names = dict.fromkeys(name for item in items for name in item)
        return table_of([(name, [item.get(name) for item in items]) for name in names], options)
    if items and all(isinstance(item, list | tuple) for item in items):
        table = table_from_rows([[cell_of(value) for value in item] for item in items], options)
        if table is None:
            raise no_table("The list")
        return table
    return table_of([("", items)], options, first_row=1)


def _index_of(frame: Any) -> list[tuple[str, Any]]:
    """The levels of a pandas index, unless they only number the rows or repeat a column."""
    index = getattr(frame, "index", None)
    if index is None or not hasattr(index, "nlevels"):
        return []
    levels = []
    for level, name in enumerate(index.names):
        values = index.get_level_values(level)
        if name is None and values.dtype.kind in "iu" and (values < 2 * len(values)).all():
            continue
        if name is None or name not in getattr(frame, "columns", ()):
            levels.append((_name(name) or "index", values))
    return levels


def table_of(
    pairs: list[tuple[Any, Any]],
    options: ReadOptions,
    first_row: int = 2,
    index: Sequence[tuple[str, Any]] = (),
) -> Sheet:
    """A table from (name, values) pairs. Only lists of failures and survivors may be uneven."""
    names = _headings([name for name, _ in pairs], options) + [name for name, _ in index]
    width, pairs = len(pairs), [*pairs, *index]
    arrays = [_array(name, values) for name, (_, values) in zip(names, pairs, strict=True)]
    size = max(map(len, arrays), default=0)
    check_size(size)
    check_width(len(arrays))
    are_lists = all(roles_named(name).keys() & {"failures", "survivors"} for name in names)
    if not are_lists and any(len(values) < size for values in arrays):
        lengths = (f"{quoted(n)} has {len(a)}" for n, a in zip(names, arrays, strict=True))
        raise InputError(f"The columns differ in length: {listed(lengths)}. Make them equal.")
    columns = []
    for number, (name, values) in enumerate(zip(names, arrays, strict=True), 1):
        if len(values) < size:
            gap = np.nan if values.dtype.kind in "iuf" else None
            values = np.append(values, np.full(size - len(values), gap))
        if not isinstance(values, Cells) and values.dtype.kind == "m":
            values = np.asarray(values) / np.timedelta64(1, "s") / seconds_in(options.unit)
            name = f"{name} ({options.unit or 'days'})".strip()
        columns.append(Column(name, number, _cells(values), is_index=number > width))
    # In a lone array, NaN is a missing time and not a gap in the layout.
    rows = np.arange(first_row, first_row + size)
    return Sheet(columns, rows, skips_blank_rows=width > 1)


def _headings(labels: list[Any], options: ReadOptions) -> list[str]:
    """The columns' names. Numbers and dates count beside text, but not pandas' default 0, 1, 2."""
    names = list(map(_name, labels))
    if not any(names) or str(labels[0]) == "0":
        return names
    lowest = (label[-1] if isinstance(label, tuple) and label else label for label in labels)
    headings = [text_of(cell_of(label)) for label in lowest]
    # time=2 means the second column, and not one that is labelled 2.
    given = {*options.columns.values(), *options.ignore, *options.covariates}
    places = {str(n) for n in range(1, len(labels) + 1)} & given - set(names)
    return names if places & set(headings) else headings


def _name(name: Any) -> str:
    if isinstance(name, tuple) and name:
        name = name[-1]
    return text_of(name) if isinstance(name, str) else ""


def _array(name: str, values: Any) -> Any:
    if isinstance(values, Cells) or (hasattr(values, "factorize") and values.ndim == 1):
        return values
    if np.ma.isMaskedArray(values):
        values = values.tolist()  # with None for what is masked
    if hasattr(values, "__array__"):
        values = np.asarray(values)
    elif isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping):
        items = list(values)
        kinds = set(map(type, items))
        kind = float if kinds <= {float} else "m8[us]" if kinds == {datetime.timedelta} else object
        values = np.fromiter(items, dtype=kind, count=len(items))
    if getattr(values, "ndim", 0) != 1:
        raise InputError(f"Column {quoted(name)} is not a flat list. Give one value for each row.")
    return values


def _cells(values: Any) -> Cells:
    if isinstance(values, Cells):
        return values
    is_pandas = hasattr(values, "factorize")
    if values.dtype.kind in "iuf":
        floats = values.to_numpy(float, na_value=np.nan) if is_pandas else values
        return NumberCells(np.asarray(floats, dtype=float))
    if is_pandas and values.dtype != object:
        codes, found = values.factorize()
        cells = [cell_of(value) for value in found]
        has_gaps = bool((codes < 0).any())
        return CodedCells([""] * has_gaps + cells, codes + has_gaps)
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values, unit="us")
    return CodedCells.of([cell_of(value) for value in values.tolist()])
