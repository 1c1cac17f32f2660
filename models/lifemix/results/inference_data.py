"""A fit in the form that ArviZ's functions take."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.compat import arviz_container, variable_name
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.errors import InputError
from lifemix.inference.resampling import evenly_by_weight
from lifemix.inference.simulation import simulate_tests
from lifemix.rows.covariates import Covariate
from lifemix.rows.design import design_of
from lifemix.rows.table import Data

if TYPE_CHECKING:
    from lifemix.results.result import Result

MAX_POINTWISE = 50_000_000  # draws times units: 400 MB
_MOST_PREDICTED = 4_000_000  # draws times units in a predictive group; it keeps the first draws
_RESAMPLED = (4, 1000)
_PRIOR_DRAWS = (1, 2000)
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
    if result.inference.sampler:
        attrs["sampler"] = result.inference.sampler

    def group(arrays: dict[str, Floats]) -> Any:
        sizes = next(iter(arrays.values())).shape
        coords = dict(zip((*_DIMS, "unit"), map(np.arange, sizes), strict=False))
        variables = {variable_name(n): ((*_DIMS, "unit")[: a.ndim], a) for n, a in arrays.items()}
        return xr.Dataset(variables, coords, attrs)

    def leave_out(name: str, why: str, warn: bool = True) -> None:
        note = f"idata has no {name} group: {why}"
        groups["posterior"].attrs[f"{name}_left_out"] = note
        if warn:
            warnings.warn(note, stacklevel=5)

    groups = {"posterior": group({name: values[name] for name in model.reported})}
    if result.inference.sample_stats and result.inference.weights is None:
        groups["sample_stats"] = group(dict(result.inference.sample_stats))
    prior = None
    if result.uses_priors:
        try:
            prior = model.sample_prior(result.options.rng("prior"), _PRIOR_DRAWS)
            drawn = model.values(prior)
            groups["prior"] = group({name: drawn[name] for name in model.reported})
        except InputError as error:
            leave_out("prior", str(error), warn=False)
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
    groups["log_likelihood"] = group({"time": pointwise})
    groups["observed_data"] = xr.Dataset({"time": ("unit", units.lower)}, numbers, attrs)
    groups["constant_data"] = xr.Dataset(_unit_details(units), numbers, attrs)
    for name, points in (("posterior_predictive", draws), ("prior_predictive", prior)):
        if points is not None:
            kept = max(1, _MOST_PREDICTED // (len(points) * data.units))
            try:
                lives = _repeated_tests(result, units, points[:, :kept], result.options.rng(name))
                groups[name] = group({"time": lives})
            except InputError as error:
                leave_out(name, str(error))
    return arviz_container(groups)


def _repeated_tests(
    result: Result, units: Data, points: Floats, rng: np.random.Generator
) -> Floats:
    """(chain, draw, unit): the data's `time` as it might have been, under the same censoring."""
    design, theta = design_of(result.data), points.reshape(-1, points.shape[-1])
    with np.errstate(all="ignore"):
        samples = simulate_tests(result.model, theta, design, rng, False)
    times = samples.observed.lower
    if result.data.scheme:  # it puts units in its own order: deal them back within each condition
        ours, theirs = (
            _conditions(each.covariates, units.covariates, len(units)) for each in (units, samples)
        )
        times, shuffled = np.empty(times.shape), np.argsort(theirs + rng.random(times.shape))
        times[:, np.argsort(ours)] = np.take_along_axis(samples.observed.lower, shuffled, axis=1)
    # A unit that never fails, in a test that never stops, has no time.
    return np.where(np.isinf(times), np.nan, times).reshape(*points.shape[:2], -1)


def _conditions(covariates: Mapping[str, Covariate], names: Iterable[str], size: int) -> Ints:
    """A number for each unit, the same for those under one condition."""
    columns = np.column_stack([np.zeros(size), *(covariates[name].values for name in names)])
    return np.ravel(np.asarray(np.unique(columns, axis=0, return_inverse=True)[1]))


def _equal_draws(result: Result) -> Floats:
    """(chain, draw, parameter). ArviZ has no weights, so weighted draws are resampled."""
    draws, weights = result.inference.draws, result.inference.weights
    if weights is None:
        return draws
    chosen = evenly_by_weight(weights.ravel(), _RESAMPLED[0] * _RESAMPLED[1])
    shuffled = result.options.rng("idata").permutation(chosen)
    return np.asarray(draws.reshape(weights.size, -1)[shuffled.reshape(_RESAMPLED)])


def _unit_details(units: Data) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "time_upper": units.upper,
        "failed": (~units.is_censored).astype(np.int8),
        "component": units.component,
        "entry": units.entry,
        "row": units.row,
    }
    if units.is_truncated:
        columns["right_truncation"] = units.horizon
    for name, column in units.covariates.items():
        own = variable_name(name) + "_covariate" * (name in (*columns, "unit", *_DIMS))
        columns[own] = np.array(column.shown())
    return {name: ("unit", values) for name, values in columns.items()}
