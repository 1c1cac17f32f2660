"""Options that several commands share, each group declared once."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import Annotated, Any

import typer

from lifemix.errors import InputError


def option(
    metavar: str | None, text: str, panel: str | None = None, name: str | None = None
) -> Any:
    """A Typer option with the help `text`, listed under the heading `panel`."""
    names = [name] if name else []
    return typer.Option(
        *names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


Text = str | None
Texts = list[str] | None
Seed = Annotated[
    int | None, option("N", "Repeats a run. Default: a new seed, which is printed.", "Method")
]

Effects = Annotated[
    Texts,
    option(
        "E",
        'How a column acts on life, a weight or a shape: "life ~ arrhenius(temperature) + '
        'log(voltage)", "p1 ~ line", "life ~ (1|lot)". Repeatable.',
        "Model",
    ),
]
Shared = Annotated[
    Texts,
    option(
        "NAME",
        "A parameter common to the components, or life for their effects. Repeatable.",
        "Model",
    ),
]
FamilyFiles = Annotated[
    Texts, option("FILE.py", "Load your own families from this Python file. Repeatable.", "Model")
]


@dataclass(frozen=True)
class KnownModelOptions:
    """The options that state a model without priors."""

    model: Annotated[
        Texts,
        option(
            "M",
            "Families joined by + (a mixture) or * (competing risks), a paper's name, or a TOML "
            "file.",
            "Model",
        ),
    ] = None
    fix: Annotated[Texts, option("NAME=VALUE", "A known value. Repeatable.", "Model")] = None
    share: Shared = None
    effect: Effects = None
    family: FamilyFiles = None

    def keywords(self) -> dict[str, Any]:
        if len(models := set(self.model or ())) > 1:
            raise InputError("Give one --model. To rank several, use `lifemix compare`.")
        shared = read_shared(self.share)
        fixed = assignments(self.fix, "--fix", "shape1=2")
        from lifemix.api.inputs import read_families

        further = {"effects": self.effect, "families": read_families(self.family)}
        settings = {"model": min(models, default=None), "fixed": fixed, "shared": shared}
        return settings | {name: value for name, value in further.items() if value}


@dataclass(frozen=True)
class ModelOptions(KnownModelOptions):
    """The options that state a model and its priors."""

    prior: Annotated[
        Texts,
        option(
            "NAME=PRIOR",
            "between(low,high), gamma(shape,rate), inverse_gamma(shape,scale), beta(a,b), "
            "uniform(low,high), normal(mu,sigma), lognormal(mu,sigma), halfnormal(sigma), flat, "
            "reciprocal; p=dirichlet(1,1,1). NAME may be b10, in place of the scale. Repeatable.",
            "Model",
        ),
    ] = None
    priors: Annotated[
        Text, option("SET", "A paper's priors: informative (default) or noninformative.", "Model")
    ] = None

    def keywords(self) -> dict[str, Any]:
        priors = assignments(self.prior, "--prior", '"p1=beta(2,8)"')
        return super().keywords() | {"priors": priors, "prior_set": self.priors}


def assignments(typed: Texts, flag: str, example: str) -> dict[str, str]:
    """The NAME=VALUE texts of a repeated option, as a dict."""
    found: dict[str, str] = {}
    for text in typed or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(f"Cannot read {flag} {text!r}. Write it like {flag} {example}.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} both {found[name]} and {value}. Keep one.")
    return found


def read_shared(typed: Texts) -> list[str]:
    return [name.strip() for each in typed or () for name in each.split(",")]


def read_given(typed: Texts) -> dict[str, str] | None:
    return assignments(typed, "--given", "temperature=55") or None


def with_groups(command: Callable[..., int]) -> Callable[..., int]:
    """`command` for Typer, with each dataclass parameter replaced by an option for each field."""
    groups: dict[str, Any] = {}
    spread = []
    for parameter in inspect.signature(command).parameters.values():
        members = [parameter]
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            members = list(inspect.signature(groups[parameter.name]).parameters.values())
        spread += [member.replace(kind=inspect.Parameter.KEYWORD_ONLY) for member in members]

    @functools.wraps(command)
    def gathered(**given: Any) -> int:
        built = {
            name: group(**{each.name: given.pop(each.name) for each in fields(group)})
            for name, group in groups.items()
        }
        return command(**given, **built)

    gathered.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return gathered
