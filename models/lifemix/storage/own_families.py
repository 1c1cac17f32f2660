"""A saved fit names no code. The user supplies their own families again, and they must match."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from lifemix.errors import InputError
from lifemix.families import FIRST_FAMILIES, Family
from lifemix.families.files import instance_of
from lifemix.model.formula import FamilyLike
from lifemix.model.spec import Model


def signatures(model: Model) -> dict[str, Any]:
    """Of the user's own families, by name."""
    return {each.name: each.signature for each in model.components if not each.is_built_in}


def own_families(state: Mapping[str, Any], supplied: Iterable[FamilyLike]) -> list[Family]:
    """Those of `supplied` that the saved model used. The rest may share a built-in one's name."""
    given = [instance_of(each) if isinstance(each, type) else each for each in supplied]
    saved = state.get("families")
    if saved is None:  # format 1 kept only the names, and knew fewer families
        names = re.split(r"[+*]", state["model"]["formula"])
        saved = dict.fromkeys(name for name in names if name not in FIRST_FAMILIES)
        saved |= dict.fromkeys(each.name for each in given if each.name in names)
    return [_matching(name, signature, given) for name, signature in saved.items()]


def _matching(name: str, signature: object, given: list[Family]) -> Family:
    named = [family for family in given if family.name == name]
    if not named:
        raise InputError(
            f"This fit uses a family of your own, {name!r}, and a saved fit holds no code. Add "
            "--family FILE.py (in Python, lm.load(DIR, families=[...])) to supply it."
        )
    for family in named:
        if signature is None or family.matches(signature):
            return family
    raise InputError(
        f"The family {name!r} is not the one with which this fit was made: its parameters or "
        "formulas have changed. Supply it as it was then, or fit again."
    )
