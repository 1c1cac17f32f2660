"""Large delimited files and Parquet files, split and converted by Arrow.

Arrow's own conversions to and from NumPy import pandas, which takes longer than reading a million
rows. So arrays are converted through their memory buffers here.
"""

from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.reading.columns import Cells, Sheet, check_size, plain_pattern
from lifemix.reading.memory import table_of
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import Cell

_UNNAMED_INDEX = "__index_level_0__"  # as pandas stores it in a Parquet file


def split(stream: BinaryIO, separator: str, width: int, has_quotes: bool) -> list[Cells] | None:
    """The columns of the rest of `stream`, or None if its rows differ in length."""
    names = [str(number) for number in range(width)]
    try:
        table = csv.read_csv(
            stream,
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(
                delimiter=separator, newlines_in_values=has_quotes, ignore_empty_lines=False
            ),
            csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return [ArrowCells(map(_trimmed, column.chunks)) for column in table.columns]


def read_parquet(stream: BinaryIO, name: str, options: ReadOptions) -> Sheet:
    from pyarrow import parquet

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
    """A Parquet column as `table_of` takes it, with text and booleans left in Arrow's memory."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.type in (pa.string(), pa.large_string(), pa.bool_()):
        return ArrowCells(column.cast(pa.string()).fill_null("").chunks)
    return column


def chunk_of(texts: Sequence[str]) -> Any:
    """An Arrow array of these texts, stripped of surrounding spaces."""
    encoded = [text.strip().encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


class ArrowCells(Cells):
    """Text cells held in an Arrow array."""

    def __init__(self, chunks: Iterable[Any]) -> None:
        self._array = pa.chunked_array(list(chunks), pa.string())

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: int) -> Cell:
        return str(self._array[index].as_py())

    def take(self, indices: Ints) -> Cells:
        chunks = self._array.chunks
        starts = np.cumsum([0, *map(len, chunks)])
        parts = np.split(indices, np.searchsorted(indices, starts[1:-1]))
        return ArrowCells(
            chunk if part.size == len(chunk) else chunk.take(_to_arrow(part - start))
            for chunk, part, start in zip(chunks, parts, starts, strict=False)
            if part.size
        )

    def distinct(self) -> tuple[list[Cell], Ints]:
        chunks = pc.dictionary_encode(self._array).chunks  # which share one dictionary
        cells = chunks[-1].dictionary.to_pylist() if chunks else []
        return cells, _joined((_to_numpy(chunk.indices, np.int32) for chunk in chunks), np.int32)

    def plain(self, decimal: str, plus: bool = False) -> Floats:
        values = np.empty(len(self))
        start = 0
        for chunk in self._array.chunks:
            _convert(chunk, decimal, plus, values[start : start + len(chunk)])
            start += len(chunk)
        return values

    def matching(self, pattern: str, numbers: bool = False) -> Bools:
        return np.asarray(_joined((_matches(chunk, pattern) for chunk in self._array.chunks), bool))

    def starting_with(self, low: str, high: str, numbers: bool = False) -> Bools:
        # Asked of every row, where a pattern would take five times as long.
        found = [np.zeros(0, dtype=bool)]
        for chunk in self._array.chunks:
            _, offsets, text = chunk.buffers()
            ends = np.frombuffer(offsets, np.int32)[chunk.offset :][: len(chunk) + 1]
            first = np.frombuffer(text or b" ", np.uint8).take(ends[:-1], mode="clip")
            found.append((ends[1:] > ends[:-1]) & (first >= ord(low)) & (first <= ord(high)))
        return np.concatenate(found)


def _convert(chunk: Any, decimal: str, plus: bool, values: Floats) -> None:
    """Fill `values` with the chunk's plain numbers, and NaN for its other cells."""
    if decimal == "." and not plus:
        try:
            values[:] = _to_numpy(pc.cast(chunk, pa.float64()), np.float64)
            return
        except pa.ArrowInvalid:
            pass
    values[:] = np.nan
    plain = np.flatnonzero(_matches(chunk, plain_pattern(decimal, plus)))
    texts = pc.replace_substring(chunk.take(_to_arrow(plain)), ",", ".")
    values[plain] = _to_numpy(pc.cast(pc.ascii_rtrim(texts, "+"), pa.float64()), np.float64)


def _trimmed(chunk: Any) -> Any:
    # As signed bytes, all that is not ASCII also falls below the space.
    may_have_spaces = (np.frombuffer(chunk.buffers()[2] or b"", np.int8) <= ord(" ")).any()
    return pc.utf8_trim_whitespace(chunk) if may_have_spaces else chunk


def _matches(chunk: Any, pattern: str) -> Bools:
    found = pc.cast(pc.match_substring_regex(chunk, pattern), pa.uint8())
    return np.asarray(_to_numpy(found, np.bool_))


def _to_numpy(array: Any, dtype: Any) -> Any:
    if not len(array):
        return np.zeros(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _to_arrow(indices: Ints) -> Any:
    buffer = pa.py_buffer(np.ascontiguousarray(indices, dtype=np.int64))
    return pa.Array.from_buffers(pa.int64(), indices.size, [None, buffer])


def _joined(arrays: Iterable[Any], dtype: Any) -> Any:
    return np.concatenate([np.zeros(0, dtype), *arrays])
