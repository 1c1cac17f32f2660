"""Read lifetimes from files as people keep them, or from Python objects."""

import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from lifemix.errors import InputError, unknown_name
from lifemix.reading.assemble import Outcome, assemble
from lifemix.reading.labels import numbering
from lifemix.reading.names import bracketed, name_key
from lifemix.reading.options import ReadOptions, column_names
from lifemix.reading.reshape import reshaped
from lifemix.reading.rounding import refuse_instant_failures, rounded_to_intervals
from lifemix.reading.search import Readings, Search
from lifemix.reading.sources import Source
from lifemix.reading.step_table import StepTable, read_steps
from lifemix.reading.text import key_of, quoted
from lifemix.reading.unit_histories import joined_histories
from lifemix.reading.units import unit_named
from lifemix.rows.datasets import Dataset, find_dataset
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
    failed_before: Any = None,
    withdrawn: Any = None,
    at_risk: ColumnName = None,
    remaining: ColumnName = None,
    inspected: ColumnName = None,
    cumulative_failures: ColumnName = None,
    shipment: ColumnName = None,
    skip: str | int | Iterable[int] | None = None,
    transpose: bool = False,
    steps: Any = None,
    ramp: bool = False,
    id: str | None = None,
) -> Data:
    """Read and check lifetimes. What is not given is worked out from the names and the cells.

    A column is given by its name or its number from 1, and `"none"` stops it from being guessed.

    Parameters
    ----------
    source : path, file, DataFrame, dict, list or Data
        A CSV, TSV, xlsx or Parquet file, `"-"` for standard input, a bundled name, or a table.
    scheme : str or Scheme
        The test's rule, such as `"type1(n=30,T=4)"`. It checks the failures and adds the survivors.
    time : column
        The age at failure or censoring. `"all"` takes every cell as a time, and `"headings"` takes
        the columns' names as the times of readouts.
    time_lower : column
        For interval censoring, the age at which the unit was last seen working.
    time_upper : column
        For interval censoring, the age at which it was first seen failed.
    status : column
        Whether the unit failed.
    component : column
        Its failure mode.
    count : column
        The number of units in the row.
    failed : value or list
        The statuses that mean failed at that time.
    failed_before : value or list
        The statuses that mean failed at some earlier time. `"all"` applies to every failure.
    censored : value or list
        The statuses that mean still running.
    withdrawn : value or list
        The statuses that mean taken out of service without having failed.
    entry : column
        The age at which observation began.
    right_truncation : column
        The age by which a unit had to fail in order to be listed.
    start : column
        The date or meter reading at which the unit entered service.
    end : column
        The date or meter reading at which it failed or was removed.
    as_of : column or date
        When the units without an end were last seen running. A date also cuts a warranty table.
    failures : column or list
        A list of failure times or, beside a column of times, the number that failed.
    survivors : column or list
        A list of survivors' ages or, beside a column of times, the number that survived.
    at_risk : column
        The units on test before each readout.
    remaining : column
        The units still working after each readout.
    inspected : column
        The units that were inspected at that age, and only then.
    cumulative_failures : column
        The failures up to each readout.
    shipment : column
        The shipment's period, in a warranty table with a row for each shipment and period.
    labels : list
        The failure modes, in the order of the model's components.
    ignore_labels : bool
        Whether to drop the failure modes.
    covariates : column or list
        The columns to keep for a model's effects.
    ignore : column or list
        The columns that do not bear on the answer.
    resolution : float
        The step to which the failure times were rounded. They then become intervals.
    rounded : str
        How they were rounded: `"nearest"`, `"up"`, `"down"` or `"no"`.
    unit : str
        The unit of time, such as `"hours"`.
    sheet : str or int
        The sheet of a workbook, by name or by number.
    encoding : str
        The encoding of a text file, such as `"cp1252"`.
    separator : str
        The mark between columns, such as `";"`.
    decimal : str
        The decimal mark: `"."` or `","`.
    date_order : str
        The order of day, month and year in dates: `"dmy"`, `"mdy"` or `"ymd"`.
    skip : str or list
        Rows to leave out, such as `"14-16"`.
    transpose : bool
        Whether to exchange the rows and the columns.
    steps : path, DataFrame or dict
        A table of stress profiles, with `start` and the stresses that hold from that age on.
    ramp : bool
        Whether the stresses move linearly from each row of `steps` to the next.
    id : str
        A column whose rows with one value are one unit's history of stress.

    Returns
    -------
    Data
        Its `notes` say what was understood, and its `caveats` name unused columns that may matter.

    Raises
    ------
    InputError
        If the data are wrong or ambiguous. `readings` lists the ways to read an ambiguous table.

    Examples
    --------
    >>> import lifemix as lm
    >>> lm.read({"hours": [12, 130, 2000], "state": ["F", "F", "S"]}).describe()
    '3 units: 2 failed, 1 censored; times in hours'
    """
    keywords = {name: value for name, value in locals().items() if name != "source"}
    if isinstance(source, Data):
        return _attempt(None, read_steps(steps, ramp), source, keywords).data
    return _search(source, keywords).data()


def readings(source: Any, **options: Any) -> Readings:
    """List a table's columns and the ways in which it can be read, each of which has been tried.

    Parameters
    ----------
    source, **options
        As for `read`.

    Returns
    -------
    Readings
        A list of at most eight, the likeliest first. Each has `data`, and `keywords` for `read`.

    Examples
    --------
    >>> import lifemix as lm
    >>> lm.readings({"time": [12, 130, 2000], "flag": [1, 1, 0]})[0].keywords
    {'status': 'flag', 'failed': '1'}
    """
    known = list(inspect.signature(read).parameters)[1:]
    for name in options.keys() - known:
        raise unknown_name("keyword", name, known)
    return _search(source.to_frame() if isinstance(source, Data) else source, options).readings()


def _search(source: Any, keywords: Mapping[str, Any]) -> Search:
    """Open the source, and search for the ways to read it under these keywords."""
    given = {name: value for name, value in keywords.items() if value is not None}
    is_name = isinstance(source, str) and not os.path.isfile(source)
    bundled = find_dataset(source) if is_name else None
    form = ReadOptions.of({name: given.get(name) for name in ("encoding", "separator", "decimal")})
    profiles = given.get("steps", bundled and bundled.steps_path)
    steps = read_steps(profiles, given.get("ramp", False), form)
    lists = {role: given[role] for role in ("failures", "survivors") if role in given}
    if source is not None:
        opened = Source(bundled.path if bundled else source)
    elif lists:
        opened, given = Source(lists, are_lists=True), given | {role: role for role in lists}
    else:
        raise InputError("There is no data. Pass a source, or lists as failures= and survivors=.")
    return Search(opened, given, partial(_attempt, bundled, steps))


def _attempt(
    bundled: Dataset | None,
    steps: StepTable | None,
    source: Source | Data,
    keywords: Mapping[str, Any],
) -> Outcome:
    """Read the source with exactly these keywords, without trying any others."""
    wanted, unit_column = column_names(keywords.get("covariates")), keywords.get("id")
    if steps and unit_column is not None:
        raise InputError("--steps and --id each give the units' stresses. Use one of them.")
    covariates = steps.others(wanted) if steps else (*wanted, *column_names(unit_column))
    scheme = keywords.get("scheme", bundled and bundled.scheme)
    test = None if scheme is None else parse_scheme(scheme)
    options = ReadOptions.of({**keywords, "covariates": covariates, "scheme": test})
    if isinstance(source, Data):
        data, uses, doubts = Outcome(_reread(source, options), {}, [])
    else:
        data, uses, doubts = assemble(reshaped(source.table(options), options), options)
        name, unit = (bundled.name, bundled.unit) if bundled else (source.name, data.unit)
        data = replace(data, source=name, unit=unit)
    data = _with_unit(data, options.unit) if options.unit else data
    if keywords.get("ignore_labels") and data.is_labelled:
        data = data.without_labels().noting("The labels are ignored.")
    if unit_column is not None:
        data = joined_histories(data, str(unit_column))
    if test is not None and test != data.scheme:
        data = test.complete(data)
    data = rounded_to_intervals(data, options.resolution, options.rounded)
    refuse_instant_failures(data, options.rounded, doubts)
    return Outcome(steps.attached_to(data, wanted) if steps else data, uses, doubts)


def _with_unit(data: Data, unit: str) -> Data:
    """The data labelled with `unit`, and a note if the table named a different one."""
    stated, asked = unit_named(data.unit), unit_named(unit)
    if stated and asked and stated != asked:
        data = data.noting(f"The table says {stated}. --unit renames them {asked}, unconverted.")
    return replace(data, unit=unit)


def _reread(data: Data, options: ReadOptions) -> Data:
    """Apply the few options that still hold for data that have been read already."""
    rest = replace(options, labels=(), unit=None, covariates=(), ignore=(), rounded=None)
    if replace(rest, has_scheme=False, resolution=None) != ReadOptions():
        raise InputError(
            "These data have been read already, so only scheme, labels, ignore_labels, resolution, "
            "rounded, covariates, ignore and unit apply. Give the other options with the file."
        )
    data = _with_covariates(data, options.covariates, options.ignore)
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
    component = numbers[data.component]
    return replace(data, component=component, labels=options.labels, notes=tuple(notes))


def _with_covariates(data: Data, wanted: tuple[str, ...], ignored: tuple[str, ...]) -> Data:
    """`data` with the `wanted` columns, and no warnings about those or the `ignored` ones."""
    held = dict(data.covariates)
    for name in wanted:
        alike = [held[other] for other in held if _refers_to(name, held[other].heading or other)]
        if name in held or len(alike) == 1:
            held[name] = held.get(name) or alike[0]
        elif data.fetch is not None:
            held[name] = data.fetch(name, data.row)
        else:
            raise InputError(
                f"These data do not hold a column {quoted(name)}. Read them from their table, "
                f"with covariates=[{name!r}]."
            )
    if not wanted and not ignored:
        return data
    doubted = [heading for caveat in data.caveats for heading in caveat.about]
    settled = [heading for heading in doubted if any(_refers_to(n, heading) for n in ignored)]
    settled += [held[name].heading or name for name in wanted]
    return replace(data, covariates=held).without_caveats_about(settled)


def _refers_to(name: str, heading: str) -> bool:
    """Whether `name` is this heading, apart from case, punctuation and a unit that it omits."""
    units = [name_key(bracketed(each) or "") for each in (name, heading)]
    return name_key(name) == name_key(heading) and units[0] in ("", units[1])
