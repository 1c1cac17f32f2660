"""The conditions in the data: the distinct values of the columns that a model's effects use."""

from dataclasses import replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.model.effects import Condition, Effects
from lifemix.model.spec import Model
from lifemix.rows.profiles import UseProfile
from lifemix.rows.table import Data


def distinct_rows(*columns: Floats | Ints) -> tuple[Ints, Ints]:
    """The index of each distinct row's first occurrence, in sorted order, and each row's group."""
    places = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        _, first, places = np.unique(places * values.size + codes, True, True)
    return first, places


def conditions_of(data: Data, columns: tuple[str, ...]) -> tuple[Ints, Ints]:
    """The rows grouped by their values of these covariates, in the form of `distinct_rows`."""
    return distinct_rows(
        *[data.covariates[name].values for name in columns] or [np.zeros(len(data))]
    )


def condition_at(data: Data, row: int, columns: tuple[str, ...]) -> dict[str, Any]:
    """One row's values of these columns. A changing stress has its value at the row's age."""
    own = data.take(slice(row, row + 1))
    shown = {name: own.covariates[name].final(own.last_seen).shown()[0] for name in columns}
    return {name: at if isinstance(at, str | None) else float(at) for name, at in shown.items()}


def stress_columns(effects: Effects) -> tuple[str, ...]:
    """The columns that a condition must state: all that the effects use, except random lots."""
    return tuple(dict.fromkeys(c.variable.column for c in effects.codings if not c.is_lot))


def follows_profile(condition: Condition | None) -> bool:
    """Whether a stress of the condition changes with age."""
    return any(isinstance(value, UseProfile) for value in (condition or {}).values())


def at_last_stresses(data: Data) -> Data:
    """The rows with each changing stress held at its value when the unit was last seen."""
    if not data.has_changing_stress:
        return data
    rows = data.take(data.last_seen > 0)
    held = {name: column.final(rows.last_seen) for name, column in rows.covariates.items()}
    return replace(rows, covariates=held)


def stressed_targets(model: Model) -> set[str]:
    """The effects' targets, other than weights, on which a column other than a random lot acts."""
    stressed = {target for target, term in model.effects.terms if not term.is_lot}
    return stressed - set(model.weights)


def has_acceleration(model: Model) -> bool:
    """Whether the model gives acceleration factors."""
    return bool(stressed_targets(model))
