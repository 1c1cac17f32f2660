"""Conditions, and what effects act on, in words."""

from collections.abc import Mapping

from lifemix.model.codings import Coding
from lifemix.model.spec import Model
from lifemix.report.measure import measure_of
from lifemix.results.result import Result


def value_text(value: float | str, unit: str | None = None) -> str:
    if isinstance(value, str):
        return value
    amount = f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return f"{amount} {unit}" if unit else amount


def column_unit(coding: Coding) -> str | None:
    if coding.variable.function == "arrhenius" and coding.unit != "K":
        return f"°{coding.unit}"
    return coding.unit


def column_label(coding: Coding) -> str:
    unit = column_unit(coding)
    return coding.variable.column + (f" ({unit})" if unit else "")


def condition_text(model: Model, condition: Mapping[str, float | str], lot: str = "a new") -> str:
    """Such as `temperature = 55 °C, line = west, a new lot`. `lot` words those left out."""
    codings = model.effects.codings
    units = {name: column_unit(c) for c in codings for name in (c.variable.column, str(c.variable))}
    parts = [f"{name} = {value_text(at, units.get(name))}" for name, at in condition.items()]
    lots = dict.fromkeys(c.variable.column for c in codings if c.is_lot and lot)
    return ", ".join([*parts, *(f"{lot} {name}" for name in lots if name not in condition)])


def reference_sentence(model: Model) -> str | None:
    if not (model.effects and model.effects.is_bound):
        return None
    reference = condition_text(model, model.effects.reference, "the average")
    return f"Parameters hold at the reference condition: {reference}."


def lives_note(model: Model) -> str:
    """The condition at which a model with effects gives its lives."""
    condition = model.condition or model.effects.reference
    kind = "" if model.condition else "the reference condition: "
    return f"At {kind}{condition_text(model, condition, 'the average')}" if model.effects else ""


def use_sentence(result: Result) -> str | None:
    """The condition at which the quantities and the report's findings hold."""
    if not (result.model.effects and result.use_condition):
        return None
    condition = condition_text(result.model, result.use_condition)
    return f"Quantities and findings hold at the use condition: {condition}."


def target_words(result: Result, target: str, weight: str = "share") -> str:
    """What an effect acts on, such as `life` or `the share of component 1 (seal)`."""
    model, noun = result.model, measure_of(result).noun
    for j in range(1, model.k + 1):
        if target == f"life{j}":
            return f"the {noun} of {result.data.component_name(j)}"
        if model.weights and target == model.weights[j - 1]:
            return f"the {weight} of {result.data.component_name(j)}"
    return noun if target == "life" else f"the parameter {target}"
