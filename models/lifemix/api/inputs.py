"""The data and the model of a call, from whatever names them."""

import difflib
import inspect
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from lifemix.errors import InputError, unknown_name
from lifemix.families import FAMILIES
from lifemix.model.formula import Formula
from lifemix.model.matching import default_model
from lifemix.model.spec import Model
from lifemix.papers import PAPERS
from lifemix.papers.paper import Paper
from lifemix.reading.read import read
from lifemix.rows.table import Data

ModelLike: TypeAlias = Model | Formula | os.PathLike[str]

_PLURALS = {
    "prior": "priors",
    "fix": "fixed",
    "share": "shared",
    "loss": "losses",
    "interval": "intervals",
    "model": "models",
}


def read_model(
    model: ModelLike,
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    shared: Iterable[str] = (),
    prior_set: str | None = None,
) -> Model:
    """A formula, a paper's name, a TOML file or a `Model`, with the settings that override it."""
    if isinstance(priors, str) and prior_set is None:
        priors, prior_set = None, priors
    paper = _find_paper(model) if isinstance(model, str) and not names_a_file(model) else None
    if paper is not None:
        base = paper.model() if prior_set is None else paper.model(priors=prior_set)
    elif prior_set is not None:
        raise InputError(
            f"--priors {prior_set} chooses among a paper's priors, so --model must be one of: "
            f"{', '.join(PAPERS)}. For a prior of your own, write --prior 'NAME=PRIOR'."
        )
    elif isinstance(model, Model):
        base = model
    elif isinstance(model, os.PathLike) or (isinstance(model, str) and names_a_file(model)):
        base = Model.from_toml(model)
    else:
        return Model(model, priors, fixed, shared)
    return base.replace(priors, fixed, shared) if priors or fixed or shared else base


def read_rows(data: Any, options: Mapping[str, Any]) -> Data:
    """`read`, for a call whose unknown keywords all end up among its `options`."""
    known = list(inspect.signature(read).parameters)
    for name in options:
        if name in _PLURALS:
            raise InputError(f"In Python, --{name} is the keyword `{_PLURALS[name]}`.")
        if name not in known:
            raise unknown_name("keyword", name, known[1:])
    return read(data, **options)


def read_inputs(
    data: Any, data_options: Mapping[str, Any], model: ModelLike | None, **settings: Any
) -> tuple[Data, Model]:
    """The rows and the model. A mistake in the model is found before a long read."""
    chosen = None if model is None else read_model(model, **settings)
    rows = read_rows(data, data_options)
    return rows, chosen or read_model(default_model(rows), **settings)


def _find_paper(text: str) -> Paper | None:
    name = text.strip().lower().replace("-", "_")
    if name in PAPERS or "+" in name or "*" in name:
        return PAPERS.get(name)
    if set(difflib.get_close_matches(name, [*FAMILIES, *PAPERS], n=1)) & set(PAPERS):
        raise unknown_name("paper", text, PAPERS)
    return None


def names_a_file(text: str) -> bool:
    return text.lower().endswith(".toml") or "/" in text or os.sep in text
