"""Read a study file, and refuse a wrong one before any work is done."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from lifemix.errors import InputError, unknown_name
from lifemix.inference.contract import LEAST_REFITS, MAX_BOOTSTRAP, MAX_SEED, Options
from lifemix.inference.methods import METHODS, MLE_INTERVALS, POSTERIOR_INTERVALS, intervals_of
from lifemix.inference.summaries.losses import parse_loss
from lifemix.model.formula import FamilyLike
from lifemix.model.spec import Model
from lifemix.papers import PAPERS
from lifemix.rows.schemes import Scheme, parse_scheme
from lifemix.study.plan import Arm, Study
from lifemix.validation import interval_level, toml_file, whole_number

MAX_REPS = 1_000_000
MAX_UNITS = 100_000  # in one sample; a block of samples is held whole

_KEYS = (
    *("model", "fixed", "shared", "labelled", "schemes", "truths", "priors", "methods"),
    *("losses", "intervals", "level", "bootstrap", "reps", "seed"),
)
_METHODS = ("bayes", *METHODS)
_OWN_KEYS = ("schemes", "priors", "methods")  # what a truth may say for itself

Source = str | PathLike[str] | Mapping[str, Any]


def read_study(
    source: Source, reps: int | None = None, families: Iterable[FamilyLike] = ()
) -> Study:
    """The study in a TOML file, or in a mapping with the same keys."""
    if isinstance(source, Mapping):
        return _study("study", source, reps, families)
    return _study(Path(source).stem, toml_file(source, "study"), reps, families)


def _study(
    name: str, record: Mapping[str, Any], reps: int | None, families: Iterable[FamilyLike]
) -> Study:
    for key in record:
        if key not in _KEYS:
            raise unknown_name("key of a study", str(key), _KEYS)
    model = _model(record, families)
    options = _options(record)
    labelled = record.get("labelled", True)
    if not isinstance(labelled, bool):
        raise InputError(f"`labelled` must be true or false, without quotes, not {labelled!r}.")
    truths = record.get("truths")
    if not isinstance(truths, Mapping) or not truths:
        raise InputError(
            "The study has no true values. Add a table such as [truths.a] that gives "
            f"{', '.join(model.free)}."
        )
    priors = _prior_sets(record.get("priors"), model, {})
    arms: list[Arm] = []
    for truth_name, given in truths.items():
        if not isinstance(given, Mapping):
            raise InputError("Name each truth: write [truths.a], and its values below that.")
        with _within(f"truth {truth_name!r}"):
            truth = _truth(given, model)
            own_priors = (
                _prior_sets(given["priors"], model, priors) if "priors" in given else priors
            )
        said = {**record, **given}
        for text, scheme in _schemes(said).items():
            for method in _methods(said):
                offered = intervals_of(method)
                asked = replace(
                    options, intervals=tuple(i for i in options.intervals if i in offered)
                )
                arm = Arm(scheme, text, truth_name, truth, None, model, method, asked, labelled)
                if method == "mle":
                    arms.append(replace(arm, options=replace(asked, losses=())))
                else:
                    arms += [replace(arm, prior_name=n, model=m) for n, m in own_priors.items()]
    _require_a_method_for(options.intervals, arms)
    count = whole_number(record.get("reps", 1000) if reps is None else reps, "`reps`", 2, MAX_REPS)
    return Study(name, model, tuple(arms), count, options.seed, options.level)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In {place}: {error}") from None


def _model(record: Mapping[str, Any], families: Iterable[FamilyLike]) -> Model:
    formula = record.get("model")
    if not isinstance(formula, str):
        raise InputError('The study needs a model in quotes, such as model = "weibull+weibull".')
    shared = _texts(record, "shared", '["shape"]')
    if formula in PAPERS:
        model = PAPERS[formula].model().without_priors().replace(None, record.get("fixed"), shared)
    else:
        model = Model(formula, None, record.get("fixed"), shared, families=families)
    if not model.free:
        raise InputError("Every parameter is fixed, so there is nothing to estimate. Free one.")
    return model


def _options(record: Mapping[str, Any]) -> Options:
    losses = _texts(record, "losses", '["se", "linex(0.5)"]') or ("se",)
    for loss in losses:
        parse_loss(loss)
    intervals = _texts(record, "intervals", '["wald", "hdi"]')
    known = (*MLE_INTERVALS, *POSTERIOR_INTERVALS)
    for interval in intervals:
        if interval not in known:
            raise unknown_name("interval", interval, known)
    level = interval_level(record.get("level", 0.95), "`level`")
    seed = whole_number(record.get("seed", 0), "`seed`", 0, MAX_SEED)
    bootstrap = whole_number(
        record.get("bootstrap", 200), "`bootstrap`", LEAST_REFITS, MAX_BOOTSTRAP
    )
    return Options(level, losses, intervals, seed, bootstrap=bootstrap)


def _texts(record: Mapping[str, Any], key: str, example: str) -> tuple[str, ...]:
    given = record.get(key, ())
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"`{key}` must be a list of names in quotes, such as {key} = {example}.")
    for text in texts:
        if texts.count(text) > 1:
            raise InputError(f"`{key}` lists {text!r} twice. Remove one.")
    return tuple(texts)


def _schemes(record: Mapping[str, Any]) -> dict[str, Scheme]:
    example = '["type1(n=30,T=4)"]'
    schemes = {text: parse_scheme(text) for text in _texts(record, "schemes", example)}
    if not schemes:
        raise InputError(f"The study has no scheme. Add schemes = {example} above the first table.")
    for text, scheme in schemes.items():
        if scheme.n > MAX_UNITS:
            raise InputError(f"{text} has more than {MAX_UNITS:,} units, a study's limit. Lower n.")
    return schemes


def _methods(record: Mapping[str, Any]) -> tuple[str, ...]:
    methods = _texts(record, "methods", '["mle", "bayes"]')
    if not methods:
        raise InputError('The study has no method. Add methods = ["mle", "bayes"] near the top.')
    for method in methods:
        if method not in _METHODS:
            raise unknown_name("method", method, _METHODS)
    return methods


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
    if missing := [name for name in model.free if name not in known]:
        raise InputError(f"There is no value for {', '.join(missing)}. Give every unknown one.")
    return {name: known[name] for name in model.free}


def _prior_sets(given: object, model: Model, named: Mapping[str, Model]) -> dict[str, Model]:
    """Tables of priors, or a list that picks from `named` and from the paper's own sets."""
    paper = PAPERS.get(model.name or "")
    if not given:
        given = ["informative"] if paper else {"default": {}}
    if isinstance(given, Mapping):
        return {name: _with_priors(model, name, priors) for name, priors in given.items()}
    offered = paper.priors if paper else {}
    chosen = {}
    for name in _texts({"priors": given}, "priors", '["informative"]'):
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
    with _within(f"priors {name!r}"):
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
