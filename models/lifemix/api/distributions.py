"""What a model with known parameters says: its shape, and the tests it would give."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.api.inputs import ModelLike, read_model
from lifemix.api.options import choose_seed
from lifemix.errors import InputError
from lifemix.model.spec import Model
from lifemix.rows.schemes import SchemeLike, parse_scheme
from lifemix.rows.table import Data

if TYPE_CHECKING:
    from lifemix.results.distributions.distribution import Distribution
    from lifemix.results.prediction.questions import Asked

MAX_SIMULATED_UNITS = 20_000_000


def _known(
    model: ModelLike | None, fixed: Mapping[str, Any] | None, shared: Iterable[str]
) -> Model:
    if model is None:
        raise InputError("Name a model, as in --model weibull --fix shape=2 --fix scale=100.")
    known = read_model(model, fixed=fixed, shared=shared).without_priors()
    if known.free:
        raise InputError(
            f"Every parameter of {known} needs a value. Add "
            f"{' '.join(f'--fix {name}=VALUE' for name in known.free)}."
        )
    return known


def distribution(model: ModelLike, /, *, shared: Iterable[str] = (), **values: Any) -> Distribution:
    """A model with known values, under SciPy's method names.

    >>> distribution("lomax", alpha=3, theta=0.5).mean()
    """
    from lifemix.results.distributions.distribution import Distribution

    return Distribution(_known(model, values, shared))


def describe(
    model: ModelLike,
    fixed: Mapping[str, Any] | None = None,
    *,
    shared: Iterable[str] = (),
    at: Asked = None,
) -> dict[str, Any]:
    """Moments, quantiles, modes and the hazard's shape, with the curves at the times `at`."""
    from lifemix.results.prediction.questions import AGE, read_values

    times = list(read_values("at", at, AGE).values())
    return distribution(_known(model, fixed, shared)).describe(times or None)


def simulate(
    model: ModelLike,
    scheme: SchemeLike,
    fixed: Mapping[str, Any] | None = None,
    *,
    shared: Iterable[str] = (),
    labelled: bool = True,
    seed: int | None = None,
) -> Data:
    """One life test. Failures show their component unless `labelled` is false."""
    known, design, seed = _known(model, fixed, shared), parse_scheme(scheme), choose_seed(seed)
    if design.n > MAX_SIMULATED_UNITS:
        raise InputError(
            f"The scheme has {design.n:,} units, and at most {MAX_SIMULATED_UNITS:,} can be "
            "simulated. Lower n."
        )
    from lifemix.inference.simulation import simulate_tests

    rng = np.random.default_rng(seed)
    samples = simulate_tests(known, np.empty((1, 0)), design, rng, labelled)
    times = samples.observed.lower
    if not (times > 0).all() or not (known.has_immortals or np.isfinite(times).all()):
        raise InputError(
            "These values give lives too short or too long for a floating-point number. "
            "Check each --fix against `lifemix families`."
        )
    note = f"Simulated from {known} under {design}, seed {seed}."
    return samples.observed.data(0, samples.component, notes=(note,))
