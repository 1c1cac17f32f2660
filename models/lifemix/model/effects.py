"""A model's effects: which terms act on what, and their coefficients once data are seen."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError, unknown_name
from lifemix.families import Parameter
from lifemix.model.codings import Coding
from lifemix.model.effect_syntax import Term, Variable
from lifemix.rows.covariates import Covariate, changing
from lifemix.rows.profiles import UseProfile
from lifemix.words import quoted, series

# A column of the design: a product of variables, each as its number or as a flag for one level.
Product = tuple[tuple[Coding, str | None], ...]
Condition = Mapping[str, float | str]
Dot = Callable[[list[Any], list[Any]], Any]

MOST_COEFFICIENTS = 600  # room for the largest factor and further terms


@dataclass(frozen=True)
class Coefficient:
    """The coefficient of one column of the design matrix, in one target's linear predictor."""

    name: str
    target: str  # life, life2, p1, or a positive parameter
    term: Term
    product: Product
    column: int  # its place in the design, which coefficients of other targets may share

    @property
    def sd_name(self) -> str | None:
        """The name of the sd between lots, if this coefficient is one lot's random effect."""
        return f"{self.target}:sd({self.term.variables[0]})" if self.term.is_lot else None

    @property
    def spread(self) -> float:
        """The sd of its column. Priors and searches scale the coefficient by it."""
        return math.prod(coding.spread for coding, _ in self.product)

    @property
    def suffix(self) -> str:
        """The name without its target: `log(load)` in `life2:log(load)`."""
        return self.name.partition(":")[2]


@dataclass(frozen=True)
class Effects:
    """The effects of a model. It is false if there are none.

    Binding it to data gives each variable a `Coding`, and only then does it have coefficients.
    """

    terms: tuple[tuple[str, Term], ...] = ()  # each with its target
    shares_life: bool = False
    codings: tuple[Coding, ...] = ()
    as_typed: tuple[str, ...] = field(default=(), compare=False)  # `texts` fit only this formula

    def __bool__(self) -> bool:
        return bool(self.terms)

    @property
    def is_bound(self) -> bool:
        return bool(self.codings) or not self

    def require_bound(self) -> None:
        if not self.is_bound:
            raise InputError("Effects need the data's levels and ranges. Use model.placed(data).")

    @cached_property
    def targets(self) -> tuple[str, ...]:
        """What the effects act on: `life`, `life2`, a weight or a family's parameter."""
        return tuple(dict.fromkeys(target for target, _ in self.terms))

    def terms_on(self, target: str) -> tuple[Term, ...]:
        return tuple(term for own, term in self.terms if own == target)

    @property
    def texts(self) -> tuple[str, ...]:
        """The effects as text, one for each target, which `read_effects` would read back."""
        return tuple(f"{t} ~ {' + '.join(x.text for x in self.terms_on(t))}" for t in self.targets)

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(each for _, term in self.terms for each in term.variables))

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the data that the effects read."""
        return tuple(dict.fromkeys(variable.column for variable in self.variables))

    @property
    def has_lots(self) -> bool:
        return any(term.is_lot for _, term in self.terms)

    def could_name(self, name: str) -> bool:
        """Whether `name` may be that of a coefficient, whatever levels the data will have."""
        stem = plain_name(re.sub(r"\[.*?\](?=:|$)", "", name))
        return stem in map(plain_name, self.stems)

    @property
    def stems(self) -> list[str]:
        """The names of the coefficients and of the lots' sds, without any factor's level."""
        return [
            f"{target}:sd({term.variables[0]})" if term.is_lot else f"{target}:{term}"
            for target, term in self.terms
        ]

    # With data

    def bound_to(
        self,
        covariates: Mapping[str, Covariate],
        count: Any,
        rows: Ints | None,
        ages: Floats | None = None,
    ) -> Effects:
        """A copy with each variable coded from its column. A changing one counts up to `ages`."""
        codings = []
        for variable in self.variables:
            column = column_of(covariates, variable.column)
            if column.profiles is None:
                codings.append(Coding.of(variable, column, count, rows))
            else:
                self._require_only_life(variable.column)
                assert ages is not None
                codings.append(Coding.of_changing(variable, column, count, ages))
        return replace(self, codings=tuple(codings))

    def _require_only_life(self, column: str) -> None:
        """Refuse a column that changes with time, if it makes lots or acts on anything but life."""
        for target, term in self.terms:
            is_used = any(variable.column == column for variable in term.variables)
            if is_used and (term.is_lot or not is_life(target)):
                fixed = "lot" if term.is_lot else target
                raise InputError(
                    f"{column} changes during a unit's life, but the effect {target} ~ {term} "
                    f"uses it for the unit's {fixed}, which cannot change. Use {column} only in "
                    f'an effect on life, as in --effect "life ~ {Variable(column)}".'
                )

    def centred_at(self, reference: Mapping[str, Any], option: str = "--reference") -> Effects:
        """A copy centred on the stated reference condition. Factors keep their baselines."""
        baselines = {
            c.variable.column: c.reference for c in self.codings if c.levels and c.reference
        }
        stated = self.read_condition({**baselines, **reference}, option)
        codings = []
        for coding in self.codings:
            value = stated.get(coding.variable.column)
            if coding.levels is None and value is not None:
                coding = replace(coding, centre=float(coding.transformed(float(value))))
            elif value is not None and coding.read(value) != coding.reference:
                raise InputError(
                    f"The reference condition cannot have {coding.variable.column} at {value!r}: a "
                    "factor is measured from its first level, and lots from their mean. Omit it."
                )
            codings.append(coding)
        return replace(self, codings=tuple(codings))

    def coding(self, variable: Variable) -> Coding:
        return self.codings[self.variables.index(variable)]

    @cached_property
    def coefficients(self) -> tuple[Coefficient, ...]:
        """All the coefficients, among which is each lot's own shift. Empty until bound."""
        found: list[Coefficient] = []
        places: dict[Product, int] = {}
        for target, term in self.terms if self.codings else ():
            for product in self._products(target, term):
                words = (f"{c.variable}{'' if at is None else f'[{at}]'}" for c, at in product)
                place = places.setdefault(product, len(places))
                found.append(Coefficient(":".join([target, *words]), target, term, product, place))
                if len(found) > MOST_COEFFICIENTS:
                    raise InputError(
                        f"With {term} the effects have over {MOST_COEFFICIENTS} coefficients, "
                        "which is the limit. Leave out a term, or group its levels."
                    )
        return tuple(found)

    def _products(self, target: str, term: Term) -> Iterable[Product]:
        """A term's columns. A factor's baseline is left out where a simpler term covers it."""
        choices: list[list[tuple[Coding, str | None]]] = []
        for coding in map(self.coding, term.variables):
            rest = Term(tuple(each for each in term.variables if each != coding.variable))
            skipped = int(rest in self.terms_on(target))
            levels = (None,) if coding.levels is None else coding.levels[skipped:]
            choices.append([(coding, level) for level in levels])
        for product in itertools.product(*choices):
            if term.is_lot or not all(c.levels and at == c.reference for c, at in product):
                yield product

    @cached_property
    def parameters(self) -> Mapping[str, Parameter]:
        """What the effects add to the model: coefficients, and each sd before its lots."""
        found: dict[str, Parameter] = {}
        for each in self.coefficients:
            if each.sd_name:
                meaning = f"the sd of {_acts_on(each.target)} from lot to lot"
                found.setdefault(each.sd_name, Parameter(each.sd_name, meaning=meaning))
            found[each.name] = Parameter(each.name, -math.inf, meaning=_meaning(each))
        return found

    @cached_property
    def by_name(self) -> Mapping[str, Coefficient]:
        return {each.name: each for each in self.coefficients}

    @cached_property
    def lots(self) -> tuple[str, ...]:
        """The names of the lots' own shifts."""
        return tuple(each.name for each in self.coefficients if each.term.is_lot)

    def containing(self, name: str) -> dict[str, float]:
        """The interactions that contain a coefficient's term, with their weights in its slope.

        The slope is that at the reference condition.
        """
        own = self.by_name[name]
        weights = {
            other.name: at_reference(tuple(x for x in other.product if x not in own.product))
            for other in self._in_products
            if other.target == own.target and set(own.product) < set(other.product)
        }
        return {other: weight for other, weight in weights.items() if weight}

    @cached_property
    def _in_products(self) -> tuple[Coefficient, ...]:
        return tuple(each for each in self.coefficients if len(each.product) > 1)

    def names_on(self, target: str) -> tuple[str, ...]:
        """The parameters that act on one target, sorted so that equal terms line up."""
        return tuple(sorted(name for name in self.parameters if name.partition(":")[0] == target))

    @cached_property
    def products(self) -> tuple[Product, ...]:
        """The columns of the design matrix, each as the product of variables that it holds."""
        return tuple(dict.fromkeys(each.product for each in self.coefficients))

    def design(self, covariates: Mapping[str, Covariate], rows: Ints | None = None) -> list[Floats]:
        """Each column of the design, less its value at the reference condition.

        A column that changes with time is 0 here. `Histories` accounts for it.
        """
        self.require_bound()
        stepped = changing(covariates)
        numbers = {
            coding: coding.numbers(column_of(covariates, coding.variable.column), rows)
            for coding in self.codings
            if coding.variable.column not in stepped
        }
        return self._constant_design(numbers, next((c.values.shape for c in stepped.values()), ()))

    def _constant_design(
        self, numbers: Mapping[Coding, Floats], shape: tuple[int, ...] = ()
    ) -> list[Floats]:
        return [
            design_column(product, numbers)
            if all(coding in numbers for coding, _ in product)
            else np.zeros(shape)
            for product in self.products
        ]

    def shifts(
        self,
        values: Mapping[str, Any],
        design: Sequence[Any] | Mapping[int, Any],
        dot: Dot | None = None,
    ) -> dict[str, Any]:
        """The linear predictor of each target, in numbers or in graphs.

        A `design` that is a mapping holds some of the columns only, by their places. `dot` may
        give a quicker way to add up coefficients times columns.
        """
        places: Collection[int] = design if isinstance(design, Mapping) else range(len(design))
        found: dict[str, Any] = {}
        for target in self.targets:
            if own := [c for c in self.coefficients if c.target == target and c.column in places]:
                pairs = [values[c.name] for c in own], [design[c.column] for c in own]
                found[target] = (dot or _sum_of_products)(*pairs)
        return found

    # Conditions

    @property
    def reference(self) -> dict[str, float | str]:
        """The condition at which the family's own parameters hold, by column.

        A column that is used in two ways, such as x and log(x), has an entry for each.
        """
        stated = [(c.variable, at) for c in self.codings if (at := c.reference) is not None]
        columns = [variable.column for variable, _ in stated]
        return {v.column if columns.count(v.column) == 1 else str(v): at for v, at in stated}

    def read_condition(self, given: object, option: str = "--given") -> dict[str, float | str]:
        """The condition that a user gave, checked: a value for each column. Lots are optional."""
        if not isinstance(given, Mapping):
            raise InputError(
                f"`{option.strip('-`')}` maps columns to values, as in {{'temperature': 55}}, "
                f"not {given!r}."
            )
        if given and not self:
            raise InputError(
                f"{option} states a condition, but this model has no effects. Fit it with "
                f'--effect "life ~ {Variable(str(next(iter(given))))}", or leave out {option}.'
            )
        columns = {plain_name(name).casefold(): name for name in self.columns}
        typed = {}
        for name, value in given.items():
            column = name if name in self.columns else columns.get(plain_name(str(name)).casefold())
            if column is None:
                raise unknown_name(f"column in {option}:", str(name), self.columns)
            typed[column] = value
        needed = dict.fromkeys(c.variable.column for c in self.codings if not c.is_lot)
        if missing := [name for name in needed if name not in typed]:
            options = " ".join(f"{option} {quoted(f'{name}=VALUE')}" for name in missing)
            raise InputError(f"The answer depends on {series(missing)}. Add {options}.")
        for name, value in typed.items():
            if isinstance(value, UseProfile):
                self._require_only_life(name)
        return {
            coding.variable.column: coding.read(typed[coding.variable.column], option)
            for coding in self.codings
            if coding.variable.column in typed
        }

    def design_at(self, condition: Condition) -> Floats:
        """`design` for one checked condition. A lot that it leaves out shifts nothing."""
        numbers = {}
        for coding in self.codings:
            value = condition.get(coding.variable.column)
            if isinstance(value, UseProfile):
                continue
            if value is None:
                numbers[coding] = np.array(-1.0)
            elif coding.levels is not None:
                numbers[coding] = np.array(float(coding.levels.index(str(coding.read(value)))))
            else:
                numbers[coding] = np.array(coding.transformed(float(value)))
        return np.array(self._constant_design(numbers), dtype=float)


def design_column(product: Product, numbers: Mapping[Coding, Floats]) -> Floats:
    """One column of the design, from each variable's `Coding.numbers`."""

    def factor(coding: Coding, level: str | None) -> Any:
        if level is None or coding.levels is None:
            return numbers[coding]
        return (numbers[coding] == coding.levels.index(level)) * 1.0

    return np.asarray(math.prod(factor(*each) for each in product) - at_reference(product))


def life_shift(shifts: Mapping[str, Any], component: int) -> Any:
    """The log of the factor on the life of a component, counted from 1. None without an effect."""
    own = [shifts[key] for key in ("life", f"life{component}") if key in shifts]
    return sum(own) if own else None


def _sum_of_products(coefficients: list[Any], columns: list[Any]) -> Any:
    return sum((a * b for a, b in zip(coefficients, columns, strict=True)), 0.0)


def at_reference(product: Product) -> float:
    """The value of a product of variables at the reference condition."""
    return math.prod(c.centre if at is None else float(at == c.reference) for c, at in product)


def plain_name(name: str) -> str:
    """A name without the spaces and backticks that users may or may not type."""
    return re.sub(r"[\s`]", "", name)


def column_of(covariates: Mapping[str, Covariate], name: str) -> Covariate:
    if name not in covariates:
        raise InputError(
            f"An effect needs the column {name!r}, which these data do not carry. Read them with "
            f"covariates=[{name!r}], or give the file itself."
        )
    return covariates[name]


def is_life(target: str) -> bool:
    """Whether an effect's target is life, and not a parameter whose name begins with that word."""
    return re.fullmatch(r"life\d?", target) is not None


def target_kind(target: str) -> str:
    """Whether an effect's target is a "life", a "weight" or a family's "parameter"."""
    if is_life(target):
        return "life"
    return "weight" if re.fullmatch(r"p\d", target) else "parameter"


def _acts_on(target: str) -> str:
    words = {"life": "log life", "weight": f"the log odds of {target}"}
    return words.get(target_kind(target), f"log {target}")


def _meaning(coefficient: Coefficient) -> str:
    (coding, level), *others = coefficient.product
    acts_on, function = _acts_on(coefficient.target), coding.variable.function
    if others:
        return f"the further change in {acts_on} from these together"
    if level is not None:
        return f"{acts_on}, less that of {coding.reference or 'the average lot'}"
    if acts_on == "log life" and function == "arrhenius":
        return "the activation energy, in eV"
    if acts_on == "log life" and function == "log":
        return f"life goes as {coding.variable.column} to this power"
    return f"the change in {acts_on} for each unit of {coding.variable}"
