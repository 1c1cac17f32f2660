"""Acceleration factors: how many times longer units live at one condition than at another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifemix.engine.curves import Curves
from lifemix.errors import InputError
from lifemix.model.effects import Condition
from lifemix.model.spec import Model
from lifemix.prediction.ensemble import Ensemble, Reply
from lifemix.prediction.tested import (
    condition_at,
    conditions_of,
    log_clocks,
    stress_columns,
)
from lifemix.results.result import Result
from lifemix.rows.schemes.conditions import condition_text

_MOST_CONDITIONS = 24


@dataclass(frozen=True, eq=False)
class Acceleration:
    """The median life at `use` over that at `test`. `component` is 0 where one serves all."""

    use: Condition
    test: Condition
    component: int

    def reply(self, ensemble: Ensemble) -> Reply:
        model = ensemble.curves.model
        component = self.component or (model.mortal[0] + 1 if model.has_immortals else 0)
        use, test = (
            Curves(model.given(_stresses(model, at))).quantile(ensemble.theta, 0.5, component)[:, 0]
            for at in (self.use, self.test)
        )
        with np.errstate(all="ignore"):
            factors = use / test
        return Reply(ensemble.summary(factors), ensemble, factors)


def _stresses(model: Model, condition: Condition) -> dict[str, float | str]:
    """Without the lot, which is the same on both sides."""
    return {name: condition[name] for name in stress_columns(model.effects)}


def _moved_targets(model: Model) -> set[str]:
    stressed = {target for target, term in model.effects.terms if not term.is_lot}
    return stressed - set(model.weights)


def has_acceleration(model: Model) -> bool:
    return bool(_moved_targets(model))


def accelerations(
    result: Result, use: Condition, against: Mapping[str, Any] | None
) -> dict[str, Acceleration]:
    """For the condition `against`, which takes from `use` what it leaves out, or those tested."""
    model, targets = result.model, _moved_targets(result.model)
    if not targets:
        raise InputError(
            "An acceleration factor needs a stress that acts on life, and this model has none. "
            "Fit it with one, as in --effect 'life ~ arrhenius(temperature)'."
        )
    use = _stresses(model, use)
    tests = [_completed(model, use, against)] if against else _tested(result)
    components = [0]
    if targets != {"life"} and len(model.mortal) > 1:
        components = [
            j + 1
            for j in model.mortal
            if targets & {"life", f"life{j + 1}", *model.component_names[j]}
        ]
    names = {j: f", {result.data.component_name(j)}" if j else "" for j in components}
    return {
        condition_text(test) + names[j]: Acceleration(use, test, j)
        for j in components
        for test in tests
        if against or test != use
    }


def _completed(model: Model, use: Condition, against: Mapping[str, Any]) -> Condition:
    try:
        test = model.effects.read_condition(
            {**use, **against} if isinstance(against, Mapping) else against
        )
    except InputError as error:
        raise InputError(
            str(error).replace("--given", "--against").replace("`given`", "`against`")
        ) from None
    if lots := test.keys() - use.keys():
        raise InputError(
            f"A factor compares stresses within one lot. Leave {min(lots)} out of --against."
        )
    return test


def _tested(result: Result) -> list[Condition]:
    """Every condition tested; of very many, the mildest and the harshest."""
    data, model = result.data, result.model
    columns = stress_columns(model.effects)
    rows = conditions_of(data, columns)[0]
    if rows.size > _MOST_CONDITIONS:
        curves = Curves(model).for_rows(data.take(rows))
        lives = log_clocks(curves, result.inference.point).mean(axis=0)
        rows = rows[[lives.argmax(), lives.argmin()]]
    return [model.effects.read_condition(condition_at(data, row, columns)) for row in rows]


def acceleration_note(model: Model) -> str | None:
    shapes = any(not target.startswith("life") for target in _moved_targets(model))
    notes = [
        "A shape differs between conditions, so an acceleration factor holds for the median only."
        * shapes,
        "Acceleration factors leave out the effects on the weights."
        * bool(set(model.effects.targets) & set(model.weights)),
    ]
    return " ".join(filter(None, notes)) or None
