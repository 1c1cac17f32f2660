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
    """`text` with a capital first letter. Unlike `str.capitalize`, it keeps later capitals."""
    return text[:1].upper() + text[1:]


def some_of(names: Sequence[str], most: int = 6) -> str:
    """A list of names in prose, cut short if it is long, such as `a, b and 5 more`."""
    return series(
        names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    )


def split_unit(unit: str | None) -> tuple[float, str]:
    """A unit split into a factor and a word, so that text says `1,390 h` and not `1.39 1000 h`."""
    multiple = re.fullmatch(r"(10*|1(?:,000)+) ?([^\W\d].*)", unit or "")
    if multiple and len(multiple[1]) < 20:
        return float(multiple[1].replace(",", "")), multiple[2]
    return 1.0, f"× {unit}" if unit and unit[0].isdigit() else unit or ""


def singular(unit: str) -> str:
    """The singular of a unit, such as `hour` for `hours`. A symbol such as `ms` is unchanged."""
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
    """The posterior modes, named `Explanation A` and so on. Empty if there is only one."""
    modes = result.inference.figures.get("modes") or ()
    named = {f"Explanation {chr(ord('A') + i)}": mode for i, mode in enumerate(modes)}
    return named if len(named) > 1 else {}


def value_text(value: float | str, unit: str | None = None) -> str:
    """A covariate's value as text, with its unit."""
    if isinstance(value, str):
        return value
    amount = f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return f"{amount} {unit}" if unit else amount


def coding_of(model: Model, column: str) -> Coding:
    """The coding of a column in the effects, or its first coding if it is used in two ways."""
    return next(coding for coding in model.effects.codings if coding.variable.column == column)


def column_unit(coding: Coding) -> str | None:
    if coding.variable.function == "arrhenius" and coding.unit != "K":
        return f"°{coding.unit}"
    return coding.unit


def column_label(coding: Coding) -> str:
    return with_unit(coding.variable.column, column_unit(coding))


def condition_text(model: Model, condition: Mapping[str, float | str], lot: str = "a new") -> str:
    """A condition as text, such as `temperature = 55 °C, line = west, a new lot`.

    `lot` describes each lot column that the condition leaves out. If it is empty, they are omitted.
    """
    codings = model.effects.codings
    units = {name: column_unit(c) for c in codings for name in (c.variable.column, str(c.variable))}
    parts = [f"{name} = {value_text(at, units.get(name))}" for name, at in condition.items()]
    lots = dict.fromkeys(c.variable.column for c in codings if c.is_lot and lot)
    return ", ".join([*parts, *(f"{lot} {name}" for name in lots if name not in condition)])


def at_condition(model: Model, condition: Mapping[str, float | str], kind: str = "") -> str:
    """A phrase such as `at load = 5` or `for a new lot`, or nothing without effects.

    `kind` goes before the values, as in `at the reference condition: load = 5`.
    """
    if not model.effects:
        return ""
    return ("at " + kind if condition else "for ") + condition_text(model, condition)


def reference_sentence(model: Model) -> str | None:
    """A sentence that gives the reference condition, if the model has one."""
    if not (model.effects and model.effects.is_bound):
        return None
    reference = condition_text(model, model.effects.reference, "the average")
    return f"Parameters hold at the reference condition: {reference}."


def lives_note(model: Model) -> str:
    """A note of the condition at which a model's lives hold. Empty without effects."""
    condition = model.condition or model.effects.reference
    kind = "" if model.condition else "the reference condition: "
    return f"At {kind}{condition_text(model, condition, 'the average')}" if model.effects else ""


def use_sentence(result: Result) -> str | None:
    """A sentence that gives the use condition, if the fit has one."""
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
