"""Open whatever `read` was given, and tell by its bytes what it is."""

import difflib
import gzip
import io
import os
import sys
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, cast

from lifemix.errors import InputError
from lifemix.reading.columns import Sheet
from lifemix.reading.delimited import read_delimited
from lifemix.reading.memory import read_object, table_of
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import text_of
from lifemix.reading.workbook import SIGNATURES, read_workbook
from lifemix.rows.datasets import datasets


class Source:
    """A file, stream or object given to `read`. Its table is cached while options are tried."""

    def __init__(self, source: Any, are_lists: bool = False) -> None:
        self._tables: dict[Any, Sheet] = {}
        self._are_lists = are_lists
        self.name = "lists" if are_lists else type(source).__name__
        if isinstance(source, str) and source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("There is no data on standard input. Pipe a file in, or name one.")
            self.name, source = "standard input", _content(getattr(sys.stdin, "buffer", sys.stdin))
        elif isinstance(source, str | os.PathLike):
            self.name = text_of(os.fsdecode(source))
        elif isinstance(source, bytes):
            self.name = "file"
        elif hasattr(source, "read") and not hasattr(source, "columns"):
            self.name, source = "file", _content(source)
        self._source = source

    def table(self, options: ReadOptions) -> Sheet:
        is_file = isinstance(self._source, bytes | str | os.PathLike)
        key = is_file and (options.sheet, options.encoding, options.separator, options.decimal)
        if key not in self._tables:
            self._tables[key] = self._load(options) if is_file else self._convert(options)
        return self._tables[key]

    def _convert(self, options: ReadOptions) -> Sheet:
        _refuse_sheet(options)
        if self._are_lists:
            return table_of(list(self._source.items()), options, first_row=1)
        return read_object(self._source, options)

    def _load(self, options: ReadOptions) -> Sheet:
        if isinstance(self._source, bytes):
            name = "The file" if self.name == "file" else self.name
            return _from_bytes(io.BytesIO(self._source), name, options)
        try:
            with open(os.path.expanduser(self._source), "rb") as stream:
                if not stream.seekable() or stream.tell():
                    self._source = stream.read()
                    return self._load(options)
                path = os.path.abspath(stream.name)
                again = partial(_load_unchanged, path, _stamp(path), options)
                return replace(_from_bytes(stream, self.name, options), again=again)
        except InputError:
            raise
        except (FileNotFoundError, ValueError):
            raise _not_found(self.name) from None
        except OSError as error:
            raise InputError(
                f"Cannot read {self.name[:200]}: {error.strerror or error}. Name a CSV, TSV or "
                "xlsx file that you can open."
            ) from None


def _stamp(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def _load_unchanged(path: str, stamp: tuple[int, int], options: ReadOptions) -> Sheet:
    """Read a file's table again, unless its size or modification time has changed."""
    if not os.path.exists(path) or _stamp(path) != stamp:
        raise InputError(f"{path} has changed since it was read. Read it again, with covariates=.")
    return Source(path).table(options)


def _content(stream: Any) -> bytes:
    try:
        content = stream.read()
    except UnicodeError:
        raise InputError("The file was opened in the wrong encoding. Pass its path.") from None
    return content.encode("utf-8", "replace") if isinstance(content, str) else bytes(content)


def _from_bytes(stream: BinaryIO, name: str, options: ReadOptions) -> Sheet:
    start = stream.read(4)
    stream.seek(0)
    if start in SIGNATURES:
        return read_workbook(stream, name, options)
    _refuse_sheet(options)
    if start == b"PAR1":
        from lifemix.reading.arrow import read_parquet

        return read_parquet(stream, name, options)
    if not start.startswith(b"\x1f\x8b"):
        return read_delimited(stream, name, options)
    try:
        return read_delimited(cast(BinaryIO, gzip.GzipFile(fileobj=stream)), name, options)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name} is a damaged gzip file. Compress the table again.") from None


def _refuse_sheet(options: ReadOptions) -> None:
    if options.sheet is not None:
        raise InputError("These data are not a workbook, and have no sheets. Leave out --sheet.")


def _not_found(name: str) -> InputError:
    path = Path(name)
    try:
        nearby = [str(path.parent / other) for other in os.listdir(path.parent)[:5000]]
    except OSError:
        nearby = []
    choices = {Path(other).name: other for other in [*nearby, *(d.name for d in datasets())]}
    nearest = difflib.get_close_matches(path.name, choices, n=1, cutoff=0.75)
    hint = f" Did you mean {choices[nearest[0]]!r}?" if nearest else ""
    return InputError(
        f"There is no file or bundled data set {name[:200]!r}.{hint} Check the path; "
        "`lifemix datasets` lists the bundled names."
    )
