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
from lifemix.reading.rounding import refuse_instant_failures, unrounded
from lifemix.reading.sources import load
from lifemix.reading.step_table import read_steps
from lifemix.reading.text import key_of, quoted
from lifemix.reading.unit_histories import joined_histories
from lifemix.rows.datasets import find_dataset
from lifemix.rows.schemes import Scheme, parse_scheme
from lifemix.rows.table import Data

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
    ignore: str | int | Iterable[str | int] | None = None,
    rounded: str | None = None,
    censored: Any = None,
    at_risk: ColumnName = None,
    remaining: ColumnName = None,
    cumulative_failures: ColumnName = None,
    steps: Any = None,
    ramp: bool = False,
    id: str | None = None,
) -> Data:
    """Read and check lifetimes. `Data.notes` says what was understood.

    `source` is a path (CSV, TSV, xlsx, Parquet), `"-"` for standard input, a bundled name, an open
    file, a DataFrame, a dict of columns, a list of times, or `Data`. Without one, `failures` and
    `survivors` are lists of times.

    `time`, `time_lower`, `time_upper`, `status`, `component`, `count`, `entry`,
    `right_truncation`, `start`, `end`, `failures`, `survivors`, `at_risk`, `remaining` and
    `cumulative_failures` choose a column by name or by number from 1; `"none"` stops one from
    being guessed. `ignore` names columns that do not bear on the answer, and `covariates` those
    to keep for a model's effects. `failed` lists the status values that mean failed, or `censored`
    those that do not. `labels` lists the failure modes in the order of the components. `as_of` is
    the date, or the column of dates, on which units without an end date were still running.
    `resolution` is the step to which failure times were `rounded`: "nearest", "up", "down" or
    "no". `scheme`, such as `"type1(n=30,T=4)"`, adds the survivors.
    `steps` is a table of stress profiles, which `ramp` joins by straight lines. `id` names the
    column whose rows with one value are one unit's history of stress.

    `Data.caveats` warns of each column that was left out and may bear on the answer.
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
        "at_risk": at_risk,
        "remaining": remaining,
        "cumulative_failures": cumulative_failures,
    }
    lists = {role: columns[role] for role in ("failures", "survivors") if columns[role] is not None}
    if source is None:
        columns |= {role: role for role in lists}
    bundled = (
        find_dataset(source) if isinstance(source, str) and not os.path.isfile(source) else None
    )
    if scheme is None and bundled is not None:
        scheme = bundled.scheme
    if steps is None and bundled is not None:
        steps = bundled.steps_path
    profiles, wanted = read_steps(steps, ramp), parse.column_names(covariates)
    if profiles and id is not None:
        raise InputError("--steps and --id each give the units' stresses. Use one of them.")
    covariates = profiles.others(wanted) if profiles else (*wanted, *parse.column_names(id))
    test = None if scheme is None else parse_scheme(scheme)
    step = parse.resolution_of(resolution)
    options = parse.ReadOptions(
        columns={role: parse.column_of(role, c) for role, c in columns.items() if c is not None},
        sheet=parse.word(sheet),
        as_of=parse.word(as_of),
        failed=parse.words(failed),
        censored=parse.words(censored),
        ignore=parse.column_names(ignore),
        rounded=parse.rounding_of(rounded),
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
    if id is not None:
        data = joined_histories(data, str(id))
    if test is not None and test != data.scheme:
        data = test.complete(data)
    data = unrounded(data, step, options.rounded)
    refuse_instant_failures(data, options.rounded)
    return profiles.attached_to(data, wanted) if profiles else data


def _reread(data: Data, options: parse.ReadOptions) -> Data:
    rest = replace(options, labels=(), unit=None, covariates=(), ignore=(), rounded=None)
    if replace(rest, has_scheme=False) != parse.ReadOptions():
        raise InputError(
            "These data have been read already, so only scheme, labels, ignore_labels, resolution, "
            "rounded, covariates, ignore and unit apply. Give the other options with the file."
        )
    data = _settled(_with_covariates(data, options.covariates), options.ignore)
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
    if not wanted:
        return data
    headings = (held[name].heading or name for name in wanted)
    return _settled(replace(data, covariates=held), (*wanted, *headings))


def _settled(data: Data, columns: tuple[str, ...]) -> Data:
    """Without the warnings about these columns."""
    known = set(map(name_key, columns))
    caveats = [c for c in data.caveats if not (c.about and set(map(name_key, c.about)) <= known)]
    return replace(data, caveats=tuple(caveats)) if columns else data
