"""Check priors by the lives that they imply, before any data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from lifemix.api.inputs import EffectTexts, Families, ModelLike, read_inputs, read_model
from lifemix.api.options import choose_seed
from lifemix.errors import InputError
from lifemix.interpretation.prior_lives import PriorLives, with_every_prior
from lifemix.number_lists import AGE, read_values
from lifemix.report.terminal.priors import prior_text
from lifemix.validation import interval_level

if TYPE_CHECKING:
    from lifemix.number_lists import Asked


class PriorCheck(PriorLives):
    """What priors imply. `to_dict()` holds the numbers; print it to read them."""

    def __repr__(self) -> str:
        return prior_text(self)

    def plot(self, ax: Any = None) -> Any:
        """Survival curves on one axis, and lives on another. `ax` and the result are the pair."""
        from lifemix.report.plots.prior_check import plot_prior_lives

        return plot_prior_lives(self, ax)


def prior_predictive(
    model: ModelLike | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    data: Any = None,
    at: Asked = None,
    level: float = 0.95,
    seed: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    shared: Iterable[str] = (),
    prior_set: str | None = None,
    effects: EffectTexts = (),
    given: Mapping[str, Any] | None = None,
    families: Families = (),
    **data_options: Any,
) -> PriorCheck:
    """The lives, B-lives and survival curves that the priors imply, with reliability `at` ages.

    The default prior of a scale is placed by the data. So give it a prior, or give `data`, which
    serve for that alone. Effects need `data` for their conditions; the lives are then at `given`,
    or else at the reference condition.
    """
    ages, level = read_values("at", at, AGE), interval_level(level, "--level")
    settings: dict[str, Any] = {"priors": priors, "fixed": fixed, "shared": shared}
    settings |= {"prior_set": prior_set, "effects": effects, "families": families}
    rows, unit = None, None
    if data is None and set(data_options) <= {"unit"}:
        if model is None:
            raise InputError(
                "Name a model and what you expect, as in --model weibull "
                "--prior 'b10=between(1000,5000)' --prior 'shape=between(1,4)'."
            )
        chosen, unit = read_model(model, **settings), data_options.get("unit")
    else:
        rows, chosen = read_inputs(data, data_options, model, **settings)
        unit = rows.unit
    if not chosen.free:
        raise InputError(f"Every parameter of {chosen} is fixed. Use `lifemix describe`.")
    check = PriorCheck(
        with_every_prior(chosen, rows).given(given), choose_seed(seed), level, ages, unit
    )
    check.one_life  # noqa: B018 - priors that cannot be drawn from are refused here
    return check
