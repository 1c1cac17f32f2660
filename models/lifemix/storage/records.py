"""Convert a fit to a JSON record and named arrays, and back."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from lifemix import caveats
from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families import FIRST_FAMILIES, Family
from lifemix.families.files import instance_of
from lifemix.inference.contract import (
    Inference,
    LossResult,
    McmcChains,
    Options,
    OtherVariable,
    Summary,
)
from lifemix.inference.sampling.chains import RESAMPLING
from lifemix.json_values import plain
from lifemix.model.formula import FamilyLike
from lifemix.model.spec import Model
from lifemix.results.result import Result
from lifemix.storage.netcdf import Arrays
from lifemix.storage.row_records import Record, data_from, data_record

_OPTIONS = tuple(each.name for each in fields(Options) if each.compare)
_WEIGHT = "quadrature_weight"
_NOT_IN_NAMES = re.compile(r"[%/\x00-\x1f\ud800-\udfff]")  # of NetCDF variables


def fit_record(result: Result) -> dict[str, Any]:
    """`Result.to_dict`, and under `saved` what loading needs beyond it."""
    inference, model = result.inference, result.model
    state = {
        "model": model.to_dict(),
        "families": {f.name: f.signature for f in model.components if not f.is_built_in},
        "data": data_record(result.data),
        "options": {name: getattr(result.options, name) for name in _OPTIONS},
        "point": dict(zip(model.free, inference.point, strict=True)),
        "figures": list(inference.figures),
        "method_warnings": [caveats.to_record(each) for each in inference.caveats],
        "check_warnings": [caveats.to_record(each) for each in result.caveats],
        "mcmc_sampler": inference.mcmc and inference.mcmc.sampler,
        "other_variables": {
            name: {dim: _labels(at) for dim, at in other.coords.items()}
            for name, other in inference.other_variables.items()
        },
        "has_ks": result.ks is not None,
        "command": result.command,
        "versions": result.versions,
    }
    return result.to_dict() | {"saved": plain(state)}


def draw_groups(inference: Inference) -> dict[str, Arrays]:
    """The draws as ArviZ groups. The chains from before any resampling have the prefix `mcmc_`."""
    weights = {} if inference.weights is None else {_WEIGHT: inference.weights}
    groups = {
        "posterior": _by_name(inference.model, inference.draws),
        "sample_stats": {**inference.sample_stats, **weights},
        "other_variables": {_variable(n): v.values for n, v in inference.other_variables.items()},
    }
    if mcmc := inference.mcmc:
        groups["mcmc_posterior"] = _by_name(inference.model, mcmc.draws)
        groups["mcmc_sample_stats"] = dict(mcmc.sample_stats)
    return {name: arrays for name, arrays in groups.items() if arrays}


def _by_name(model: Model, draws: Floats) -> dict[str, Any]:
    values = model.values(draws)
    return {_variable(name): values[name] for name in model.reported}


def _draws(model: Model, group: Arrays) -> Floats:
    return np.stack([group[_variable(name)] for name in model.free], axis=-1)


def _labels(coordinate: Any) -> list[Any]:
    """A coordinate's values for JSON: numbers as they are, and dates and the rest as text."""
    values = np.asarray(coordinate)
    return values.tolist() if values.dtype.kind in "biuf" else [str(each) for each in values]


def from_records(
    record: Record, rows: Arrays, groups: Mapping[str, Arrays], families: Sequence[FamilyLike]
) -> Result:
    """Rebuild a fit from `fit_record`, the arrays of its data, and `draw_groups`."""
    state = record["saved"]
    data = data_from(state.get("data", record["data"]), rows)
    model = Model.from_dict(state["model"], _own_families(state, families)).limited_by(data)
    stats = dict(groups.get("sample_stats", {}))
    weights = stats.pop(_WEIGHT, None)
    mcmc = None
    if sampler := state.get("mcmc_sampler"):
        before = _draws(model, groups["mcmc_posterior"])
        mcmc = McmcChains(before, groups["mcmc_sample_stats"], sampler)
    inference = Inference(
        method=record["method"],
        model=model,
        parameters=_summaries(record["parameters"]),
        point=np.array([state["point"][name] for name in model.free], dtype=float),
        draws=_draws(model, groups["posterior"]),
        draws_from=record["uncertainty"],
        weights=weights,
        sample_stats=stats,
        figures={name: record[name] for name in state["figures"]},
        caveats=tuple(map(caveats.from_record, state["method_warnings"])),
        notes=tuple(record["notes"]),
        quantities=_summaries(record.get("quantities", {})),
        sampler=record.get("sampler"),
        mcmc=mcmc,
        other_variables={
            name: OtherVariable(groups["other_variables"][_variable(name)], coords)
            for name, coords in state.get("other_variables", {}).items()
        },
    )
    if state.get("format_version") == 1:
        inference = _with_medians(inference)
        if set(stats) == {"lp"}:  # it names no sampler, but only resampling records so little
            inference = replace(inference, sampler=RESAMPLING)
    options: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in state["options"].items()
    }
    return Result(
        data,
        inference,
        Options(**options),
        caveats=tuple(map(caveats.from_record, state["check_warnings"])),
        ks=record["ks"] if state["has_ks"] else None,
        command=state["command"],
        versions=state["versions"],
        ranking=record.get("comparison"),
    )


def _own_families(state: Record, supplied: Sequence[FamilyLike]) -> list[Family]:
    """The families among `supplied` that the saved model used. Others may shadow built-in names.

    A saved fit holds no code, so the user supplies their own families again, and they must match.
    """
    given = [instance_of(each) if isinstance(each, type) else each for each in supplied]
    saved = state.get("families")
    if saved is None:  # format 1 kept only the names, and knew fewer families
        names = re.split(r"[+*]", state["model"]["formula"])
        saved = dict.fromkeys(name for name in names if name not in FIRST_FAMILIES)
        saved |= dict.fromkeys(each.name for each in given if each.name in names)
    return [_matching(name, signature, given) for name, signature in saved.items()]


def _matching(name: str, signature: object, given: list[Family]) -> Family:
    """The supplied family with this name and signature, or an error that says what is wrong."""
    named = [family for family in given if family.name == name]
    if not named:
        raise InputError(
            f"This fit uses a family of your own, {name!r}, and a saved fit holds no code. Add "
            "--family FILE.py (in Python, lm.load(DIR, families=[...])) to supply it."
        )
    for family in named:
        if signature is None or family.matches(signature):
            return family
    raise InputError(
        f"The family {name!r} is not the one with which this fit was made: its parameters or "
        "formulas have changed. Supply it as it was then, or fit again."
    )


def _variable(name: str) -> str:
    """A name that NetCDF accepts, percent-encoded: a coefficient may hold a level such as `n/a`."""
    return _NOT_IN_NAMES.sub(lambda found: f"%{ord(found[0]):02X}", name)


def _summaries(records: Mapping[str, Record]) -> dict[str, Summary]:
    found = {}
    for name, record in records.items():
        intervals = {kind: ends and tuple(ends) for kind, ends in record["intervals"].items()}
        losses = {loss: LossResult(**result) for loss, result in record["losses"].items()}
        found[name] = replace(Summary(**record), intervals=intervals, losses=losses)
    return found


def _with_medians(inference: Inference) -> Inference:
    """Add the posterior medians, which format 1 did not save, from the draws."""
    if inference.draws_from not in ("posterior", "quadrature"):
        return inference
    values, weights = inference.model.values(inference.draws), inference.weights

    def median(name: str) -> float:
        if weights is None:
            return float(np.median(values[name]))
        distinct, places = np.unique(values[name].ravel(), return_inverse=True)
        masses = np.bincount(places, weights.ravel())
        return float(np.interp(masses.sum() / 2, np.cumsum(masses) - masses / 2, distinct))

    parameters = {
        name: replace(summary, median=median(name))
        for name, summary in inference.parameters.items()
    }
    return replace(inference, parameters=parameters)
