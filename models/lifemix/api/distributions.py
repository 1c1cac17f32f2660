"""The calls for a model with known parameters: `distribution`, `describe` and `simulate`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.api.inputs import EffectTexts, Families, ModelLike, read_model
from lifemix.api.options import choose_seed
from lifemix.errors import InputError
from lifemix.model.designs import Stated, bound_at, bound_to_scheme
from lifemix.model.spec import Model
from lifemix.reading.step_table import read_steps
from lifemix.rows.schemes import SchemeLike, parse_scheme
from lifemix.rows.schemes.conditions import condition_text
from lifemix.rows.table import Data
from lifemix.words import quoted

if TYPE_CHECKING:
    from lifemix.distributions.distribution import Distribution
    from lifemix.number_lists import Asked

MAX_SIMULATED_UNITS = 20_000_000  # more would need several gigabytes


def _stated_model(
    model: ModelLike | None,
    fixed: Mapping[str, Any] | None,
    shared: Iterable[str],
    effects: EffectTexts,
    families: Families,
) -> Model:
    """The model that a call names, with its fixed values and without priors."""
    if model is None:
        raise InputError("Name a model, as in --model weibull --fix shape=2 --fix scale=100.")
    read = read_model(model, fixed=fixed, shared=shared, effects=effects, families=families)
    return read.without_priors()


def _require_values(model: Model) -> Model:
    """The model itself, once it is checked that every parameter has a value."""
    if unknown := [name for name in model.free if name not in model.effects.lots]:
        options = " ".join(f"--fix {quoted(f'{name}=VALUE')}" for name in unknown)
        raise InputError(f"Every parameter of {model} needs a value. Add {options}.")
    return model


def distribution(
    model: ModelLike,
    /,
    *,
    shared: Iterable[str] = (),
    families: Families = (),
    effects: EffectTexts = (),
    given: Stated = None,
    reference: Stated = None,
    **values: Any,
) -> Distribution:
    """Make a distribution from a model whose parameters are all known.

    Parameters
    ----------
    model : str, path or Model
        A formula, a paper's name, a TOML file or a `Model`.
    shared : list of str, optional
        Parameters that all components have in common.
    families : list, optional
        Families of your own: classes, instances, or the Python files that define them.
    effects : str or list of str, optional
        How columns of the data act on life, a weight or a shape, as in ``"life ~ log(load)"``.
    given : dict, optional
        With effects, the condition to describe.
    reference : dict, optional
        With effects, the condition at which the family's own parameters hold.
    **values
        The value of each parameter.

    Returns
    -------
    Distribution
        It has the methods of a frozen SciPy distribution, and some for hazards.

    Examples
    --------
    >>> import lifemix as lm
    >>> round(lm.distribution("lomax", alpha=3, theta=0.5).mean(), 6)
    1.0
    """
    return _distribution(_stated_model(model, values, shared, effects, families), given, reference)


def _distribution(model: Model, given: Stated, reference: Stated) -> Distribution:
    from lifemix.distributions.distribution import Distribution

    return Distribution(_require_values(bound_at(model, given, reference)))


def describe(
    model: ModelLike,
    fixed: Mapping[str, Any] | None = None,
    *,
    shared: Iterable[str] = (),
    at: Asked = None,
    families: Families = (),
    effects: EffectTexts = (),
    given: Stated = None,
    reference: Stated = None,
) -> dict[str, Any]:
    """Give the moments, quantiles, modes and shape of the hazard of a known model.

    Parameters
    ----------
    model : str, path or Model
        A formula, a paper's name, a TOML file or a `Model`.
    fixed : dict, optional
        The value of each parameter.
    at : float or list of float, optional
        Ages at which to read off the density, survival, hazard and mean residual life.
    shared : list of str, optional
        Parameters that all components have in common.
    families : list, optional
        Families of your own: classes, instances, or the Python files that define them.
    effects : str or list of str, optional
        How columns of the data act on life, a weight or a shape, as in ``"life ~ log(load)"``.
    given : dict, optional
        With effects, the condition to describe.
    reference : dict, optional
        With effects, the condition at which the family's own parameters hold.

    Returns
    -------
    dict
        What ``lifemix describe --json`` prints.

    Examples
    --------
    >>> import lifemix as lm
    >>> lm.describe("weibull", {"shape": 2, "scale": 100})["hazard_shape"]
    'rising'
    """
    from lifemix.number_lists import AGE, read_values

    times = list(read_values("at", at, AGE).values())
    known = _distribution(_stated_model(model, fixed, shared, effects, families), given, reference)
    record = known.describe(times or None)
    if condition := known.model.condition:
        note = f"These figures are for {condition_text(condition)}.{_reference_text(known.model)}"
        record["notes"].insert(0, note)
        record["parameters"] = dict(known.model.fixed)
        record |= {"given": dict(condition), "reference": known.model.effects.reference}
    return record


def _reference_text(model: Model) -> str:
    at = model.effects.reference
    return f" The parameters hold at {condition_text(at, digits=6)}." if at else ""


def simulate(
    model: ModelLike,
    scheme: SchemeLike,
    fixed: Mapping[str, Any] | None = None,
    *,
    shared: Iterable[str] = (),
    labelled: bool = True,
    seed: int | None = None,
    families: Families = (),
    effects: EffectTexts = (),
    reference: Stated = None,
    steps: Any = None,
    ramp: bool = False,
) -> Data:
    """Simulate one life test.

    Parameters
    ----------
    model : str, path or Model
        A formula, a paper's name, a TOML file or a `Model`.
    scheme : str or Scheme
        How the test is run, as in ``"type1(n=30,T=500)"``. With effects, each condition has its
        own, as in ``"type1(n=10,T=500) at load=2; type1(n=10,T=500) at load=4"``.
    fixed : dict, optional
        The true value of each parameter.
    labelled : bool, default True
        Whether each failure shows its component.
    seed : int, optional
        Makes the result repeatable. Without one, a new seed is drawn and kept in the result.
    shared : list of str, optional
        Parameters that all components have in common.
    families : list, optional
        Families of your own: classes, instances, or the Python files that define them.
    effects : str or list of str, optional
        How columns of the data act on life, a weight or a shape, as in ``"life ~ log(load)"``.
    reference : dict, optional
        The condition at which the family's own parameters hold. The default is the mean of the
        test's conditions, and the result's notes state it.
    steps : str, path, DataFrame or dict, optional
        A table of stress profiles, with ``start`` and the stresses that hold from that age on.
    ramp : bool, default False
        Whether the stresses move linearly from each row of `steps` to the next.

    Returns
    -------
    Data
        The failures and the survivors.

    Examples
    --------
    >>> import lifemix as lm
    >>> lm.simulate("weibull", "type2(n=40,R=30)", {"shape": 2, "scale": 100}, seed=1).failed
    30
    """
    stated = _stated_model(model, fixed, shared, effects, families)
    design, seed = parse_scheme(scheme), choose_seed(seed)
    if table := read_steps(steps, ramp):
        design = table.under(design, stated.effects.columns)
    if design.n > MAX_SIMULATED_UNITS:
        raise InputError(
            f"The scheme has {design.n:,} units, and at most {MAX_SIMULATED_UNITS:,} can be "
            "simulated. Lower n."
        )
    from lifemix.inference.simulation import simulate_tests, with_new_lots

    known = _require_values(bound_to_scheme(stated, design, reference))
    rng = np.random.default_rng(seed)
    theta = with_new_lots(known, np.zeros((1, len(known.free))), rng)
    samples = simulate_tests(known, theta, design, rng, labelled)
    times = samples.observed.lower
    if not (times > 0).all() or not (known.has_immortals or np.isfinite(times).all()):
        raise InputError(
            "These values give lives too short or too long for a floating-point number. "
            "Check each --fix against `lifemix families`."
        )
    note = f"Simulated from {known} under {design}, seed {seed}.{_reference_text(known)}"
    return samples.observed.data(0, samples.component, notes=(note,))
