"""A result as a JSON record and named arrays, and back."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from lifemix.inference.contract import Inference, LossResult, Options, Summary
from lifemix.json_values import plain
from lifemix.model.formula import FamilyLike
from lifemix.model.spec import Model
from lifemix.results.result import Result
from lifemix.storage.netcdf import Arrays
from lifemix.storage.own_families import own_families, signatures
from lifemix.storage.row_records import (
    Record,
    caveat_record,
    caveats_from,
    data_from,
    data_record,
)

_OPTIONS = tuple(each.name for each in fields(Options) if each.compare)
_WEIGHT = "quadrature_weight"
_NOT_IN_NAMES = re.compile(r"[%/\x00-\x1f\ud800-\udfff]")  # of NetCDF variables


def fit_record(result: Result) -> dict[str, Any]:
    """`Result.to_dict`, and under `saved` what loading needs beyond it."""
    inference = result.inference
    state = {
        "model": result.model.to_dict(),
        "families": signatures(result.model),
        "data": data_record(result.data),
        "options": {name: getattr(result.options, name) for name in _OPTIONS},
        "point": dict(zip(result.model.free, inference.point, strict=True)),
        "figures": list(inference.figures),
        "method_warnings": [caveat_record(each) for each in inference.caveats],
        "check_warnings": [caveat_record(each) for each in result.caveats],
        "has_ks": result.ks is not None,
        "command": result.command,
        "versions": result.versions,
    }
    return result.to_dict() | {"saved": plain(state)}


def draw_groups(inference: Inference) -> dict[str, Arrays]:
    """ArviZ's groups."""
    values = inference.model.values(inference.draws)
    stats = {name: np.asarray(array) for name, array in inference.sample_stats.items()}
    stats |= {} if inference.weights is None else {_WEIGHT: inference.weights}
    posterior = {_variable(name): values[name] for name in inference.model.reported}
    return {"posterior": posterior} | ({"sample_stats": stats} if stats else {})


def from_records(
    record: Record, rows: Arrays, groups: Mapping[str, Arrays], families: Sequence[FamilyLike]
) -> Result:
    state = record["saved"]
    model = Model.from_dict(state["model"], own_families(state, families))
    stats = dict(groups.get("sample_stats", {}))
    weights = stats.pop(_WEIGHT, None)
    draws = np.stack([groups["posterior"][_variable(name)] for name in model.free], axis=-1)
    inference = Inference(
        method=record["method"],
        model=model,
        parameters=_summaries(record["parameters"]),
        point=np.array([state["point"][name] for name in model.free], dtype=float),
        draws=draws,
        draws_from=record["uncertainty"],
        weights=weights,
        sample_stats=stats,
        figures={name: record[name] for name in state["figures"]},
        caveats=caveats_from(state["method_warnings"]),
        notes=tuple(record["notes"]),
        quantities=_summaries(record.get("quantities", {})),
        sampler=record.get("sampler"),
    )
    if state.get("format_version") == 1:
        inference = _with_medians(inference)
    options: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in state["options"].items()
    }
    return Result(
        data_from(state.get("data", record["data"]), rows),
        inference,
        Options(**options),
        caveats=caveats_from(state["check_warnings"]),
        ks=record["ks"] if state["has_ks"] else None,
        command=state["command"],
        versions=state["versions"],
        ranking=record.get("comparison"),
    )


def _variable(name: str) -> str:
    """A coefficient's name holds the user's words, such as the level `n/a`."""
    return _NOT_IN_NAMES.sub(lambda found: f"%{ord(found[0]):02X}", name)


def _summaries(records: Mapping[str, Record]) -> dict[str, Summary]:
    return {name: _summary(record) for name, record in records.items()}


def _summary(record: Record) -> Summary:
    parts = {
        "intervals": {kind: ends and tuple(ends) for kind, ends in record["intervals"].items()},
        "losses": {loss: LossResult(**found) for loss, found in record["losses"].items()},
    }
    return Summary(**{**record, **parts})


def _with_medians(inference: Inference) -> Inference:
    """Format 1 has no medians, but it has the draws."""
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
