"""Write rows as a CSV file that `read` gives back exactly."""

import os
import re
from typing import Any, TextIO

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.rows.covariates import as_written
from lifemix.rows.table import STATUS_NAMES, Data
from lifemix.words import number_text, spreadsheet_text

_ROWS_AT_A_TIME = 250_000  # bounds the text held in memory
_WORTH_IMPORTING_ARROW = 50_000  # rows


def to_csv(data: Data, file: str | os.PathLike[str] | TextIO, *, names: bool = False) -> None:
    """Write data as CSV, with the standard columns that the rows need and then the covariates.

    Text is quoted, and put behind an apostrophe where a spreadsheet would take it for a formula.

    Parameters
    ----------
    data : Data
        What `read` or `simulate` returned.
    file : path or open text file
        Where to write.
    names : bool, default False
        Whether to write each component's label in place of its number.

    Examples
    --------
    >>> import sys
    >>> import lifemix as lm
    >>> lm.to_csv(lm.read(failures=[12.5, 130], survivors=[2000]), sys.stdout)
    time,status
    12.5,failed
    130,failed
    2000,censored
    """
    if isinstance(file, str | os.PathLike):
        with open(file, "w", encoding="utf-8", newline="") as opened:
            to_csv(data, opened, names=names)
        return
    columns = data.columns()
    components = [str(j + 1) for j in range(data.component.max(initial=0))]
    if names:
        components[: len(data.labels)] = map(_quoted, data.labels)
    words = {"status": list(STATUS_NAMES), "component": ["", *components]}
    headings = list(columns)
    for name, covariate in as_written(data.covariates).items():
        has_unit = covariate.unit is None or covariate.unit in re.findall(r"\w+|\S+", name)
        heading = name if has_unit or name.endswith((")", "]")) else f"{name} ({covariate.unit})"
        headings.append(heading if re.fullmatch(r"\w[\w ()]*", heading) else _quoted(heading))
        key = f"covariate {name}"
        columns[key] = covariate.values
        if covariate.levels is not None:
            columns[key] = np.nan_to_num(covariate.values + 1).astype(np.int64)
            words[key] = ["", *map(_quoted, covariate.levels)]
    lines = _lines_by_arrow if len(data) > _WORTH_IMPORTING_ARROW else _lines
    file.write(",".join(headings) + "\n")
    for start in range(0, len(data), _ROWS_AT_A_TIME):
        block = {name: values[start : start + _ROWS_AT_A_TIME] for name, values in columns.items()}
        file.write(lines(block, words))


def _quoted(label: str) -> str:
    return '"' + spreadsheet_text(label).replace('"', '""') + '"'


def _lines(block: dict[str, Floats | Ints], words: dict[str, list[str]]) -> str:
    def cells(name: str, values: list[Any]) -> list[str]:
        if name in words:
            return [words[name][code] for code in values]
        return ["" if value != value else number_text(value) for value in values]

    columns = [cells(name, values.tolist()) for name, values in block.items()]
    return "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))


def _lines_by_arrow(block: dict[str, Floats | Ints], words: dict[str, list[str]]) -> str:
    import pyarrow as pa
    import pyarrow.compute as pc

    def cells(name: str, values: Floats | Ints) -> Any:
        if name in words:
            return pa.array(words[name]).take(np.ascontiguousarray(values))
        return pa.array(values, from_pandas=True).cast(pa.string()).fill_null("")

    rows = pc.binary_join_element_wise(*(cells(*column) for column in block.items()), ",")
    text = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")
    return f"{text[0].as_py()}\n"
