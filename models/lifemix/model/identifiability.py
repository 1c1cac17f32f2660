"""Check that the data can tell the terms of a model's effects apart."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.model.effects import Coefficient
from lifemix.model.histories import Histories
from lifemix.model.structure import Structure
from lifemix.rows.covariates import Covariate
from lifemix.words import series

# A unit column is collinear if its residual on the earlier columns is shorter than this.
_DEPENDENT = 1e-11
_ROUNDING = 1e-14  # relative, after a few operations
_MOST_HISTORIES = 2000  # rows, evenly spaced, whose histories are looked at
_FRACTIONS = np.arange(1, 9) / 8  # of a row's age, at which its mean stress so far is taken


def require_distinct(
    model: Structure,
    covariates: Mapping[str, Covariate],
    rows: Ints | None,
    ages: Floats | None,
    stated: Collection[str],
) -> None:
    """Refuse a constant or collinear term, unless its coefficient has a `stated` value or prior."""
    effects = model.effects
    for target, term in effects.terms:
        for coding in map(effects.coding, term.variables):
            if coding.levels is not None and len(coding.levels) < 2:
                raise _constant(f"{target} ~ {term}", f"is {coding.levels[0]!r} in every row", "")
        lots = [other for other in effects.terms_on(target) if other != term and other.is_lot]
        if (coding.levels and len(term.variables) == 1) and any(
            other.variables[0].column == coding.variable.column for other in lots
        ):
            raise InputError(f"{target} has {term} both as a factor and as lots. Keep one.")
    unknown = [c for c in effects.coefficients if not c.term.is_lot and c.name not in stated]
    design, histories = effects.design(covariates, rows), Histories.of(effects, covariates)
    if histories is not None and ages is not None:
        kept = np.flatnonzero(ages > 0)[:: 1 + ages.size // _MOST_HISTORIES]
        kept = np.tile(kept, _FRACTIONS.size)
        ages = ages[kept] * np.repeat(_FRACTIONS, kept.size // _FRACTIONS.size)
        design = [column[kept] for column in design]
        for place, column in _mean_design(histories.take(kept), ages).items():
            design[place] = column
        _require_unconfounded_shape(
            model, [c for c in unknown if c.column in histories.products], design, ages, stated
        )
    for targets in _equivalent_targets(model):
        together = [each for each in unknown if each.target in targets]
        if histories is not None or not _are_levels_of_one_factor(together):
            _require_independent(together, design)


def _are_levels_of_one_factor(coefficients: Sequence[Coefficient]) -> bool:
    """Whether they are just one factor's levels, which are independent and need no check."""
    terms = {(each.target, each.term) for each in coefficients}
    return len(terms) == 1 and all(len(c.product) == 1 and c.product[0][1] for c in coefficients)


def _mean_design(histories: Histories, ages: Floats) -> dict[int, Floats]:
    """The changing columns averaged over each life: to first order, their effect on exposure."""
    means = {place: np.zeros(ages.size) for place in histories.products}
    for time, design in histories.nodes(np.zeros(ages.size), ages):
        for place, column in design.items():
            means[place] += np.where(time > 0, time / ages * column, 0.0)
    return {place: np.round(column, 13) for place, column in means.items()}


def _require_unconfounded_shape(
    model: Structure,
    changing: Sequence[Coefficient],
    design: Sequence[Floats],
    ages: Floats,
    stated: Collection[str],
) -> None:
    """Refuse a power law on one ramp from zero, which is confounded with the family's shape."""
    for each in changing:
        column = design[each.column]
        if np.ptp(column) == 0 or abs(np.corrcoef(column, np.log(ages))[0, 1]) < 1 - _DEPENDENT:
            continue
        for j in model.mortal:
            free = [n for n in model.component_names[j] if n in model.free and n not in stated]
            if each.target in ("life", f"life{j + 1}") and len(free) > 1:
                raise InputError(
                    f"This profile cannot identify {each.name}: on a single ramp from zero it "
                    "stretches the ages exactly as the shape of the distribution does. Add units "
                    "on a ramp of another slope, or state the coefficient or the shape with --fix "
                    "or --prior."
                )


def _equivalent_targets(model: Structure) -> list[set[str]]:
    """Sets of targets that do the same to a component, and every other target alone."""
    found = [{target} for target in model.effects.targets]
    for j in model.mortal:
        pairs = zip(model.component_names[j], model.components[j].parameters, strict=True)
        timed = [name for name, own in pairs if own.has_time_unit]
        found.append({"life", f"life{j + 1}", *(timed if len(timed) == 1 else ())})
    return found


def _require_independent(coefficients: Sequence[Coefficient], design: Sequence[Floats]) -> None:
    """Refuse a constant column, or one collinear with earlier ones, by QR decomposition."""
    if not coefficients:
        return
    columns = np.array([design[each.column].ravel() for each in coefficients])
    for each, column in zip(coefficients, columns, strict=True):
        if np.ptp(column) <= _ROUNDING * np.abs(column).max():
            coding, level = each.product[0]
            is_plain = len(each.product) == 1 and level is None
            how = (
                f"is {coding.low:g} in every row, at every age seen"
                if is_plain
                else "never varies in these data"
            )
            raise _constant(each.name, how, f", or give {each.name} a value with --fix")
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)
    # Cross-products would square the small differences that a large offset leaves, and lose them.
    triangle = np.asarray(np.linalg.qr(columns.T, mode="r"))
    for last in range(1, len(coefficients)):
        if last >= len(triangle) or abs(triangle[last, last]) < _DEPENDENT:
            shares = np.linalg.solve(triangle[:last, :last], triangle[:last, last])
            others = [coefficients[int(i)].name for i in np.flatnonzero(np.abs(shares) > 1e-6)]
            raise InputError(
                f"{coefficients[last].name} is collinear with {series(others)}: in these data it "
                "follows exactly from "
                f"{'them' if len(others) > 1 else 'it'}, so their effects cannot be told apart. "
                "Leave one out of --effect, or give one a value with --fix."
            )


def _constant(name: str, how: str, further: str) -> InputError:
    return InputError(
        f"The term in {name} is constant: it {how}, so the data cannot show its effect. Leave it "
        f"out of --effect{further}."
    )
