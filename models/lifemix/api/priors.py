"""Check priors by the lives that they imply, before any data."""

from collections.abc import Iterable, Mapping
from typing import Any

from lifemix.api.inputs import EffectTexts, Families, ModelLike, read_inputs, read_model
from lifemix.api.keywords import with_reading_options
from lifemix.api.options import choose_seed
from lifemix.errors import InputError
from lifemix.interpretation.prior_lives import PriorLives, with_every_prior
from lifemix.number_lists import AGE, Asked, read_values
from lifemix.report.terminal.priors import prior_text
from lifemix.validation import interval_level


class PriorCheck(PriorLives):
    """What priors imply. `to_dict()` holds the numbers; print it to read them."""

    def __repr__(self) -> str:
        return prior_text(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the priors' survival curves and lives on a pair of axes, and return the pair."""
        from lifemix.report.plots.prior_check import plot_prior_lives

        return plot_prior_lives(self, ax)


@with_reading_options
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
    """Show the lives that a model's priors imply, before any data are fitted.

    Parameters
    ----------
    model : str, path or Model, optional
        A formula, a paper's name, a TOML file or a `Model`.
    priors : dict, optional
        Priors by parameter name, as text such as ``"gamma(2,3)"`` or as a PyMC ``.dist()``.
        A parameter without one gets a default that is scaled to the data.
    fixed : dict, optional
        Known values by parameter name.
    shared : list of str, optional
        Parameters that all components have in common, such as ``"shape"``.
    data : str, path, DataFrame, dict, list or Data, optional
        Used only to scale any default priors, and to give the effects their conditions.
    at : float or list of float, optional
        Ages at which to give the reliability.
    level : float, default 0.95
        The probability of the intervals.
    seed : int, optional
        Makes the result repeatable. Without one, a new seed is drawn and kept in the result.
    prior_set : str, optional
        For a paper's model, which of its sets of priors to use.
    effects : str or list of str, optional
        How columns of the data act on life, a weight or a shape, as in ``"life ~ log(load)"``.
    given : dict, optional
        With effects, the condition to show. The default is the reference condition.
    families : list, optional
        Families of your own: classes, instances, or the Python files that define them.

    Returns
    -------
    PriorCheck
        Print it to read the lives and B-lives. It also has ``to_dict()`` and ``plot()``.

    Examples
    --------
    >>> import lifemix as lm
    >>> priors = {"b10": "between(1000,5000)", "shape": "between(1,4)"}
    >>> check = lm.prior_predictive("weibull", priors=priors, at=2000, seed=1)
    """
    ages, level = read_values("at", at, AGE), interval_level(level, "--level")
    settings: dict[str, Any] = {"priors": priors, "fixed": fixed, "shared": shared}
    settings |= {"prior_set": prior_set, "effects": effects, "families": families}
    if data is None and set(data_options) <= {"unit"}:
        if model is None:
            raise InputError(
                "Name a model and what you expect, as in --model weibull "
                '--prior "b10=between(1000,5000)" --prior "shape=between(1,4)".'
            )
        rows, chosen, unit = None, read_model(model, **settings), data_options.get("unit")
    else:
        rows, chosen = read_inputs(data, data_options, model, **settings)
        unit = rows.unit
    if not chosen.free:
        raise InputError(f"Every parameter of {chosen} is fixed. Use `lifemix describe`.")
    complete = with_every_prior(chosen, rows).given(given)
    check = PriorCheck(complete, choose_seed(seed), level, ages, unit)
    check.one_life  # noqa: B018 - priors that cannot be drawn from are refused here
    return check
