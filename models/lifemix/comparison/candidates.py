"""The candidate models of a comparison."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifemix.comparison.additions import Addition, with_applicable
from lifemix.comparison.approximate import has_many_lots
from lifemix.diagnostics.groups import cohorts_differ
from lifemix.errors import InputError
from lifemix.families import Family
from lifemix.fitting.pipeline import infer
from lifemix.inference.contract import Options
from lifemix.model.effect_syntax import LOT, Term, Variable
from lifemix.model.effects import is_life
from lifemix.model.formula import MAX_COMPONENTS
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.rows.table import Data
from lifemix.words import series

# Without several shapes here, a mixture would win merely by bending a Weibull into another one.
SINGLE = ("weibull", "lognormal", "loglogistic", "gamma")
THREE = "weibull+weibull+weibull"
_FAILURES_FOR_THREE = 40  # five for each of its eight parameters
_SHAPES = {"weibull": "shape", "lognormal": "sigma", "loglogistic": "shape", "gamma": "shape"}
_MOST_COHORTS = 72  # more lots are beyond the compiled sampler, and would take minutes
_MOST_SHAPES = 8  # levels; with more, separate shapes cost more elpd than they are likely to gain

Settings = Callable[[Model], Model]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model to be scored: `base`, with those `additions` that are not `left_out`."""

    base_name: str
    base: Model
    is_named: bool = False  # by the user, and so always fitted in full
    is_deferred: bool = False  # tried only if the others show signs of a second component
    additions: tuple[Addition, ...] = ()
    left_out: frozenset[Addition] = frozenset()
    extension: Addition | None = None  # a term that the comparison itself proposes

    @property
    def stem(self) -> str:
        """The candidate's name, without the list of what was left out."""
        return f"{self.base_name} with {self.extension}" if self.extension else self.base_name

    @property
    def name(self) -> str:
        gone = [str(each) for each in self.additions if each in self.left_out]
        return f"{self.stem} without {series(gone)}" if gone else self.stem

    @property
    def adds_lots(self) -> bool:
        return bool(self.extension and self.extension.term and self.extension.term.is_lot)

    @property
    def kept(self) -> list[Addition]:
        return [each for each in self.additions if each not in self.left_out]

    @property
    def model(self) -> Model:
        return with_applicable(self.base, filter(None, (*self.kept, self.extension)))[0]

    def reductions(self) -> dict[Addition, Candidate]:
        """This candidate without each addition in turn. A term stays while its interaction does."""
        found = {
            each: replace(self, left_out=self.left_out | {each})
            for each in self.kept
            if not any(each.is_part_of(other) for other in self.kept)
        }
        if self.extension:
            found[self.extension] = replace(self, extension=None)
        return {each: other for each, other in found.items() if other.model != self.model}


def with_additions(
    candidates: Sequence[Candidate], additions: Sequence[Addition]
) -> list[Candidate]:
    """Each candidate with the additions that apply to it. One that applies to none is an error."""
    found, refusals = [], []
    for each in candidates:
        wanted = dict.fromkeys((*additions, *each.additions))
        refusals.append(with_applicable(each.base, wanted)[1])
        found.append(replace(each, additions=tuple(a for a in wanted if a not in refusals[-1])))
    for addition in additions:
        if all(addition in refused for refused in refusals):
            raise refusals[-1][addition]
    return found


def short_list(data: Data) -> list[str]:
    """The formulas that are compared by default.

    They cover one to three components, competing risks, a threshold, and units that never fail.
    Some have a component to spare, which stands for a failure mode that has not shown itself yet,
    such as wear-out past the oldest unit.
    """
    formulas = [*SINGLE, "weibull3"]
    modes = int(data.component.max(initial=0))
    if modes > MAX_COMPONENTS:
        return formulas
    if modes > 1:
        formulas += [sign.join([family] * modes) for family in SINGLE[:2] for sign in "+*"]
        has_room = modes < MAX_COMPONENTS and data.censored > 0
        return formulas + ["*".join(["weibull"] * (modes + 1))] * has_room
    formulas += ["weibull+immortal"] * bool(data.censored)
    formulas += ["weibull+weibull", "weibull+lognormal", "lognormal+lognormal", "weibull*weibull"]
    return formulas + [THREE] * (data.failed >= _FAILURES_FOR_THREE)


def short_listed(
    data: Data, settings: Settings | None = None, families: Sequence[Family] = ()
) -> list[Candidate]:
    """The short list and the user's `families` as candidates, less any that `settings` refuses."""
    found, errors = [], []
    own = [Model([family]).formula for family in families]
    for formula in dict.fromkeys([*short_list(data), *own]):
        try:
            model = Model(formula, families=families)
            model = settings(model) if settings else model
        except InputError as error:
            errors.append(error)
        else:
            is_unlabelled = int(data.component.max(initial=0)) < 2
            # A spare component's own effects are barely identified, so they start out shared.
            shares = (Addition("life"),) * (is_unlabelled and not model.effects.shares_life)
            is_deferred = formula == THREE and is_unlabelled
            found.append(Candidate(formula, model, is_deferred=is_deferred, additions=shares))
    if not found:
        raise errors[0]
    return found


def extensions(
    candidates: Sequence[Candidate], data: Data, options: Options, may_add_lots: bool = True
) -> list[Candidate]:
    """Models of the short list with one more term that the data or the effects suggest."""
    if any(each.is_named for each in candidates):
        return []
    lots = _with_cohorts(candidates, data, options) if may_add_lots else []
    return [*_with_shapes(candidates, data), *lots]


def _with_shapes(candidates: Sequence[Candidate], data: Data) -> list[Candidate]:
    """The one-component candidates, with a shape for each level of a factor that acts on life."""
    found = []
    for each in candidates:
        if not (shape := _SHAPES.get(each.base_name)):
            continue
        effects = each.model.effects
        for term in effects.terms_on("life"):
            if _is_small_factor(term, data) and term not in effects.terms_on(shape):
                found.append(replace(each, extension=Addition(shape, term)))
    return found


def _is_small_factor(term: Term, data: Data) -> bool:
    """Whether the term is one categorical column that is constant in time and has few levels."""
    variable, *others = term.variables
    column = data.covariates.get(variable.column)
    if others or column is None or column.profiles is not None:
        return False
    is_factor = variable.function == "factor" or bool(column.levels and not variable.function)
    return is_factor and np.unique(column.values).size <= _MOST_SHAPES


def _with_cohorts(candidates: Sequence[Candidate], data: Data, options: Options) -> list[Candidate]:
    """Candidates with a random effect of the shipment, if the shipments differ.

    One puts it on the first weight of a Weibull mixture, and one on the life of a single Weibull.
    """
    single = next((each for each in candidates if each.base_name == SINGLE[0]), None)
    calendar = data.calendar
    if not (single and data.fetch and calendar and len(calendar.cohorts) <= _MOST_COHORTS):
        return []
    try:
        model, rows = match(single.model, data)
        if not cohorts_differ(infer(model, rows, options, "mle")[0], rows):
            return []
    except InputError:  # too few failures for a maximum, or other lots already
        return []
    term = Term((Variable(calendar.column, LOT),))
    weibulls = (c for c in candidates if all(f.name == "weibull" for f in c.base.components))
    mixture = next((each for each in weibulls if each.base.weights), None)
    chosen = ((mixture, "p1"), (single, "life"))
    return [replace(each, extension=Addition(side, term)) for each, side in chosen if each]


def alternatives_to(model: Model) -> list[Candidate]:
    """Candidates that test a model's number of components, and mixture against competing risks.

    They have default priors, and as many of the model's effects as each can take.
    """
    mortal = [model.components[j].name for j in model.mortal]
    several = mortal if len(mortal) > 1 else ["weibull", "weibull"]
    formulas = dict.fromkeys([*SINGLE, *mortal, "+".join(several), "*".join(several)])
    effects = [
        Addition("life" if is_life(target) else target, term)
        for target, term in model.effects.terms
    ]
    if has_many_lots(model):  # each needs a full fit, so only the number of components is tested
        formulas = dict.fromkeys([mortal[0], "+".join(several)])
    effects += [Addition("life")] * (model.effects.shares_life or has_many_lots(model))
    return [
        Candidate(text, with_applicable(Model(text, families=model.components), effects)[0])
        for text in formulas
        if text != model.formula
    ]
