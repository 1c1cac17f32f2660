"""Turn the arguments of a call into its `Data` and its `Model`."""

import difflib
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeAlias

from lifemix.api.options import as_list, names
from lifemix.errors import InputError, unknown_name
from lifemix.families import FAMILIES
from lifemix.model.effect_syntax import parse_effect
from lifemix.model.formula import FamilyLike, Formula
from lifemix.model.matching import default_model
from lifemix.model.settings import apart_from_life
from lifemix.model.spec import Model
from lifemix.papers import PAPERS
from lifemix.papers.paper import Paper
from lifemix.reading.read import read
from lifemix.reading.step_table import unused_stresses
from lifemix.rows.covariates import changing
from lifemix.rows.table import Data

ModelLike: TypeAlias = Model | Formula | os.PathLike[str]
Families: TypeAlias = Iterable[FamilyLike | str | os.PathLike[str]]
EffectTexts: TypeAlias = str | Iterable[str] | None


def read_model(
    model: ModelLike,
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    shared: Iterable[str] = (),
    prior_set: str | None = None,
    effects: EffectTexts = (),
    families: Families = (),
) -> Model:
    """The model from a formula, paper's name, TOML file or `Model`, with the settings applied."""
    if is_auto(model):
        raise InputError(
            "--model auto chooses a model for data, which only `fit` does. Name one here, such "
            "as weibull+weibull."
        )
    own = read_families(families)
    if isinstance(priors, str) and prior_set is None:
        priors, prior_set = None, priors
    paper = _find_paper(model, own)
    if paper is not None:
        model = paper.model() if prior_set is None else paper.model(priors=prior_set)
    elif prior_set is not None:
        raise InputError(
            f"--priors {prior_set} chooses among a paper's priors, so --model must be one of: "
            f'{", ".join(PAPERS)}. For a prior of your own, write --prior "NAME=PRIOR".'
        )
    elif isinstance(model, os.PathLike) or (isinstance(model, str) and names_a_file(model)):
        model = Model.from_toml(model, own)
    if not isinstance(model, Model):
        model = Model(model, priors, fixed, shared, families=own, effects=effects)
    elif priors or fixed or shared or effects:
        model = model.replace(priors, fixed, shared, effects)
    if model.effects.shares_life and "life" not in model.effects.targets:
        raise InputError(
            "--share life gives the components the same effects on life, but there are none. Add "
            'one, as in --effect "life ~ log(load)", or leave out --share life.'
        )
    return model


def for_new_data(model: Model) -> Model:
    """The model without the levels and reference condition that earlier data gave its effects."""
    return model.with_effects(model.effects.as_typed) if model.effects else model


def is_auto(model: object) -> bool:
    return isinstance(model, str) and model.strip().lower() == "auto"


def read_families(families: Families | None) -> tuple[Any, ...]:
    """A user's own families: classes, instances, or the Python files that hold them."""
    found: list[Any] = []
    for each in as_list(families):
        if isinstance(each, str | os.PathLike):
            from lifemix.families.files import load_families

            found += load_families([each])
        else:
            found.append(each)
    return tuple(found)


def effect_columns(effects: EffectTexts, models: Iterable[Model | str] = ()) -> list[str]:
    """The data columns that `effects` use, and then those that the effects of `models` use."""
    terms = (term for text in names(effects, "--effect") for term in parse_effect(text)[1])
    columns = [each.column for term in terms for each in term.variables]
    columns += [name for each in models if isinstance(each, Model) for name in each.effects.columns]
    return list(dict.fromkeys(columns))


def auto_settings(
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    shared: Iterable[str] = (),
    prior_set: str | None = None,
    effects: EffectTexts = (),
    families: Families = (),
) -> Callable[[Model], Model] | None:
    """A function that gives each candidate of `--model auto` these settings, or None if none.

    Only effects on life suit every candidate, so any other setting is refused.
    """
    (others, shares_life), texts = apart_from_life(shared or ()), names(effects, "--effect")
    said = {"--prior": priors, "--fix": fixed, "--share": others, "--priors": prior_set}
    said |= {f'--effect "{text}"': parse_effect(text)[0] != "life" for text in texts}
    for option, value in said.items():
        if value:
            raise InputError(
                f"{option} speaks of one model's parameters, and --model auto tries many models. "
                "Run --model auto without it, and then name the model that it chose."
            )
    own = read_families(families)
    if not (texts or own or shares_life):
        return None
    life = ["life"] * shares_life
    return lambda model: read_model(model.formula, shared=life, effects=texts, families=own)


def read_rows(data: Any, options: Mapping[str, Any], columns: Collection[str] = ()) -> Data:
    """Read the data, and keep as covariates the `columns` that the model's effects need."""
    wanted = [*names(options.get("covariates"), "covariates"), *columns]
    if isinstance(data, Data):
        wanted = [name for name in wanted if name not in data.covariates]
    rows = read(data, **{**options, **({"covariates": wanted} if wanted else {})})
    if (stepped := changing(rows.covariates)) and not stepped.keys() & {*columns}:
        raise unused_stresses(stepped)
    return rows


def read_inputs(
    data: Any, data_options: Mapping[str, Any], model: ModelLike | None, **settings: Any
) -> tuple[Data, Model]:
    """The data and the model of a call. The model is checked first, since reading may be slow."""
    if model is None:
        rows = read_rows(data, data_options, effect_columns(settings.get("effects")))
        return rows, read_model(default_model(rows).formula, **settings)
    chosen = for_new_data(read_model(model, **settings))
    return read_rows(data, data_options, chosen.effects.columns), chosen


def _find_paper(model: ModelLike, own: Iterable[Any]) -> Paper | None:
    """The paper that `model` names, unless one of the user's `own` families has that name."""
    if not isinstance(model, str) or names_a_file(model):
        return None
    if any(getattr(family, "name", "") == model.strip() for family in own):
        return None
    name = model.strip().lower().replace("-", "_")
    if name in PAPERS or "+" in name or "*" in name:
        return PAPERS.get(name)
    if set(difflib.get_close_matches(name, [*FAMILIES, *PAPERS], n=1)) & set(PAPERS):
        raise unknown_name("paper", model, PAPERS)
    return None


def names_a_file(text: str) -> bool:
    return text.lower().endswith(".toml") or "/" in text or os.sep in text
