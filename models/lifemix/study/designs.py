"""The tests that a study simulates: their schemes, their stresses and the use condition."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from lifemix.errors import InputError
from lifemix.model.designs import bound_to_scheme
from lifemix.model.spec import Model
from lifemix.reading.step_table import StepTable, read_steps
from lifemix.rows.schemes import Scheme, parse_scheme
from lifemix.study import keys
from lifemix.words import series

MAX_UNITS = 100_000  # in one sample; a block of samples is held whole


def read_step_table(record: Mapping[str, Any], folder: Path) -> StepTable | None:
    """The stress steps under `steps`: given inline, or as a path relative to the study file."""
    source, ramp = record.get("steps"), keys.flag(record, "ramp", False)
    if ramp and source is None:
        raise InputError('`ramp` says how to read a table of steps. Add steps = "FILE.csv".')
    return read_steps(folder / source if isinstance(source, str | PathLike) else source, ramp)


def read_schemes(
    record: Mapping[str, Any], own: Iterable[type[Scheme]], steps: StepTable | None, model: Model
) -> dict[str, tuple[Scheme, str]]:
    """Each scheme and its text, by name. The text is the name, unless a table gives another."""
    given = record.get("schemes", ())
    listed = given if isinstance(given, list | tuple) else [given]
    named = given.items() if isinstance(given, Mapping) else [(None, each) for each in listed]
    schemes: dict[str, tuple[Scheme, str]] = {}
    for name, each in named:
        scheme = parse_scheme(each, own)
        text = each if isinstance(each, str) else str(scheme)
        if scheme.n > MAX_UNITS:
            raise InputError(f"{text} has more than {MAX_UNITS:,} units, a study's limit. Lower n.")
        if (label := str(name or text)) in schemes:
            raise InputError(f"`schemes` lists {label!r} twice. Remove one.")
        schemes[label] = steps.under(scheme, model.effects.columns) if steps else scheme, text
    if not schemes:
        raise InputError(
            'The study has no scheme. Add schemes = ["type1(n=30,T=4)"] above the first table.'
        )
    return schemes


def bound_to_each(
    model: Model, schemes: Sequence[Scheme], record: Mapping[str, Any]
) -> list[Model]:
    """The model bound to each scheme, all at one reference condition, so that the truths agree."""
    stated = keys.condition(record, "reference")
    bound = [bound_to_scheme(model, scheme, None, "`reference`") for scheme in schemes]
    if not stated and all(each.effects.reference == bound[0].effects.reference for each in bound):
        return bound
    first = reversed(bound[0].effects.codings)
    reference = {c.variable.column: c.reference for c in first if c.reference is not None}
    if model.effects:
        stated = bound[0].effects.read_condition({**reference, **stated}, "`reference`")
    return [bound_to_scheme(model, scheme, stated, "`reference`") for scheme in schemes]


def use_condition(
    model: Model, record: Mapping[str, Any], quantities: Sequence[str]
) -> dict[str, float | str] | None:
    """The condition under `given`, at which the quantities hold."""
    given, effects = keys.condition(record, "given"), model.effects
    if given and not (effects and quantities):
        raise InputError(
            "`given` is the condition at which a model with `effects` gives its `quantities`. Add "
            "both, or remove `given`."
        )
    needed = dict.fromkeys(c.variable.column for c in effects.codings if not c.is_lot)
    if quantities and not needed.keys() <= given.keys():
        raise InputError(
            f"The quantities depend on {series(list(needed))}. Add given = "
            f"{{ {', '.join(f'{name} = VALUE' for name in needed)} }} above the first table."
        )
    return effects.read_condition(given, "`given`") if given else None


def require_placeable_priors(model: Model) -> None:
    """Refuse default priors at a distant reference: they are centred on the times observed."""
    if set(model.without_effects().prior_names) <= set(model.priors):
        return
    for coding in model.effects.codings:
        at, reach = coding.reference, coding.high - coding.low
        if isinstance(at, float) and not coding.low - reach / 2 <= at <= coding.high + reach / 2:
            raise InputError(
                f"The parameters hold at {coding.variable.column}={at:g}, far from the "
                f"{coding.low:g} to {coding.high:g} that a scheme tests, and default priors would "
                "not suit them there. Set `reference` among the conditions tested, with `given` "
                "for the quantities, or give each of the families' parameters a prior."
            )
