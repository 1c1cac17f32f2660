"""The scheme of a saved fit, which may be a user's own whose code is not at hand."""

from __future__ import annotations

from dataclasses import dataclass

from lifemix.errors import InputError
from lifemix.rows.schemes.base import Scheme
from lifemix.rows.schemes.life_test import LifeTest
from lifemix.rows.schemes.parsing import parse_scheme


@dataclass(frozen=True)
class SavedScheme(Scheme):
    """Only a name. The saved rows hold the survivors, so nothing but simulation needs the rule."""

    text: str
    n: int

    def __str__(self) -> str:
        return self.text

    @property
    def is_built_in(self) -> bool:
        return False

    def run(self, test: LifeTest) -> None:
        raise InputError(
            f"A saved fit holds no code, so the rule of {self} is not known. Give your scheme "
            "again, as scheme=."
        )


def saved_scheme(text: str | None, units: int, is_built_in: bool = True) -> Scheme | None:
    if not text:
        return None
    try:
        return parse_scheme(text) if is_built_in else SavedScheme(text, units)
    except InputError:
        return SavedScheme(text, units)
