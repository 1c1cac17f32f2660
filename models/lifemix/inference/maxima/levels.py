"""A level of a factor without failures, whose coefficient has no maximum likelihood estimate."""

from __future__ import annotations

import numpy as np

from lifemix.arrays import Bools
from lifemix.errors import NoEstimateError
from lifemix.model.effects import Coefficient
from lifemix.model.spec import Model
from lifemix.rows.table import Data
from lifemix.words import series


def require_failures_at_each_level(model: Model, data: Data) -> None:
    effects = model.effects
    for target, term in effects.terms:
        codings = [effects.coding(variable) for variable in term.variables]
        own = [c for c in effects.coefficients if (c.target, c.term) == (target, term)]
        if term.is_lot or not all(coding.levels for coding in codings):
            continue
        columns = [data.covariates[c.variable.column].final(data.last_seen) for c in codings]
        places = [c.numbers(column, data.row) for c, column in zip(codings, columns, strict=True)]
        cells, which = np.unique(np.stack(places, axis=1).astype(int), axis=0, return_inverse=True)
        telling, label = _telling_failures(model, data, target)
        has_failures = np.bincount(which.ravel(), telling, len(cells)) > 0
        empty = []
        for cell in cells[~has_failures]:
            pairs = tuple((c, (c.levels or ())[i]) for c, i in zip(codings, cell, strict=True))
            if _is_free(model, own, [each for each in own if each.product == pairs]):
                empty.append(" with ".join(f"{c.variable.column} {at!r}" for c, at in pairs))
        if empty:
            named = series([*empty[:5], *[f"{len(empty) - 5} more"] * (len(empty) > 5)])
            raise NoEstimateError(
                f"There is no failure{label} at {named}, so maximum likelihood has no estimate "
                f"for the effect of {term} on {target}. Use a Bayesian method (leave out "
                "--method), merge that level with another, or leave out its rows.",
                cause="too_few_failures",
            )


def _is_free(model: Model, of_term: list[Coefficient], of_cell: list[Coefficient]) -> bool:
    """A baseline has no coefficient. It runs off only if all the others can go the other way."""
    return all(each.name in model.free for each in of_cell or of_term)


def _telling_failures(model: Model, data: Data, target: str) -> tuple[Bools, str]:
    """The failures that may bear on a target, and words for them if that is not all."""
    owners = model.owners(target)
    if target.startswith("life") and target != "life":
        owners = (int(target.removeprefix("life")) - 1,)
    elif target in model.weights and model.weights.index(target) in model.mortal:
        owners = (
            (model.weights.index(target),) if not data.component[data.is_censored].any() else ()
        )
    if len(owners) != 1 or not data.is_labelled:
        return ~data.is_censored, ""
    label = owners[0] + 1
    return ~data.is_censored & np.isin(data.component, (0, label)), f" of {data.label(label)!r}"
