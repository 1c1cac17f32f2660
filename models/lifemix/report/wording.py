"""The parts of a fit in words: units, parameters, components, modes and conditions."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from lifemix.interpretation.figure_values import parameter_of
from lifemix.model.codings import Coding
from lifemix.model.spec import Model
from lifemix.report.measure import measure_of, with_unit
from lifemix.results.result import Result
from lifemix.words import series


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the later letters as they are."""
    return text[:1].upper() + text[1:]


def some_of(names: Sequence[str], most: int = 6) -> str:
    """Such as `a, b and 5 more`."""
    return series(
        names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    )


def spoken_unit(unit: str | None) -> tuple[float, str]:
    """A factor and a word, so that a sentence says `1,390 h` and not `1.39 1000 h`."""
    multiple = re.fullmatch(r"(10*|1(?:,000)+) ?([^\W\d].*)", unit or "")
    if multiple and len(multiple[1]) < 20:
        return float(multiple[1].replace(",", "")), multiple[2]
    return 1.0, f"× {unit}" if unit and unit[0].isdigit() else unit or ""


def singular(unit: str) -> str:
    """`hour` for `hours`. A symbol such as `ms` stays as it is."""
    return unit.removesuffix("s") if re.search(r"[a-z]{3}s$", unit) else unit


def parameter_unit(result: Result, name: str) -> str:
    """The unit of a parameter or a quantity, which follows from the data's."""
    unit, parameter = result.data.unit, parameter_of(result.model, name)
    if not unit:
        return ""
    if parameter.log_time:
        return f"log of {unit}"
    usual: dict[float, str] = {0: "", 1: unit, -1: f"1 / {unit}"}
    return usual.get(parameter.time_power, f"({unit})^{parameter.time_power:g}")


def component_name(result: Result, number: int) -> str:
    return capitalised(result.data.component_name(number))


def separate_modes(result: Result) -> dict[str, Mapping[str, Any]]:
    """The separate modes of the posterior by name, if there are several."""
    modes = result.inference.figures.get("modes") or ()
    named = {f"Explanation {chr(ord('A') + i)}": mode for i, mode in enumerate(modes)}
    return named if len(named) > 1 else {}


def value_text(value: float | str, unit: str | None = None) -> str:
    if isinstance(value, str):
        return value
    amount = f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return f"{amount} {unit}" if unit else amount


def coding_of(model: Model, column: str) -> Coding:
    """How the effects use a column. Of a column that is used in two ways, the first."""
    return next(coding for coding in model.effects.codings if coding.variable.column == column)


def column_unit(coding: Coding) -> str | None:
    if coding.variable.function == "arrhenius" and coding.unit != "K":
        return f"°{coding.unit}"
    return coding.unit


def column_label(coding: Coding) -> str:
    return with_unit(coding.variable.column, column_unit(coding))


def condition_text(model: Model, condition: Mapping[str, float | str], lot: str = "a new") -> str:
    """Such as `temperature = 55 °C, line = west, a new lot`. `lot` words those left out."""
    codings = model.effects.codings
    units = {name: column_unit(c) for c in codings for name in (c.variable.column, str(c.variable))}
    parts = [f"{name} = {value_text(at, units.get(name))}" for name, at in condition.items()]
    lots = dict.fromkeys(c.variable.column for c in codings if c.is_lot and lot)
    return ", ".join([*parts, *(f"{lot} {name}" for name in lots if name not in condition)])


def at_condition(model: Model, condition: Mapping[str, float | str], kind: str = "") -> str:
    """Such as `at load = 5` or `for a new lot`, with `kind` before any values; or nothing."""
    if not model.effects:
        return ""
    return ("at " + kind if condition else "for ") + condition_text(model, condition)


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
