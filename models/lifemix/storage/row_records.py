"""Convert a `Data` table to a JSON record and named arrays, and back."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from lifemix import caveats
from lifemix.rows.calendar import Calendar
from lifemix.rows.covariates import Covariate
from lifemix.rows.profiles import Profiles
from lifemix.rows.schemes import saved_scheme
from lifemix.rows.table import Data
from lifemix.rows.warranty import WarrantyTable
from lifemix.storage.netcdf import Arrays

Record = Mapping[str, Any]

_COLUMNS = ("lower", "upper", "count", "component", "entry", "withdrawn", "row")
_TRUNCATION = "right_truncation"
_CALENDAR_BY_ROW = ("rows", "starts", "cohort")  # too long for JSON


def data_record(data: Data) -> dict[str, Any]:
    """Everything about the data except its columns, for JSON."""
    return {
        "labels": data.labels,
        "unit": data.unit,
        "source": data.source,
        "scheme": str(data.scheme) if data.scheme else None,
        "scheme_is_built_in": data.scheme is None or data.scheme.is_built_in,
        "notes": data.notes,
        "is_truncated": data.right_truncation is not None,
        "covariates": [
            {"name": name, "levels": column.levels, "unit": column.unit}
            | ({"heading": column.heading} if column.heading not in (None, name) else {})
            | ({"profiles": column.profiles.to_dict()} if column.profiles else {})
            for name, column in data.covariates.items()
        ],
        "warnings": [caveats.to_record(each) for each in data.caveats],
        "warranty": data.warranty and data.warranty.to_dict(),
        "exact_times": data.exact_times,
        "heading": data.heading,
        "calendar": data.calendar and _calendar_parts(data.calendar, by_row=False),
    }


def data_arrays(data: Data) -> Arrays:
    """The data's columns as arrays. A constant column is stored as one value."""
    columns = {name: getattr(data, name) for name in _COLUMNS}
    if data.right_truncation is not None:
        columns[_TRUNCATION] = data.right_truncation
    for number, covariate in enumerate(data.covariates.values(), 1):
        columns[f"covariate_{number}"] = covariate.values
    arrays = {
        name: np.asarray(column[0]) if name != "lower" and (column == column[0]).all() else column
        for name, column in columns.items()
    }
    by_row = _calendar_parts(data.calendar, by_row=True) if data.calendar else {}
    return arrays | {f"calendar_{name}": values for name, values in by_row.items()}


def data_from(record: Record, arrays: Arrays) -> Data:
    """Rebuild the data from `data_record` and `data_arrays`. Older formats lack the later keys."""

    def whole(name: str) -> Any:
        return np.broadcast_to(arrays[name], arrays["lower"].shape)

    covariates = {
        each["name"]: Covariate(
            whole(f"covariate_{number}"),
            None if each["levels"] is None else tuple(each["levels"]),
            each["unit"],
            each.get("heading"),
            profiles=Profiles.from_dict(each["profiles"]) if "profiles" in each else None,
        )
        for number, each in enumerate(record.get("covariates", ()), 1)
    }
    if (calendar := record.get("calendar")) is not None:
        by_row = {name: arrays[f"calendar_{name}"] for name in _CALENDAR_BY_ROW}
        calendar = Calendar.from_dict(calendar | by_row)
    units, warranty = int(whole("count").sum()), record.get("warranty")
    return Data.from_arrays(
        **{name: arrays[name] for name in _COLUMNS},
        labels=tuple(record["labels"]),
        unit=record["unit"],
        source=record["source"],
        scheme=saved_scheme(record["scheme"], units, record.get("scheme_is_built_in", True)),
        notes=tuple(record["notes"]),
        right_truncation=whole(_TRUNCATION) if record.get("is_truncated") else None,
        covariates=covariates,
        caveats=tuple(map(caveats.from_record, record.get("warnings", ()))),
        warranty=WarrantyTable.from_dict(warranty) if warranty else None,
        exact_times=record.get("exact_times", False),
        heading=record.get("heading"),
        calendar=calendar,
    )


def _calendar_parts(calendar: Calendar, by_row: bool) -> dict[str, Any]:
    """The calendar's per-row arrays if `by_row`, and otherwise its other fields."""
    names = (each.name for each in fields(calendar))
    return {name: getattr(calendar, name) for name in names if (name in _CALENDAR_BY_ROW) == by_row}
