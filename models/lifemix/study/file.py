"""Read a study file, and refuse a wrong one before any work is done."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from lifemix.errors import InputError, unknown_name
from lifemix.inference.contract import LEAST_REFITS, MAX_BOOTSTRAP, MAX_SEED, Options
from lifemix.inference.methods import (
    METHODS,
    MLE_INTERVALS,
    POSTERIOR_INTERVALS,
    SAMPLERS,
    intervals_of,
)
from lifemix.inference.quantities import parse_quantity
from lifemix.inference.summaries.losses import parse_loss
from lifemix.model.formula import FamilyLike
from lifemix.model.spec import Model
from lifemix.papers import PAPERS
from lifemix.rows.schemes import Scheme
from lifemix.study import keys
from lifemix.study.designs import (
    bound_to_each,
    read_schemes,
    require_placeable_priors,
    use_condition,
)
from lifemix.study.plan import Arm, Study
from lifemix.study.truths import true_quantities
from lifemix.validation import interval_level, toml_file, whole_number

MAX_REPS = 1_000_000

_KEYS = (
    *("model", "fixed", "shared", "labelled", "schemes", "truths", "priors", "methods"),
    *("losses", "intervals", "level", "bootstrap", "reps", "seed"),
    *("quantities", "effects", "given", "reference"),
)
_METHODS = ("bayes", *METHODS)
_OWN_KEYS = ("schemes", "priors", "methods")  # what a truth may say for itself

Source = str | PathLike[str] | Mapping[str, Any]


def read_study(
    source: Source,
    reps: int | None = None,
    families: Iterable[FamilyLike] = (),
    schemes: Iterable[type[Scheme]] = (),
) -> Study:
    """The study in a TOML file, or in a mapping with the same keys."""
    own = tuple(families), tuple(schemes)
    if isinstance(source, Mapping):
        return _study("study", source, reps, *own)
    return _study(Path(source).stem, toml_file(source, "study"), reps, *own)


def _study(
    name: str,
    record: Mapping[str, Any],
    reps: int | None,
    families: Iterable[FamilyLike],
    own_schemes: Iterable[type[Scheme]],
) -> Study:
    for key in record:
        if key in ("family", "families"):
            raise InputError("A study file names no code to run. Give it as --family FILE.py.")
        if key not in _KEYS:
            raise unknown_name("key of a study", str(key), _KEYS)
    model, options = _model(record, families), _options(record)
    labelled = record.get("labelled", True)
    if not isinstance(labelled, bool):
        raise InputError(f"`labelled` must be true or false, without quotes, not {labelled!r}.")
    truths = _truths(record, model)
    cells = [
        (truth, label, scheme, text)
        for truth, given in truths.items()
        for label, (scheme, text) in read_schemes({**record, **given}, own_schemes).items()
    ]
    models = bound_to_each(model, [cell[2] for cell in cells], record)
    arms: list[Arm] = []
    for (truth_name, label, scheme, text), bound in zip(cells, models, strict=True):
        given, priors = truths[truth_name], _prior_sets(record.get("priors"), bound, {})
        with keys.within(f"truth {truth_name!r}"):
            truth = _truth(given, bound)
            priors = _prior_sets(given["priors"], bound, priors) if "priors" in given else priors
        asked = replace(options, given=use_condition(bound, record, options.quantities))
        arm = Arm(scheme, label, truth_name, truth, None, bound, "mle", asked, labelled, text)
        _require_finite_quantities(arm)
        for method in _methods({**record, **given}, bound):
            arms += _arms_of(method, arm, priors)
    _require_a_method_for(options.intervals, arms)
    count = whole_number(record.get("reps", 1000) if reps is None else reps, "`reps`", 2, MAX_REPS)
    return Study(name, models[0], tuple(arms), count, options.seed, options.level)


def _arms_of(method: str, arm: Arm, priors: Mapping[str, Model]) -> list[Arm]:
    offered = tuple(each for each in arm.options.intervals if each in intervals_of(method))
    arm = replace(arm, method=method, options=replace(arm.options, intervals=offered))
    if method == "mle":
        return [replace(arm, options=replace(arm.options, losses=()))]
    for model in priors.values():
        require_placeable_priors(model)
    return [replace(arm, prior_name=name, model=model) for name, model in priors.items()]


def _model(record: Mapping[str, Any], families: Iterable[FamilyLike]) -> Model:
    formula = record.get("model")
    if not isinstance(formula, str):
        raise InputError('The study needs a model in quotes, such as model = "weibull+weibull".')
    shared = keys.texts(record, "shared", '["shape"]')
    effects, fixed = keys.texts(record, "effects", '["life ~ log(load)"]'), record.get("fixed")
    if formula in PAPERS and formula not in (getattr(each, "name", None) for each in families):
        model = PAPERS[formula].model().without_priors().replace(None, fixed, shared, effects)
    else:
        model = Model(formula, None, fixed, shared, families=families, effects=effects)
    if not (model.free or model.effects):
        raise InputError("Every parameter is fixed, so there is nothing to estimate. Free one.")
    return model


def _options(record: Mapping[str, Any]) -> Options:
    losses = keys.texts(record, "losses", '["se", "linex(0.5)"]') or ("se",)
    for loss in losses:
        parse_loss(loss)
    intervals = keys.texts(record, "intervals", '["wald", "hdi"]')
    known = (*MLE_INTERVALS, *POSTERIOR_INTERVALS)
    for interval in intervals:
        if interval not in known:
            raise unknown_name("interval", interval, known)
    level = interval_level(record.get("level", 0.95), "`level`")
    seed = whole_number(record.get("seed", 0), "`seed`", 0, MAX_SEED)
    bootstrap = whole_number(
        record.get("bootstrap", 200), "`bootstrap`", LEAST_REFITS, MAX_BOOTSTRAP
    )
    quantities = keys.texts(record, "quantities", '["reliability(8)", "mean_life"]')
    for quantity in quantities:
        parse_quantity(quantity)
    return Options(level, losses, intervals, seed, bootstrap=bootstrap, quantities=quantities)


def _methods(record: Mapping[str, Any], model: Model) -> tuple[str, ...]:
    methods = keys.texts(record, "methods", '["mle", "bayes"]')
    if not methods:
        raise InputError('The study has no method. Add methods = ["mle", "bayes"] near the top.')
    for method in methods:
        if method not in _METHODS:
            raise unknown_name("method", method, _METHODS)
        if model.effects.has_lots and method not in SAMPLERS:
            raise InputError(
                f'Random lots need a sampler, and {method} is none. Write methods = ["nuts"], or '
                "give each lot a coefficient of its own with factor(COLUMN)."
            )
    return methods


def _truths(record: Mapping[str, Any], model: Model) -> Mapping[str, Mapping[str, Any]]:
    truths = record.get("truths")
    if not isinstance(truths, Mapping) or not truths:
        raise InputError(
            "The study has no true values. Add a table such as [truths.a] that gives "
            f"{', '.join([*model.free, *model.effects.stems])}."
        )
    if not all(isinstance(given, Mapping) for given in truths.values()):
        raise InputError("Name each truth: write [truths.a], and its values below that.")
    return truths


def _require_finite_quantities(arm: Arm) -> None:
    for text, value in zip(arm.options.quantities, true_quantities(arm)[0], strict=True):
        if not math.isfinite(value):
            raise InputError(
                f"In truth {arm.truth_name!r}, {text} has no finite value to estimate: some units "
                "never fail, the tail is too long, or none reaches that age. Ask for a reliability "
                "or an earlier B-life."
            )


def _truth(given: Mapping[str, Any], model: Model) -> dict[str, float]:
    values = {name: value for name, value in given.items() if name not in _OWN_KEYS}
    if misplaced := [name for name in values if name in _KEYS]:
        raise InputError(f"`{misplaced[0]}` is for the whole study. Move it above the first table.")
    known = model.replace(fixed=values).fixed
    for name, value in model.fixed.items():
        if not math.isclose(known[name], value):
            raise InputError(
                f"{name} is {known[name]:g}, but the model fixes it at {value:g}. Leave it out of "
                "the truth, or change `fixed`."
            )
    unknown = [name for name in model.free if name not in model.effects.lots]
    if not unknown:
        raise InputError("Every parameter is fixed, so there is nothing to estimate. Free one.")
    if missing := [name for name in unknown if name not in known]:
        quoted = ", with a coefficient's name in quotes" * any(":" in name for name in missing)
        raise InputError(
            f"There is no value for {', '.join(missing)}. Give every unknown one{quoted}."
        )
    return {name: known[name] for name in unknown}


def _prior_sets(given: object, model: Model, named: Mapping[str, Model]) -> dict[str, Model]:
    """Tables of priors, or a list that picks from `named` and from the paper's own sets."""
    paper = PAPERS.get(model.name or "")
    if not given:
        given = ["informative"] if paper else {"default": {}}
    if isinstance(given, Mapping):
        return {name: _with_priors(model, name, priors) for name, priors in given.items()}
    offered = paper.priors if paper else {}
    chosen = {}
    for name in keys.texts({"priors": given}, "priors", '["informative"]'):
        if name in named:
            chosen[name] = named[name]
        elif name in offered:
            kept = {key: text for key, text in offered[name].items() if key not in model.fixed}
            chosen[name] = _with_priors(model, name, kept)
        else:
            raise unknown_name("set of priors", name, {**named, **offered})
    return chosen


def _with_priors(model: Model, name: str, priors: object) -> Model:
    if not isinstance(priors, Mapping):
        raise InputError("Name each set of priors: write [priors.informative], and them below it.")
    with keys.within(f"priors {name!r}"):
        for key in priors:
            if key in model.fixed:
                raise InputError(f"{key} is fixed, so it cannot have a prior. Remove one of them.")
            if key in _KEYS:
                raise InputError(f"`{key}` is for the whole study. Move it above the first table.")
        return model.replace(priors=priors)


def _require_a_method_for(intervals: Iterable[str], arms: list[Arm]) -> None:
    for interval in intervals:
        if not any(interval in arm.options.intervals for arm in arms):
            able = ", ".join(method for method in _METHODS if interval in intervals_of(method))
            raise InputError(
                f"None of the study's methods gives the interval {interval}. Remove it, or add "
                f"one of these methods: {able}."
            )
