"""Reconcile a model with a data set: its failure labels, covariates and default priors."""

from dataclasses import replace

import numpy as np

from lifemix.errors import InputError
from lifemix.model.formula import MAX_COMPONENTS
from lifemix.model.spec import Model
from lifemix.rows.table import Data


def match(model: Model, data: Data) -> tuple[Model, Data]:
    """The model with defaults scaled to the data, and the data with the labels that it can use."""
    if not isinstance(data, Data):
        raise InputError("These data have not been read yet. Pass them through lifemix.read first.")
    if data.is_labelled:
        data = _usable_labels(model, data)
    data = data.with_covariates(model.effects.columns)
    return model.placed(data), data


def _usable_labels(model: Model, data: Data) -> Data:
    if model.k == 1:
        return data.without_labels().noting("The model has one component, so labels are ignored.")
    if model.competing and data.component[data.is_censored].any():
        data = replace(data, component=np.where(data.is_censored, 0, data.component))
        note = "Under competing risks a survivor has no failure mode, so its label is ignored."
        data = data.noting(note)
    if data.component.max() > model.k:
        row = int(np.argmax(data.component > model.k))
        raise InputError(
            f"Row {data.row[row]} has the label {data.label(data.component[row])!r}, which is "
            f"component {data.component[row]}, but {model.formula} has only {model.k} components. "
            "Give the model one component for each label, or use --ignore-labels."
        )
    for number, family in enumerate(model.components, 1):
        if family.never_fails and (wrong := (data.component == number) & ~data.is_censored).any():
            raise InputError(
                f"Row {data.row[wrong.argmax()]} is a failure with the label "
                f"{data.label(number)!r}, but component {number} is {family.name} and never "
                f"fails. Put {family.name} after one component for each failure mode, or use "
                "--ignore-labels."
            )
    return data


def default_model(data: Data) -> Model:
    """One Weibull for each label, or two without labels."""
    count = max(len(data.labels), int(data.component.max())) if data.is_labelled else 2
    if count > MAX_COMPONENTS:
        raise InputError(
            f"The labels call for {count} components, and the limit is {MAX_COMPONENTS}. Merge "
            "the rare labels, leave them empty, or use --ignore-labels."
        )
    return Model(["weibull"] * count)


def assumption(model: Model, data: Data) -> str | None:
    """A sentence that says whether the labels were taken as a mixture or as competing risks."""
    if model.k == 1 or not data.is_labelled:
        return None
    mortal = [model.components[j].name for j in model.mortal]
    if model.competing:
        return (
            "Assumed competing risks: every unit can fail in each of the labelled ways, and the "
            f"first to occur wins. If each unit can fail in one way only, fit {'+'.join(mortal)}."
        )
    mixture = "Assumed a mixture: each unit belongs to one group and can fail in that way only."
    if len(mortal) == 1:
        return mixture
    return f"{mixture} If every unit can fail in each way, fit competing risks: {'*'.join(mortal)}."


def unit_notes(model: Model) -> list[str]:
    """A note for each family whose results change with the unit of time."""
    return [
        f"{name} has no scale parameter, so its shape and its fit depend on the unit of time: "
        "hours and days give different answers."
        for name in dict.fromkeys(f.name for f in model.components if not f.has_scale)
    ]


def is_unassigned(model: Model, data: Data) -> bool:
    """Whether some failures could belong to more than one component."""
    return len(model.mortal) > 1 and not data.component[~data.is_censored].all()
