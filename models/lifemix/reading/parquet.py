"""Parquet files."""

from typing import Any, BinaryIO

import pyarrow as pa
from pyarrow import parquet

from lifemix.errors import InputError
from lifemix.reading.arrow import ArrowCells
from lifemix.reading.columns import Sheet, check_size
from lifemix.reading.memory import table_of
from lifemix.reading.options import ReadOptions

_UNNAMED_INDEX = "__index_level_0__"  # as pandas stores it


def read_parquet(stream: BinaryIO, name: str, options: ReadOptions) -> Sheet:
    try:
        file = parquet.ParquetFile(stream)
        check_size(file.metadata.num_rows)
        table = file.read()
    except (pa.ArrowException, OSError):
        raise InputError(f"{name} is a damaged Parquet file. Write the table again.") from None
    pairs = list(zip(table.column_names, map(_values, table.columns), strict=True))
    index = [("index", values) for heading, values in pairs if heading == _UNNAMED_INDEX]
    return table_of([pair for pair in pairs if pair[0] != _UNNAMED_INDEX], options, index=index)


def _values(column: Any) -> Any:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kinds = (pa.types.is_string, pa.types.is_large_string, pa.types.is_boolean)
    if any(is_kind(column.type) for is_kind in kinds):
        return ArrowCells(column.cast(pa.string()).fill_null("").chunks)
    return column
