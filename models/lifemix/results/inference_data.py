"""A fit in the form that ArviZ's functions take."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.compat import arviz_container, variable_name
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.errors import InputError, unknown_name
from lifemix.inference.contract import Inference
from lifemix.inference.resampling import evenly_by_weight
from lifemix.inference.sampling.chains import RESAMPLING
from lifemix.inference.simulation import draw_lives, simulate_tests
from lifemix.pymc.provenance import ATTRIBUTE, prior_lines
from lifemix.rows.covariates import Covariate
from lifemix.rows.design import design_of
from lifemix.rows.table import Data

if TYPE_CHECKING:
    from lifemix.results.result import Result

MAX_POINTWISE = 50_000_000  # draws times units: 400 MB
_MOST_PREDICTED = 4_000_000  # draws times units in a predictive group, which keeps the first draws
_RESAMPLED = (4, 1000)  # the shape given to weighted draws: that of a default fit
_PRIOR_DRAWS = (1, 2000)  # independent, and so worth about as much as a fit's
_DIMS = ("chain", "draw")


def to_inference_data(result: Result, draws: str = "final", censored: bool = True) -> Any:
    """See `Result.to_idata`."""
    if draws not in ("final", "mcmc"):
        raise unknown_name("choice of draws", str(draws), ("final", "mcmc"))
    inference = _before_resampling(result.inference) if draws == "mcmc" else result.inference
    export = _Export(replace(result, inference=inference))
    export.add_priors()
    export.add_units(censored)
    return arviz_container(export.groups)


def equal_draws(result: Result) -> Floats:
    """Equally weighted draws (chain, draw, parameter), resampled if the fit's have weights."""
    draws, weights = result.inference.draws, result.inference.weights
    if weights is None:
        return draws
    chosen = evenly_by_weight(weights.ravel(), _RESAMPLED[0] * _RESAMPLED[1])
    shuffled = result.options.rng("idata").permutation(chosen)
    return np.asarray(draws.reshape(weights.size, -1)[shuffled.reshape(_RESAMPLED)])


def _before_resampling(inference: Inference) -> Inference:
    """The inference with its MCMC draws in place of those of importance resampling."""
    if mcmc := inference.mcmc:
        stats = mcmc.sample_stats
        return replace(inference, draws=mcmc.draws, sample_stats=stats, sampler=mcmc.sampler)
    if inference.draws_from != "posterior":
        raise InputError(
            f'The method {inference.method} runs no chains. Leave out draws="mcmc", or fit by '
            "nuts or metropolis."
        )
    if inference.sampler == RESAMPLING:
        raise InputError(
            "This fit holds only its resampled draws, as fits saved in formats 1 and 2 do. Fit "
            "again to get the chains that came before them."
        )
    return inference


class _Export:
    """ArviZ's groups for one fit, as xarray data sets."""

    def __init__(self, result: Result) -> None:
        inference, model = result.inference, result.model
        self.result, self.draws = result, equal_draws(result)
        self.theta = self.draws.reshape(math.prod(self.draws.shape[:2]), len(model.free))
        self.prior: Floats | None = None
        self.attrs = {
            "inference_library": "lifemix",
            "inference_library_version": result.versions.get("lifemix", ""),
            "model": model.formula,
            "method": result.method,
            "draws_from": inference.draws_from,
            **({"sampler": inference.sampler} if inference.sampler else {}),
            ATTRIBUTE: "\n".join(prior_lines(model).values()) if result.is_bayesian else "",
        }
        posterior = self._parameters(self.draws)
        for name, other in inference.other_variables.items():
            posterior[variable_name(name)] = (*_DIMS, *other.coords), other.values
            posterior.coords.update({dim: np.asarray(at) for dim, at in other.coords.items()})
        self.groups = {"posterior": posterior}
        if inference.sample_stats and inference.weights is None:
            self.groups["sample_stats"] = self._by_draw(inference.sample_stats)

    def add_priors(self) -> None:
        """Add the groups `prior` and `log_prior`."""
        result, model = self.result, self.result.model
        if not result.uses_priors:
            return
        try:
            self.prior = model.sample_prior(result.options.rng("prior"), _PRIOR_DRAWS)
            self.groups["prior"] = self._parameters(self.prior)
        except InputError as error:
            self._leave_out("prior", str(error), warn=False)
        try:
            logs = Target(model, result.data.take(slice(1))).log_prior(self.theta, natural=True)
            by_chain = logs.value.reshape(self.draws.shape[:2])
            self.groups["log_prior"] = self._by_draw({"prior": by_chain})
        except InputError as error:  # a PyMC prior does not survive saving
            self._leave_out("log_prior", str(error))

    def add_units(self, censored: bool) -> None:
        """Add the groups with a value for each unit: data, log-likelihood and predictions."""
        result, data = self.result, self.result.data
        if len(self.theta) * data.units > MAX_POINTWISE:
            self._leave_out(
                "log_likelihood",
                f"{len(self.theta):,} draws times {data.units:,} units is above the limit of "
                f"{MAX_POINTWISE:,} values. lifemix.compare scores models at any size.",
            )
            return
        units = data.take(np.repeat(np.arange(len(data)), data.count))
        logs = Curves(result.model).row_log_likelihood(self.theta, units)
        by_chain = logs.reshape(*self.draws.shape[:2], len(units))
        self.groups["log_likelihood"] = self._by_draw({"time": by_chain})
        times, details = units.lower, _unit_details(units)
        if not censored:
            _warn_of_arviz_limits(result)
            times, details["time"] = units.rough_ages, details["failed"]
        self.groups["observed_data"] = self._by_unit({"time": times})
        self.groups["constant_data"] = self._by_unit(details)
        predict = _repeated_tests if censored else _uncensored_lives
        for name, points in (
            ("posterior_predictive", self.draws),
            ("prior_predictive", self.prior),
        ):
            if points is not None:
                kept = max(1, _MOST_PREDICTED // (len(points) * data.units))
                try:
                    lives = predict(result, units, points[:, :kept], result.options.rng(name))
                    self.groups[name] = self._by_draw({"time": lives})
                except InputError as error:
                    self._leave_out(name, str(error))

    def _parameters(self, points: Floats) -> Any:
        values = self.result.model.values(points)
        return self._by_draw({name: values[name] for name in self.result.model.reported})

    def _by_draw(self, arrays: Mapping[str, Any]) -> Any:
        return self._dataset(arrays, (*_DIMS, "unit"))

    def _by_unit(self, arrays: Mapping[str, Any]) -> Any:
        return self._dataset(arrays, ("unit",))

    def _dataset(self, arrays: Mapping[str, Any], dims: tuple[str, ...]) -> Any:
        import xarray as xr

        coords = dict(zip(dims, map(np.arange, next(iter(arrays.values())).shape), strict=False))
        variables = {variable_name(name): (dims[: a.ndim], a) for name, a in arrays.items()}
        return xr.Dataset(variables, coords, self.attrs)

    def _leave_out(self, name: str, why: str, warn: bool = True) -> None:
        """Record in the posterior's attributes why the group `name` is missing."""
        note = f"idata has no {name} group: {why}"
        self.groups["posterior"].attrs[f"{name}_left_out"] = note
        if warn:
            warnings.warn(note, stacklevel=5)


def _warn_of_arviz_limits(result: Result) -> None:
    """Warn where ArviZ's survival plots would mislead for this model or these data."""
    data = result.data
    if result.model.has_immortals:
        warnings.warn(
            "ArviZ's predicted survival curves leave out the units that never fail, so they are "
            "too low for this model. Use the fit's plot_predictive_check().",
            stacklevel=5,
        )
    if data.is_interval.any() or data.entry.any() or data.is_truncated:
        warnings.warn(
            "ArviZ's Kaplan–Meier curve ignores truncation, and puts a failure between two "
            "inspections at their midpoint, so it is only rough for these data. The fit's "
            "plot_predictive_check() and loo_pit() allow for both.",
            stacklevel=5,
        )


def _uncensored_lives(
    result: Result, units: Data, points: Floats, rng: np.random.Generator
) -> Floats:
    """Simulated lives (chain, draw, unit), each at its unit's condition and truncation."""
    theta, horizon = points.reshape(-1, points.shape[-1]), units.horizon
    limits = units.entry, horizon if units.is_truncated else None
    with np.errstate(all="ignore"):
        lives = draw_lives(result.model, theta, len(units), rng, *limits, units.covariates)[0]
    return lives.reshape(*points.shape[:2], -1)


def _repeated_tests(
    result: Result, units: Data, points: Floats, rng: np.random.Generator
) -> Floats:
    """Simulated values of `time` (chain, draw, unit), censored as the data were."""
    design, theta = design_of(result.data), points.reshape(-1, points.shape[-1])
    with np.errstate(all="ignore"):
        samples = simulate_tests(result.model, theta, design, rng, False)
    times = samples.observed.lower
    if result.data.scheme:  # a scheme reorders the units, so shuffle them within each condition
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


def _unit_details(units: Data) -> dict[str, Any]:
    """The variables of the group `constant_data`."""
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
        own = variable_name(name) + "_covariate" * (name in (*columns, "time", "unit", *_DIMS))
        columns[own] = np.array(column.shown())
    return columns
