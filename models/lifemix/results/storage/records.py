"""A result as a JSON record and named arrays, and back."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lifemix.errors import Caveat
from lifemix.inference.contract import Inference, LossResult, Options, Summary
from lifemix.model.formula import FamilyLike
from lifemix.model.spec import Model
from lifemix.results.json_values import plain
from lifemix.results.result import Result
from lifemix.results.storage.netcdf import Arrays
from lifemix.rows.schemes import parse_scheme
from lifemix.rows.table import Data

Record = Mapping[str, Any]

_OPTIONS = ("level", "losses", "intervals", "seed", "draws", "bootstrap", "ks_bootstrap")
_COLUMNS = ("lower", "upper", "count", "component", "entry", "withdrawn", "row")
_WEIGHT = "quadrature_weight"


def state_record(result: Result) -> dict[str, Any]:
    """What loading needs, beyond `Result.to_dict`."""
    inference = result.inference
    state = {
        "model": result.model.to_dict(),
        "options": {name: getattr(result.options, name) for name in _OPTIONS},
        "point": dict(zip(result.model.free, inference.point, strict=True)),
        "figures": list(inference.figures),
        "method_warnings": inference.caveats,
        "check_warnings": result.caveats,
        "has_ks": result.ks is not None,
        "command": result.command,
        "versions": result.versions,
    }
    return dict(plain(state))


def data_arrays(data: Data) -> Arrays:
    """A column with one value throughout is stored once."""
    columns = {name: getattr(data, name) for name in _COLUMNS}
    return {
        name: np.asarray(column[0]) if name != "lower" and (column == column[0]).all() else column
        for name, column in columns.items()
    }


def draw_groups(inference: Inference) -> dict[str, Arrays]:
    """ArviZ's groups."""
    values = inference.model.values(inference.draws)
    stats = {name: np.asarray(array) for name, array in inference.sample_stats.items()}
    stats |= {} if inference.weights is None else {_WEIGHT: inference.weights}
    posterior = {name: values[name] for name in inference.model.reported}
    return {"posterior": posterior} | ({"sample_stats": stats} if stats else {})


def from_records(
    record: Record, rows: Arrays, groups: Mapping[str, Arrays], families: Iterable[FamilyLike]
) -> Result:
    state = record["saved"]
    model = Model.from_dict(state["model"], families)
    stats = dict(groups.get("sample_stats", {}))
    weights = stats.pop(_WEIGHT, None)
    draws = np.stack([groups["posterior"][name] for name in model.free], axis=-1)
    inference = Inference(
        method=record["method"],
        model=model,
        parameters={name: _summary(found) for name, found in record["parameters"].items()},
        point=np.array([state["point"][name] for name in model.free], dtype=float),
        draws=draws,
        draws_from=record["uncertainty"],
        weights=weights,
        sample_stats=stats,
        figures={name: record[name] for name in state["figures"]},
        caveats=tuple(Caveat(**each) for each in state["method_warnings"]),
        notes=tuple(record["notes"]),
    )
    given = state["options"]
    options = given | {name: tuple(given[name]) for name in ("losses", "intervals")}
    return Result(
        _data(record["data"], rows),
        inference,
        Options(**options),
        caveats=tuple(Caveat(**each) for each in state["check_warnings"]),
        ks=record["ks"] if state["has_ks"] else None,
        command=state["command"],
        versions=state["versions"],
    )


def _summary(record: Record) -> Summary:
    parts = {
        "intervals": {kind: ends and tuple(ends) for kind, ends in record["intervals"].items()},
        "losses": {loss: LossResult(**found) for loss, found in record["losses"].items()},
    }
    return Summary(**{**record, **parts})


def _data(record: Record, rows: Arrays) -> Data:
    return Data.from_arrays(
        **{name: rows[name] for name in _COLUMNS},
        labels=tuple(record["labels"]),
        unit=record["unit"],
        source=record["source"],
        scheme=parse_scheme(record["scheme"]) if record["scheme"] else None,
        notes=tuple(record["notes"]),
    )
