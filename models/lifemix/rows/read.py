"""Read lifetimes from a CSV file with the standard columns, or from a bundled data set."""

import csv
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lifemix.errors import InputError
from lifemix.rows.datasets import find_dataset
from lifemix.rows.schemes import Scheme, parse_scheme
from lifemix.rows.table import Data


def read(
    source: Any,
    *,
    scheme: str | Scheme | None = None,
    labels: Any = None,
    ignore_labels: bool = False,
    **options: Any,
) -> Data:
    """The rows of `source`: a path, a bundled name or a `Data`."""
    data = source
    if not isinstance(source, Data):
        path, unit = Path(os.fspath(source)), None
        if not path.is_file():
            bundled = find_dataset(str(source))
            if bundled is None:
                raise InputError(f"There is no file or bundled data set {str(source)!r}.")
            path, unit, scheme = bundled.path, bundled.unit, scheme or bundled.scheme
        rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
        lower = [float(row.get("time") or row["time_lower"] or 0) for row in rows]
        upper = [float(row.get("time") or row["time_upper"] or "inf") for row in rows]
        status = np.array([row.get("status", "failed") for row in rows])
        names = labels.split(",") if isinstance(labels, str) else labels
        names = list(names or sorted({row.get("component", "") for row in rows} - {""}))
        data = Data.from_arrays(
            lower,
            np.where(status == "failed", upper, np.inf),
            count=[int(row.get("count", 1)) for row in rows],
            component=[["", *names].index(row.get("component", "")) for row in rows],
            entry=[float(row.get("entry", 0)) for row in rows],
            withdrawn=status == "withdrawn",
        )
        data = replace(data, labels=tuple(names), unit=unit, source=str(source))
    if scheme is not None:
        data = parse_scheme(scheme).complete(data)
    result: Data = data.without_labels() if ignore_labels else data
    return result
