"""Read lifetimes from files as people keep them, or from Python objects."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from lifemix.errors import InputError
from lifemix.reading import options as parse
from lifemix.reading.assemble import assemble
from lifemix.reading.labels import checked_order, numbering
from lifemix.reading.memory import table_of
from lifemix.reading.names import name_key
from lifemix.reading.sources import load
from lifemix.reading.text import key_of, quoted
from lifemix.rows.datasets import find_dataset
from lifemix.rows.schemes import Scheme, parse_scheme
from lifemix.rows.table import Data
from lifemix.words import number_text

ColumnName: TypeAlias = str | int | None


def read(
    source: Any = None,
    *,
    scheme: str | Scheme | None = None,
    sheet: str | int | None = None,
    time: ColumnName = None,
    time_lower: ColumnName = None,
    time_upper: ColumnName = None,
    status: ColumnName = None,
    component: ColumnName = None,
    count: ColumnName = None,
    entry: ColumnName = None,
    right_truncation: ColumnName = None,
    start: ColumnName = None,
    end: ColumnName = None,
    as_of: Any = None,
    failed: Any = None,
    labels: str | Iterable[Any] | None = None,
    ignore_labels: bool = False,
    resolution: float | str | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    failures: Any = None,
    survivors: Any = None,
    covariates: str | Iterable[str] | None = None,
) -> Data:
    """Read and check lifetimes. `Data.notes` says what was understood.

    `source` is a path (CSV, TSV, xlsx), `"-"` for standard input, a bundled name, an open file, a
    DataFrame, a dict of columns, a list of times, or `Data`. Without one, `failures` and
    `survivors` are lists of times.

    `time`, `time_lower`, `time_upper`, `status`, `component`, `count`, `entry`, `start`, `end`,
    `failures` and `survivors` choose a column by name or by number from 1; `"none"` stops one
    from being guessed. `failed` lists the status values that mean failed, and `labels` the
    failure modes in the order of the components. `as_of` is the date, or the column of dates, on
    which units without an end date were still running. `resolution` is the step to which failure
    times were rounded. `scheme`, such as `"type1(n=30,T=4)"`, adds the survivors.
    `covariates` names further columns to keep, for a model's effects.

    Raises `InputError`, with the row and the remedy, for what is wrong or ambiguous.
    """
    columns = {
        "time": time,
        "time_lower": time_lower,
        "time_upper": time_upper,
        "status": status,
        "component": component,
        "count": count,
        "entry": entry,
        "right_truncation": right_truncation,
        "start": start,
        "end": end,
        "failures": failures,
        "survivors": survivors,
    }
    lists = {role: columns[role] for role in ("failures", "survivors") if columns[role] is not None}
    if source is None:
        columns |= {role: role for role in lists}
    bundled = (
        find_dataset(source) if isinstance(source, str) and not os.path.isfile(source) else None
    )
    if scheme is None and bundled is not None:
        scheme = bundled.scheme
    test = None if scheme is None else parse_scheme(scheme)
    step = parse.resolution_of(resolution)
    options = parse.ReadOptions(
        columns={role: parse.column_of(role, c) for role, c in columns.items() if c is not None},
        sheet=parse.word(sheet),
        as_of=parse.word(as_of),
        failed=parse.words(failed),
        labels=() if ignore_labels else checked_order(parse.words(labels)),
        unit=parse.word(unit),
        encoding=parse.word(encoding),
        separator=parse.separator_of(separator),
        decimal=parse.decimal_of(decimal),
        date_order=parse.date_order_of(date_order),
        covariates=parse.column_names(covariates),
        has_scheme=test is not None,
    )
    if isinstance(source, Data):
        data = _reread(source, options)
    elif source is None:
        if not lists:
            raise InputError(
                "There is no data. Pass a source, or lists as failures= and survivors=."
            )
        table = table_of(list(lists.items()), options, first_row=1)
        data = replace(assemble(table, options), source="lists")
    else:
        table, name = load(source if bundled is None else bundled.path, options)
        data = replace(assemble(table, options), source=name)
        if bundled is not None:
            data = replace(data, source=bundled.name, unit=bundled.unit)
    if options.unit:
        data = replace(data, unit=options.unit)
    if ignore_labels and data.is_labelled:
        data = data.without_labels().noting("The labels are ignored.")
    if test is not None and test != data.scheme:
        data = test.complete(data)
    if step is not None:
        data = _unrounded(data, step)
    _refuse_instant_failures(data)
    return data


def _reread(data: Data, options: parse.ReadOptions) -> Data:
    if (
        replace(options, labels=(), unit=None, covariates=(), has_scheme=False)
        != parse.ReadOptions()
    ):
        raise InputError(
            "These data have been read already, so only scheme, labels, ignore_labels, resolution, "
            "covariates and unit apply. Give the other options with the file."
        )
    data = _with_covariates(data, options.covariates)
    if not options.labels:
        return data
    order = [key_of(label) for label in options.labels]
    numbers = np.zeros(data.component.max(initial=0) + 1, dtype=np.int64)
    for number in np.unique(data.component[data.component > 0]).tolist():
        label = data.label(number)
        if key_of(label) not in order:
            raise InputError(f"--labels leaves out {quoted(label)}. List every label there.")
        numbers[number] = order.index(key_of(label)) + 1
    notes = [note for note in data.notes if [note] != numbering(data.labels)]
    notes += numbering(options.labels)
    return replace(
        data, component=numbers[data.component], labels=options.labels, notes=tuple(notes)
    )


def _with_covariates(data: Data, wanted: tuple[str, ...]) -> Data:
    held = dict(data.covariates)
    for name in wanted:
        alike = [other for other in held if name_key(other) == name_key(name)]
        if name in held or len(alike) == 1:
            held.setdefault(name, held[alike[0]])
        elif data.fetch is not None:
            held[name] = data.fetch(name, data.row)
        else:
            raise InputError(
                f"These data do not hold a column {quoted(name)}. Read them from their table, "
                f"with covariates=[{name!r}]."
            )
    used = set(map(name_key, wanted))
    caveats = [c for c in data.caveats if not (c.about and set(map(name_key, c.about)) <= used)]
    return replace(data, covariates=held, caveats=tuple(caveats)) if wanted else data


def _unrounded(data: Data, step: float) -> Data:
    """Each exact failure as the interval of times that round to it."""
    exact = data.is_exact
    lower = np.where(exact, np.maximum(data.lower - step / 2, data.entry), data.lower)
    upper = np.where(exact, np.minimum(data.upper + step / 2, data.horizon), data.upper)
    note = f"Each failure time stands for an interval of {number_text(step)} centred on it."
    # A scheme would simulate exact times, which these no longer are.
    return replace(data, lower=lower, upper=upper, scheme=None).noting(note)


def _refuse_instant_failures(data: Data) -> None:
    instant = data.upper == 0
    if instant.any():
        raise InputError(
            f"Row {data.row[instant.argmax()]} has a failure at time 0, and a life must be longer "
            "than that. If times are rounded, give the step with --resolution; if the unit was "
            "dead on arrival, delete the row and report it apart."
        )
