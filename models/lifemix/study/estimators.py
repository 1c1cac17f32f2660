"""Estimators of the user's own: functions of a model and one sample."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError, NoEstimateError, unknown_name
from lifemix.inference.contract import Options, Replications
from lifemix.inference.quantities import quantities_of
from lifemix.model.spec import Model
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

EstimatorFunction = Callable[[Model, Data], Mapping[str, float] | None]


@dataclass(frozen=True)
class Estimator:
    """A user's function, wrapped so that a study can run it like a built-in method."""

    name: str
    function: EstimatorFunction

    def replicate(self, model: Model, samples: Samples, options: Options) -> Replications:
        """Estimate from every sample. Quantities that the function omits are found by plug-in."""
        names = (*model.free, *options.quantities)
        estimates = np.full((len(samples), len(names)), np.nan)
        causes: list[str | None] = [None] * len(samples)
        for i in range(len(samples)):
            try:
                estimates[i] = self._estimates(model, samples.data(i), names)
            except NoEstimateError as error:
                causes[i] = error.cause
        theta, found = np.split(estimates, [len(model.free)], axis=1)
        for column, quantity in zip(found.T, quantities_of(options), strict=True):
            np.copyto(column, quantity.values(model, theta), where=np.isnan(column))
        return Replications({"": estimates}, tuple(causes))

    def _estimates(self, model: Model, data: Data, names: tuple[str, ...]) -> Floats:
        """Call the function on one sample, and return its values in the order of `names`."""
        try:
            found = self.function(model, data)
        except NoEstimateError:
            raise
        except (ArithmeticError, np.linalg.LinAlgError):  # as a sample without failures may cause
            raise NoEstimateError("The arithmetic failed.", "arithmetic_error") from None
        except Exception as error:  # it is the user's code, which may fail in any way
            raise InputError(
                f"The estimator {self.name!r} raised {type(error).__name__}: {error} (on a sample "
                f"of {data.describe()}). It is called as function(model, data). For a sample that "
                "has no estimate, let it return None."
            ) from error
        if found is not None and not isinstance(found, Mapping):
            raise InputError(
                f"The estimator {self.name!r} must return a dict such as "
                f"{{{names[0]!r}: 2.5}}, not a {type(found).__name__}."
            )
        values = {name: self._number(name, value) for name, value in (found or {}).items()}
        for name in values.keys() - {*names, *model.reported, *model.fixed}:
            raise unknown_name(f"estimate from {self.name!r}:", str(name), names)
        estimates = np.array([values.get(name, np.nan) for name in names])
        if not np.isfinite(estimates).any():
            raise NoEstimateError("The estimator gave no value.")
        return estimates

    def _number(self, name: str, value: object) -> float:
        try:
            return float(np.asarray(value, dtype=float).item())
        except (TypeError, ValueError):
            raise InputError(
                f"The estimator {self.name!r} must give one number for {name}, not {value!r}."
            ) from None
