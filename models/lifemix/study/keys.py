"""Read and check the simple values of a study file: lists of names, flags and conditions."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from lifemix.errors import InputError


@contextmanager
def within(place: str) -> Iterator[None]:
    """Prefix any InputError with the part of the file that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {place}: {error}") from None


def texts(record: Mapping[str, Any], key: str, example: str) -> tuple[str, ...]:
    """The distinct strings under `key`. A single string counts as a list of one."""
    given = record.get(key, ())
    found = [given] if isinstance(given, str) else given
    if not isinstance(found, list | tuple) or not all(isinstance(text, str) for text in found):
        raise InputError(f"`{key}` must be a list of names in quotes, such as {key} = {example}.")
    for text in found:
        if found.count(text) > 1:
            raise InputError(f"`{key}` lists {text!r} twice. Remove one.")
    return tuple(found)


def flag(record: Mapping[str, Any], key: str, default: bool) -> bool:
    if not isinstance(given := record.get(key, default), bool):
        raise InputError(f"`{key}` must be true or false, without quotes, not {given!r}.")
    return given


def condition(record: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    if not isinstance(given := record.get(key, {}), Mapping):
        raise InputError(f"`{key}` gives columns their values, as in {key} = {{ load = 5 }}.")
    return given
