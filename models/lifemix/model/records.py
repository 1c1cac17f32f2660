"""A model as plain values, for JSON and TOML."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from lifemix.arrays import finite
from lifemix.errors import InputError, unknown_name
from lifemix.model.codings import Coding
from lifemix.model.default_priors import LEAST_SPREAD, Anchor
from lifemix.model.effect_syntax import Variable
from lifemix.model.formula import FamilyLike
from lifemix.model.pymc_priors import CustomPrior, as_text
from lifemix.model.settings import Settings, apart_from_life
from lifemix.model.structure import Structure
from lifemix.validation import toml_file

if TYPE_CHECKING:
    from lifemix.model.spec import Model

_TOML_KEYS = ("formula", "model", "name", "priors", "fixed", "shared", "effects")


def to_record(
    model: Model, fixed: Mapping[str, float], at: Anchor | None, waiting: Settings
) -> dict[str, Any]:
    """A model as plain values. `waiting` holds the settings of any unbound coefficients."""
    priors = {name: prior for name, prior in model.priors.items() if name not in model.effects.lots}
    record: dict[str, Any] = {
        "formula": model.formula,
        "name": model.name,
        "fixed": {**fixed, **waiting.fixed},
        "shared": model.all_shared,
        "priors": {
            name: as_text(prior, name) or str(prior)
            for name, prior in {**priors, **waiting.priors}.items()
        },
        "default_priors": [name for name, prior in priors.items() if prior.is_default],
        "time_scale": at.time if at else None,
        "time_spread": at.spread if at else None,
    }
    if model.effects:
        record["effects"] = list(model.effects.as_typed)
        record["codings"] = [asdict(coding) for coding in model.effects.codings]
    if model.condition is not None:
        record["condition"] = dict(model.condition)
    custom = {
        name: [finite(end) for end in (prior.low, prior.high)]
        for name, prior in model.priors.items()
        if isinstance(prior, CustomPrior)
    }
    return record | ({"custom_priors": custom} if custom else {})


def arguments_in(record: Mapping[str, Any], families: Iterable[FamilyLike]) -> dict[str, Any]:
    """The arguments of `Model`, with the effects bound if they were when the record was made."""
    formula = record.get("formula", record.get("model"))
    if formula is None:
        raise InputError('The model has no formula. Add one, such as formula = "weibull+weibull".')
    priors = record.get("priors")
    for name, (low, high) in record.get("custom_priors", {}).items():
        text = record["priors"][name]
        ends = (-math.inf if low is None else low, math.inf if high is None else high)
        priors = {**(priors or {}), name: CustomPrior(text, (), *ends, 0.0, (name,), token="saved")}
    arguments = {key: record.get(key) for key in ("name", "fixed", "shared", "effects")}
    if codings := tuple(map(_coding, record.get("codings", ()))):
        shared, shares_life = apart_from_life(arguments["shared"] or ())
        unbound = Structure(formula, {}, shared, shares_life, False, families, arguments["effects"])
        arguments["effects"] = replace(unbound.effects, codings=codings)
    return arguments | {"formula": formula, "priors": priors}


def anchor_in(record: Mapping[str, Any]) -> Anchor | None:
    """The time scale on which a recorded model's default priors were centred, if they were."""
    time = record.get("time_scale")
    return Anchor(time, record.get("time_spread", LEAST_SPREAD)) if time else None


def _coding(record: Mapping[str, Any]) -> Coding:
    levels = None if record["levels"] is None else tuple(record["levels"])
    return Coding(**{**record, "variable": Variable(**record["variable"]), "levels": levels})


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    record = toml_file(path, "model")
    for key in record:
        if key not in _TOML_KEYS:
            raise unknown_name(f"key in {path}:", key, _TOML_KEYS)
    if "formula" in record and "model" in record:
        raise InputError(f"{path} gives both `formula` and `model`, which mean the same. Keep one.")
    if not isinstance(record.get("name", ""), str):
        raise InputError(f"`name` in {path} must be text in quotes.")
    return record
