"""Acceleration factors: how many times longer units live at one condition than at another."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.engine.curves import Curves
from lifemix.errors import InputError
from lifemix.model.effects import Condition, is_life
from lifemix.model.spec import Model
from lifemix.prediction.conditions import (
    at_last_stresses,
    condition_at,
    conditions_of,
    follows_profile,
    has_acceleration,
    stress_columns,
    stressed_targets,
)
from lifemix.prediction.evaluation import Evaluation
from lifemix.prediction.predictor import Predictor, has_labelled_component
from lifemix.prediction.question import Option, Question, Request, Topic
from lifemix.prediction.removal import ReducedCurves
from lifemix.results.result import Result
from lifemix.rows.schemes.conditions import condition_text

_MOST_CONDITIONS = 24  # a longer table would not fit on a screen


@dataclass(frozen=True, eq=False)
class Factor:
    """The median life at `use` divided by that at `test`. `component` is 0 for a shared factor."""

    use: Condition
    test: Condition
    component: int


class Acceleration(Question[Factor]):
    key = "acceleration"
    topic = Topic.CONDITIONS
    options = (Option(key, None, "Life at --given over life at each condition tested."),)
    title = "Acceleration factor: median life at the given condition, over that at another"
    heading = "condition"
    subject = "The factor for {at}"

    def read(self, request: Request) -> dict[str, Factor]:
        """A factor for the condition `against`, or else one for each condition tested."""
        model, against = request.result.model, request.against
        use, targets = (request.condition or {}) if against else {}, stressed_targets(model)
        lots = {name for name, at in (against or {}).items() if use.get(name) != at}
        lots -= set(stress_columns(model.effects))
        if not (request.has(self.key) or (against and targets and not lots)):
            return {}
        if follows_profile(request.condition) or follows_profile(against):
            if request.has(self.key):
                raise InputError(
                    "An acceleration factor compares constant stresses. State one with --given, "
                    "in place of --steps, or leave out --acceleration."
                )
            return {}
        if not targets:
            raise InputError(
                "An acceleration factor needs a stress that acts on life, and this model has none. "
                'Fit it with one, as in --effect "life ~ arrhenius(temperature)".'
            )
        if lots:
            raise InputError(
                f"A factor compares stresses within one lot. Leave {min(lots)} out of --against."
            )
        use = _stresses(model, request.condition or {})
        tests = [_stresses(model, against)] if against else _tested(request.result)
        components = [0]
        if targets != {"life"} and len(model.mortal) > 1:
            components = [
                j + 1
                for j in model.mortal
                if targets & {"life", f"life{j + 1}", *model.component_names[j]}
            ]
        names = {j: f", {request.data.component_name(j)}" if j else "" for j in components}
        return {
            condition_text(test) + names[j]: Factor(use, test, j)
            for j in components
            for test in tests
            if (against or test != use) and j not in request.removed
        }

    def defaults(self, request: Request) -> Mapping[str, Any]:
        return {self.key: has_acceleration(request.result.model) and not request.steps}

    def evaluate(self, predictor: Predictor, item: Factor) -> Evaluation:
        ensemble, model = predictor.fitted, predictor.result.model
        first = next(j + 1 for j in model.mortal if j + 1 not in predictor.removed)
        # The whole model's median would mix in the weights, or may not exist.
        needs_component = model.has_immortals or _has_effects_on_weights(model)
        component = item.component or (first if needs_component else 0)
        medians = []
        for condition in (item.use, item.test):
            there = model.given(_stresses(model, condition))
            curves = ReducedCurves(there, predictor.removed) if predictor.removed else Curves(there)
            medians.append(curves.quantile(ensemble.theta, 0.5, component)[:, 0])
        label = predictor.data.label(item.component) if item.component else None
        with np.errstate(all="ignore"):
            found = Evaluation.of_values(ensemble, medians[0] / medians[1])
        return replace(found, details={"condition": item.test, "component": label})

    def applies_to(self, alternative: Predictor, item: Factor) -> bool:
        return not item.component or has_labelled_component(alternative.result, item.component)

    def conditions(self, predictor: Predictor, item: Factor) -> list[Condition]:
        return [item.use, item.test]

    def notes(self, request: Request) -> list[str]:
        model, notes = request.result.model, []
        if any(not is_life(target) for target in stressed_targets(model)):
            notes.append(
                "A shape differs between conditions, so an acceleration factor holds for the "
                "median only."
            )
        if _has_effects_on_weights(model):
            notes.append("Acceleration factors leave out the effects on the weights.")
        return notes


def _has_effects_on_weights(model: Model) -> bool:
    return not set(model.weights).isdisjoint(model.effects.targets)


def _stresses(model: Model, condition: Condition) -> dict[str, float | str]:
    """The condition without its lots, which cancel in a ratio of lives."""
    return {name: condition[name] for name in stress_columns(model.effects)}


def _tested(result: Result) -> list[Condition]:
    """Every condition tested or, if there are very many, the mildest and the harshest."""
    data, model = at_last_stresses(result.data), result.model
    columns = stress_columns(model.effects)
    rows = conditions_of(data, columns)[0]
    if rows.size > _MOST_CONDITIONS:
        curves = Curves(model).for_rows(data.take(rows))
        own = [curves.age_from_reference(result.inference.point, 1, j + 1) for j in model.mortal]
        lives = np.log(np.broadcast_arrays(*own)).mean(axis=(0, 1))
        rows = rows[[lives.argmax(), lives.argmin()]]
    return [model.effects.read_condition(condition_at(data, row, columns)) for row in rows]


QUESTIONS = (Acceleration(),)
