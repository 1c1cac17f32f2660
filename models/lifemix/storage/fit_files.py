"""The files of a saved fit."""

import csv
import json
import os
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lifemix.errors import InputError
from lifemix.model.formula import FamilyLike
from lifemix.results.result import Result
from lifemix.rows.write import to_csv
from lifemix.storage import netcdf, records
from lifemix.storage.folder import (
    BlockedError,
    clear_abandoned,
    held_open,
    is_plain_name,
    refuse_foreign,
    staged,
)
from lifemix.storage.row_records import data_arrays
from lifemix.words import spreadsheet_text

FORMAT_VERSION = 3
_FORMAT = "lifemix fit"
_INDEX, _DRAWS, _ROWS = "fit.json", "draws.nc", "data.nc"
_SUMMARY, _ROWS_AS_TEXT = "summary.csv", "data.csv"
_OWN = (_INDEX, _DRAWS, _ROWS, _SUMMARY, _ROWS_AS_TEXT)
_ALTERNATIVE = "alternative_{}_"  # how the names of an alternative model's NetCDF groups start
_MOST_ROWS_AS_TEXT = 100_000  # more would take longer to write than to fit, and data.nc has them

Place = str | os.PathLike[str]


class SaveError(InputError):
    """A finished fit could not be saved where it was asked to be."""


def check_free(directory: Place, overwrite: bool = False, before_fitting: bool = False) -> None:
    """Raise now if `save` would refuse this folder, so that no work is done in vain.

    A file that another program holds open is an error only `before_fitting`. After the fit, `save`
    writes to another folder instead.
    """
    folder = _path(directory)
    _require_writable(folder, overwrite)
    if before_fitting and (name := held_open(folder, _saved_names(folder))):
        raise InputError(
            f"{folder / name} cannot be replaced. If it is open in Excel or another program, "
            "close it; otherwise choose another folder."
        )


def _require_writable(folder: Path, overwrite: bool) -> None:
    """Raise unless a fit can be written to `folder` without replacing what it should not."""
    try:
        clear_abandoned(folder)
        nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose another place to save the fit.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"You may not write in {nearest}. Choose another folder.")
        if nearest != folder or not any(folder.iterdir()):
            return
    except OSError as error:
        raise _cannot_save(folder, error) from None
    saved = _saved_names(folder)
    if not overwrite:
        holds, effect = ("a saved fit", "replace it") if saved else ("files", "save beside them")
        raise InputError(
            f"{folder} already holds {holds}. Choose another folder, or add --overwrite "
            f"(in Python, overwrite=True) to {effect}."
        )
    refuse_foreign(folder, _OWN, saved)


def save(
    result: Result,
    directory: Place,
    overwrite: bool = False,
    extras: Mapping[str, str | bytes] | None = None,
) -> Path:
    """Write the fit, and `extras` such as its report. Only a saved fit's files are replaced."""
    folder = _path(directory)
    for name in extras or {}:
        if name in _OWN or not is_plain_name(name):
            raise InputError(f"{name!r} cannot be the name of a further file in a saved fit.")
    _require_writable(folder, overwrite)
    try:
        with staged(folder, _INDEX, _saved_names(folder)) as stage:
            for name, content in (extras or {}).items():
                encoded = content.encode(errors="replace") if isinstance(content, str) else content
                (stage / name).write_bytes(encoded)
            _write(result, stage)
    except BlockedError as blocked:
        raise SaveError(
            f"{folder / blocked.name} could not be replaced, probably because another program has "
            f"it open, so {folder} is unchanged. The new fit is saved in {blocked.instead}."
        ) from None
    except OSError as error:
        raise _cannot_save(folder, error) from None
    return folder


def load(directory: Place, families: Iterable[FamilyLike] = ()) -> Result:
    """A saved fit. `families` supplies any of your own that its model uses."""
    folder = _path(directory)
    if folder.name == _INDEX and os.path.isfile(folder):
        folder = folder.parent
    record = _read_index(folder)
    try:
        state = record["saved"]
        if state["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} was saved in format {state['format_version']}, and this lifemix reads "
                f"up to format {FORMAT_VERSION}. Upgrade lifemix, or fit again."
            )
        for name in (_ROWS, _DRAWS):
            if _checksum(folder / name) != state["files"][name]:
                raise _damaged(folder, f"{name} has changed since it was saved")
        return _read(folder, record, list(families))
    except InputError:
        raise
    except OSError as error:
        raise _damaged(folder, f"{error.filename or 'a file'} cannot be read") from None
    except (LookupError, TypeError, ValueError, AttributeError):
        raise _damaged(folder, f"{_INDEX} lacks an entry or has a wrong one") from None


def _read(folder: Path, record: Mapping[str, Any], families: list[FamilyLike]) -> Result:
    rows, groups = (netcdf.read_groups(folder / name) for name in (_ROWS, _DRAWS))
    result = records.from_records(record, rows[netcdf.ROOT], groups, families)
    alternatives = []
    for number, other in enumerate(record["saved"].get("alternatives", ()), 1):
        start = _ALTERNATIVE.format(number)
        own_rows = rows[netcdf.ROOT] | rows[f"{start}rows"]
        own = {name.removeprefix(start): groups[name] for name in groups if name.startswith(start)}
        alternatives.append(records.from_records(other, own_rows, own, families))
    return replace(result, alternatives=tuple(alternatives))


def _write(result: Result, stage: Path) -> None:
    common = data_arrays(result.data)
    rows, groups = {netcdf.ROOT: common}, records.draw_groups(result.inference)
    for number, other in enumerate(result.alternatives, 1):
        start = _ALTERNATIVE.format(number)
        rows[f"{start}rows"] = {
            name: array
            for name, array in data_arrays(other.data).items()
            if name not in common or not np.array_equal(array, common[name], equal_nan=True)
        }
        for name, arrays in records.draw_groups(other.inference).items():
            groups[start + name] = arrays
    netcdf.write_groups(stage / _ROWS, rows, ("index",))
    netcdf.write_groups(stage / _DRAWS, groups, ("chain", "draw"), numbered=True)
    if len(result.data) <= _MOST_ROWS_AS_TEXT:
        to_csv(result.data, stage / _ROWS_AS_TEXT)
    table = [
        {"parameter": spreadsheet_text(name)} | row for name, row in result.summary_rows().items()
    ]
    with open(stage / _SUMMARY, "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(table[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)
    files = {file.name: _checksum(file) for file in sorted(stage.iterdir())}
    state = {"format": _FORMAT, "format_version": FORMAT_VERSION, "files": files}
    record = records.fit_record(result)
    record["saved"] = state | record["saved"]
    record["saved"]["alternatives"] = [records.fit_record(each) for each in result.alternatives]
    (stage / _INDEX).write_text(json.dumps(record, indent=1, allow_nan=False) + "\n", "ascii")


def _read_index(folder: Path) -> dict[str, Any]:
    remedy = "Give the folder that `lifemix fit --out` wrote."
    if not os.path.isfile(folder / _INDEX):
        fault = f"has no {_INDEX}" if os.path.isdir(folder) else "is not a folder"
        raise InputError(f"{folder} {fault}, so it is not a saved fit. {remedy}")
    try:
        record = json.loads((folder / _INDEX).read_bytes())
    except (OSError, ValueError, RecursionError):
        raise _damaged(folder, f"{_INDEX} cannot be read as JSON") from None
    state = record.get("saved") if isinstance(record, dict) else None
    if not isinstance(state, dict) or state.get("format") != _FORMAT:
        raise InputError(f"{folder / _INDEX} was not written by lifemix. {remedy}")
    return dict(record)


def _saved_names(folder: Path) -> list[str]:
    """The files that the fit in `folder` lists as its own."""
    try:
        files = _read_index(folder)["saved"].get("files")
    except InputError:
        return []
    return [_INDEX, *filter(is_plain_name, files if isinstance(files, dict) else ())]


def _path(directory: Place) -> Path:
    if not isinstance(directory, str | os.PathLike) or not str(directory) or "\0" in str(directory):
        raise InputError(f"{directory!r} cannot be a folder's name. Give one such as run.")
    return Path(os.path.expanduser(directory))


def _checksum(path: Path) -> str:
    crc = 0
    with open(path, "rb") as file:
        while block := file.read(1 << 22):
            crc = zlib.crc32(block, crc)
    return f"crc32:{crc:08x}"


def _damaged(folder: Path, how: str) -> InputError:
    return InputError(f"The saved fit in {folder} is damaged: {how}. Restore it, or fit again.")


def _cannot_save(folder: Path, error: OSError) -> SaveError:
    reason = os.strerror(error.errno) if error.errno else "the files could not be written"
    return SaveError(f"Cannot save to {folder}: {reason}. Choose another folder.")
