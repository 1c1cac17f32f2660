"""Checks of users' values, which Python, the command and study files all share."""

import math
import os
import tomllib
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from lifemix.errors import InputError


def whole_number(value: object, option: str, least: int, most: int) -> int:
    """`value` as an int from `least` to `most`; otherwise an InputError that names `option`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{option} takes a whole number from {least} to {most:,}, not {value!r}.")


def number_or_nan(value: Any) -> float:
    """`value` as a float, or NaN if it is not a number. NaN then fails any range check."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def interval_level(value: object, option: str) -> float:
    if not 0 < (level := number_or_nan(value)) < 1:
        raise InputError(f"{option} must lie between 0 and 1, as 0.95 does, not {value!r}.")
    return level


def toml_file(path: str | PathLike[str], what: str) -> dict[str, Any]:
    """The contents of a TOML file. `what` names the kind of file in errors, such as "study"."""
    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot open the {what} file {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The {what} file {path} is not valid TOML: {error}.") from None


def output_file(name: str | PathLike[str], option: str, overwrite: bool, *suffixes: str) -> Path:
    """The checked path that `option` will write to. Call it before any slow work."""
    path = Path(name)
    if path.suffix.lower() not in suffixes:
        endings = " or ".join(suffixes)
        raise InputError(f"{option} cannot write {path}. Give a name that ends in {endings}.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} for {option}. Make it first.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give {option} the name of a file.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
    return path
