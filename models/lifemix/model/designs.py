"""Bind a model's effects to planned or stated conditions, where there are no data."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifemix.errors import InputError
from lifemix.model.effects import plain_name
from lifemix.model.spec import Model
from lifemix.rows.covariates import Covariate
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.conditions import number_or_word
from lifemix.words import number_text, series

Stated = Mapping[str, Any] | None


def bound_to_scheme(
    model: Model, scheme: Scheme, reference: Stated = None, option: str = "--reference"
) -> Model:
    """Bind the effects to a scheme's conditions, centred on their mean or on `reference`."""
    if not model.effects:
        _require_nothing_stated({option: reference})
        return model
    if missing := [name for name in model.effects.columns if name not in scheme.columns]:
        at = ", ".join(f"{name}=VALUE" for name in model.effects.columns)
        raise InputError(
            f"The effects need each unit's {series(missing)}, which {scheme} does not say. Give "
            f'each condition a scheme, as in "type1(n=10,T=500) at {at}", with ; between them.'
        )
    if model.effects.is_bound and not reference:  # as a fit left it
        if not model.effects.has_lots:
            return model
        reference = model.effects.reference
    return model.bound_to(scheme.covariates, reference=reference or None, option=option)


def bound_at(model: Model, given: Stated, reference: Stated) -> Model:
    """The model at the condition `given`, with the family's parameters holding at `reference`."""
    if not (effects := model.effects):
        _require_nothing_stated({"--given": given, "--reference": reference})
        return model
    if effects.has_lots:
        raise InputError(
            "Each random lot has a distribution of its own, so there is no one to describe. Leave "
            "out the lots, which gives the average lot's."
        )
    if effects.is_bound and not reference:
        return model.given(given or model.condition or {})
    stated = {"--reference": reference, "--given": given}
    for option, condition in stated.items():
        if not isinstance(condition or {}, Mapping):
            raise InputError(f"`{option[2:]}` maps columns to values, as in {{'load': 5}}.")
        if missing := [name for name in effects.columns if name not in (condition or {})]:
            raise InputError(
                "With effects, --reference is the condition at which the family's own parameters "
                "hold, and --given the one to describe. Add "
                f"{' '.join(f'{option} {name}=VALUE' for name in missing)}."
            )
    assert given is not None
    assert reference is not None
    columns = {name: [reference[name], given[name]] for name in effects.columns}
    for name, values in columns.items():  # the other levels are known from their coefficients
        level = rf"(?:(?<=:)|(?<=:factor\()){re.escape(plain_name(name))}\)?\[(.*?)\](?=:|$)"
        for coefficient in model.to_dict()["fixed"]:
            values += re.findall(level, re.sub(r"[\s`](?![^\[]*\])", "", coefficient))
    size = max(map(len, columns.values()))
    covariates = {
        name: _column([*values, *values[:1] * size][:size]) for name, values in columns.items()
    }
    return model.bound_to(covariates, reference=reference).given(given)


def _column(typed: list[Any]) -> Covariate:
    values = [number_or_word(each) for each in typed]
    if not any(isinstance(each, str) for each in values):
        return Covariate(np.array(values, dtype=float))
    words = [each if isinstance(each, str) else number_text(each) for each in values]
    levels = tuple(sorted(set(words)))
    return Covariate(np.array([levels.index(word) for word in words], dtype=float), levels)


def _require_nothing_stated(conditions: Mapping[str, Stated]) -> None:
    for option in (option for option, condition in conditions.items() if condition):
        raise InputError(
            f"{option} states a condition, but the model has no effects. Add one, such as "
            f'"life ~ log(load)", or leave out {option}.'
        )
