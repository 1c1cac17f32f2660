"""Which models to try when the user names none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from lifemix.comparison.additions import Addition, with_those_that_suit
from lifemix.errors import InputError
from lifemix.families import Family
from lifemix.model.formula import MAX_COMPONENTS
from lifemix.model.spec import Model
from lifemix.rows.table import Data
from lifemix.words import series

# Without several shapes here, a mixture would win merely by bending a Weibull into another one.
SINGLE = ("weibull", "lognormal", "loglogistic", "gamma")
THREE = "weibull+weibull+weibull"
_FAILURES_FOR_THREE = 40

Settings = Callable[[Model], Model]


@dataclass(frozen=True, eq=False)
class Candidate:
    stem: str  # its name, but for what was left out
    base: Model
    is_named: bool = False  # by the user, and so always fitted in full
    is_reserve: bool = False  # tried only if the others show signs of a second component
    additions: tuple[Addition, ...] = ()
    left_out: frozenset[Addition] = frozenset()

    @property
    def name(self) -> str:
        gone = [str(each) for each in self.additions if each in self.left_out]
        return f"{self.stem} without {series(gone)}" if gone else self.stem

    @property
    def kept(self) -> list[Addition]:
        return [each for each in self.additions if each not in self.left_out]

    @property
    def model(self) -> Model:
        return with_those_that_suit(self.base, self.kept)[0]

    def variants(self) -> list[Candidate]:
        """This one, less each of its additions in turn."""
        found = [
            replace(self, left_out=self.left_out | {each})
            for each in self.kept
            if not any(each.is_part_of(other) for other in self.kept)
        ]
        return [each for each in found if each.model != self.model]


def with_additions(
    candidates: Sequence[Candidate], additions: Sequence[Addition]
) -> list[Candidate]:
    """Each with the additions that suit it. One that suits none is an error."""
    found, refusals = [], []
    for each in candidates:
        wanted = dict.fromkeys((*additions, *each.additions))
        refusals.append(with_those_that_suit(each.base, wanted)[1])
        found.append(replace(each, additions=tuple(a for a in wanted if a not in refusals[-1])))
    for addition in additions:
        if all(addition in refused for refused in refusals):
            raise refusals[-1][addition]
    return found


def short_list(data: Data) -> list[str]:
    """One to three components, competing risks, a threshold, and units that never fail.

    There is always a model with a component to spare. It stands for a way of failing that has
    not shown itself yet, such as wear-out past the oldest unit.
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
    """The short list and the user's own `families`, wherever the `settings` can apply."""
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
            # A spare component with effects of its own could be anything at another condition.
            shares = [Addition("life")] * (is_unlabelled and not model.effects.shares_life)
            is_reserve = formula == THREE and is_unlabelled
            found.append(Candidate(formula, model, False, is_reserve, tuple(shares)))
    if not found:
        raise errors[0]
    return found


def rival_formulas(model: Model) -> list[str]:
    """What `model` must beat to show that its components are real, and joined as it says."""
    mortal = [model.components[j].name for j in model.mortal]
    several = mortal if len(mortal) > 1 else ["weibull", "weibull"]
    formulas = [*SINGLE, *mortal, "+".join(several), "*".join(several)]
    return [formula for formula in dict.fromkeys(formulas) if formula != model.formula]


def rivals_of(model: Model) -> list[Candidate]:
    """Under default priors, and with as many of the model's effects as each can take."""
    effects = [
        Addition("life" if target.startswith("life") else target, term)
        for target, term in model.effects.terms
    ]
    effects += [Addition("life")] * model.effects.shares_life
    plain = {text: Model(text, families=model.components) for text in rival_formulas(model)}
    return [Candidate(text, with_those_that_suit(each, effects)[0]) for text, each in plain.items()]
