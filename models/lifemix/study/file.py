"""Read a study file, and refuse a wrong one before any work is done."""

import math
from collections.abc import Collection, Iterable, Mapping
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
from lifemix.inference.own_loss import Loss
from lifemix.inference.quantities import parse_quantity
from lifemix.inference.summaries.losses import read_losses, require_usable
from lifemix.model.formula import FamilyLike
from lifemix.model.spec import Model
from lifemix.papers import PAPERS
from lifemix.rows.schemes import Scheme
from lifemix.study import keys
from lifemix.study.designs import (
    bound_to_each,
    read_schemes,
    read_step_table,
    require_placeable_priors,
    use_condition,
)
from lifemix.study.estimators import Estimator, EstimatorFunction
from lifemix.study.samples import true_quantities
from lifemix.study.specification import Arm, Study
from lifemix.validation import interval_level, toml_file, whole_number

MAX_REPS = 1_000_000  # every estimate is held in memory

_KEYS = (
    *("model", "fixed", "shared", "labelled", "schemes", "truths", "priors", "methods"),
    *("losses", "intervals", "level", "bootstrap", "reps", "seed"),
    *("quantities", "effects", "given", "reference", "steps", "ramp"),
)
_METHODS = ("bayes", *METHODS)
_METHODS_EXAMPLE = '["mle", "bayes"]'
_OWN_KEYS = ("schemes", "priors", "methods")  # what a truth may say for itself

Source = str | PathLike[str] | Mapping[str, Any]


def read_study(
    source: Source,
    reps: int | None = None,
    families: Iterable[FamilyLike] = (),
    schemes: Iterable[type[Scheme]] = (),
    losses: Iterable[Loss] = (),
    estimators: Mapping[str, EstimatorFunction] | None = None,
) -> Study:
    """The study in a TOML file, or in a mapping with the same keys."""
    name, folder, record = "study", Path(), source
    if not isinstance(record, Mapping):
        name, folder, record = Path(record).stem, Path(record).parent, toml_file(record, "study")
    for key in record:
        if key in ("family", "families"):
            raise InputError("A study file names no code to run. Give it as --family FILE.py.")
        if key not in _KEYS:
            raise unknown_name("key of a study", str(key), _KEYS)
    model, options = _model(record, tuple(families)), _options(record, losses)
    labelled, own_schemes = keys.flag(record, "labelled", True), tuple(schemes)
    steps, own_methods = read_step_table(record, folder), _estimators(estimators)
    truths = _truths(record, model)
    parts = [record, *truths.values()]
    listed = {method for part in parts for method in keys.texts(part, "methods", _METHODS_EXAMPLE)}
    unlisted = [method for method in own_methods if method not in listed]
    cells = []
    for truth_name, given in truths.items():
        named = read_schemes({**record, **given}, own_schemes, steps, model)
        cells += [(truth_name, label, scheme, text) for label, (scheme, text) in named.items()]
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
        for method in _methods({**record, **given}, bound, own_methods, unlisted):
            arms += _arms_of(replace(arm, method=method, estimator=own_methods.get(method)), priors)
    _require_a_method_for(options, arms)
    count = read_reps(record.get("reps", 1000) if reps is None else reps)
    return Study(name, models[0], tuple(arms), count, options.seed, options.level)


def read_reps(reps: object) -> int:
    return whole_number(reps, "`reps`", 2, MAX_REPS)


def _arms_of(arm: Arm, priors: Mapping[str, Model]) -> list[Arm]:
    """One arm for each set of priors, with only the losses and intervals that its method has."""
    asked, offered = arm.options, () if arm.estimator else intervals_of(arm.method)
    intervals = tuple(each for each in asked.intervals if each in offered)
    refused = [loss.name for loss in asked.own_losses if not _can_take(arm.method, loss)]
    losses = tuple(name for name in asked.losses if name not in refused) or ("se",)
    own = tuple(loss for loss in asked.own_losses if loss.name not in refused)
    if arm.estimator or arm.method == "mle":
        losses, own = (), ()
    arm = replace(arm, options=replace(asked, intervals=intervals, losses=losses, own_losses=own))
    if arm.method == "mle":
        return [arm]
    if arm.estimator and len(priors) == 1:  # it may well ignore them, so they go unnamed
        return [replace(arm, model=model) for model in priors.values()]
    for model in () if arm.estimator else priors.values():
        require_placeable_priors(model)
    return [replace(arm, prior_name=name, model=model) for name, model in priors.items()]


def _can_take(method: str, loss: Loss) -> bool:
    try:
        require_usable([loss], method)
    except InputError:
        return False
    return True


def _estimators(given: object) -> dict[str, Estimator]:
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and name and callable(function) for name, function in given.items()
    ):
        raise InputError('`estimators` maps names to functions, as in {"moments": moments}.')
    for name in (name for name in given if name in _METHODS):
        raise InputError(f"lifemix has a method called {name}. Give your estimator another name.")
    return {str(name): Estimator(str(name), function) for name, function in given.items()}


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


def _losses(
    record: Mapping[str, Any], own: Iterable[Loss]
) -> tuple[tuple[str, ...], tuple[Loss, ...]]:
    """The names of all the losses, and the user's own `Loss` objects. Unlisted ones come last."""
    given = record.get("losses", ())
    listed = given if isinstance(given, list | tuple) else [given]
    extra = [own] if isinstance(own, Loss) else list(own)
    if not all(isinstance(each, Loss) for each in extra):
        raise InputError("The keyword `losses` takes Loss objects. List the others in the study.")
    names = [each.name if isinstance(each, Loss) else each for each in listed]
    texts = keys.texts({"losses": names}, "losses", '["se", "linex(0.5)"]') or ("se",)
    objects = [each for each in (*listed, *extra) if isinstance(each, Loss)]
    by_name = {each.name: each for each in objects}
    return read_losses([*(by_name.get(text, text) for text in texts), *objects], ())


def _options(record: Mapping[str, Any], own_losses: Iterable[Loss]) -> Options:
    losses, own = _losses(record, own_losses)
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
    return Options(
        level, losses, intervals, seed, bootstrap=bootstrap, quantities=quantities, own_losses=own
    )


def _methods(
    record: Mapping[str, Any], model: Model, own: Collection[str], unlisted: Iterable[str]
) -> tuple[str, ...]:
    methods = (*keys.texts(record, "methods", _METHODS_EXAMPLE), *unlisted)
    if not methods:
        raise InputError(f"The study has no method. Add methods = {_METHODS_EXAMPLE} near the top.")
    for method in (method for method in methods if method not in own):
        if method not in _METHODS:
            raise unknown_name("method", method, (*_METHODS, *own))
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
    """The true value of each free parameter, from one `[truths.NAME]` table."""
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
    """The model under each set of priors: given as tables, or picked from `named` or the paper."""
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


def _require_a_method_for(options: Options, arms: list[Arm]) -> None:
    """Refuse an interval, or a loss of the user's own, that would appear in no result."""
    for loss in options.own_losses:
        if not any(loss.name in arm.options.losses for arm in arms):
            for arm in arms:
                require_usable([loss], arm.method)
            raise InputError(
                f'The loss {loss.name!r} needs a posterior. Add "bayes" to the methods.'
            )
    for interval in options.intervals:
        if not any(interval in arm.options.intervals for arm in arms):
            able = ", ".join(method for method in _METHODS if interval in intervals_of(method))
            raise InputError(
                f"None of the study's methods gives the interval {interval}. Remove it, or add "
                f"one of these methods: {able}."
            )
