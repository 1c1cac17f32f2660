"""A fit in the form that ArviZ's functions take."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.compat import arviz_container
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.errors import InputError
from lifemix.inference.resampling import evenly_by_weight
from lifemix.rows.table import Data

if TYPE_CHECKING:
    from lifemix.results.result import Result

MAX_POINTWISE = 50_000_000  # draws times units: 400 MB
_RESAMPLED = (4, 1000)
_DIMS = ("chain", "draw")


def to_inference_data(result: Result) -> Any:
    import xarray as xr

    model, data, draws = result.model, result.data, _equal_draws(result)
    shape = draws.shape[:2]
    theta, values = draws.reshape(shape[0] * shape[1], len(model.free)), model.values(draws)
    attrs = {
        "inference_library": "lifemix",
        "inference_library_version": result.versions.get("lifemix", ""),
        "model": model.formula,
        "method": result.method,
        "draws_from": result.inference.draws_from,
    }

    def group(arrays: dict[str, Floats]) -> Any:
        coords = {name: np.arange(size) for name, size in zip(_DIMS, shape, strict=True)}
        variables = {name: ((*_DIMS, "unit")[: a.ndim], a) for name, a in arrays.items()}
        return xr.Dataset(variables, coords, attrs)

    def leave_out(name: str, why: str) -> None:
        note = f"idata has no {name} group: {why}"
        groups["posterior"].attrs[f"{name}_left_out"] = note
        warnings.warn(note, stacklevel=5)

    groups = {"posterior": group({name: values[name] for name in model.reported})}
    if result.inference.sample_stats and result.inference.weights is None:
        groups["sample_stats"] = group(dict(result.inference.sample_stats))
    if result.uses_priors:
        try:
            log_prior = Target(model, data.take(slice(1))).log_prior(theta, natural=True).value
            groups["log_prior"] = group({"prior": log_prior.reshape(shape)})
        except InputError as error:  # a PyMC prior does not survive saving
            leave_out("log_prior", str(error))
    if len(theta) * data.units > MAX_POINTWISE:
        leave_out(
            "log_likelihood",
            f"{len(theta):,} draws times {data.units:,} units is above the limit of "
            f"{MAX_POINTWISE:,} values. lifemix.compare scores models at any size.",
        )
        return arviz_container(groups)
    units = data.take(np.repeat(np.arange(len(data)), data.count))
    pointwise = Curves(model).row_log_likelihood(theta, units).reshape(*shape, len(units))
    numbers = {"unit": np.arange(len(units))}
    groups["log_likelihood"] = group({"time": pointwise}).assign_coords(numbers)
    groups["observed_data"] = xr.Dataset({"time": ("unit", units.lower)}, numbers, attrs)
    groups["constant_data"] = xr.Dataset(_unit_details(units), numbers, attrs)
    return arviz_container(groups)


def _equal_draws(result: Result) -> Floats:
    """(chain, draw, parameter). ArviZ has no weights, so weighted draws are resampled."""
    draws, weights = result.inference.draws, result.inference.weights
    if weights is None:
        return draws
    chosen = evenly_by_weight(weights.ravel(), _RESAMPLED[0] * _RESAMPLED[1])
    shuffled = result.options.rng("idata").permutation(chosen)
    return np.asarray(draws.reshape(weights.size, -1)[shuffled.reshape(_RESAMPLED)])


def _unit_details(units: Data) -> dict[str, Any]:
    columns = {
        "time_upper": units.upper,
        "failed": (~units.is_censored).astype(np.int8),
        "component": units.component,
        "entry": units.entry,
        "row": units.row,
    }
    return {name: ("unit", values) for name, values in columns.items()}
