"""The lives that a model's priors imply, before any data are seen."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import InputError
from lifemix.json_values import plain
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.prediction.ensemble import Ensemble
from lifemix.rows.table import Data
from lifemix.words import series

_DRAWS = 4000  # as many as a default fit has
_B_LIVES = (1, 10, 50, 90)


def with_every_prior(model: Model, data: Data | None) -> Model:
    """The model with a default prior for each parameter that has none.

    Without data, a default that would be scaled to the data is refused.
    """
    if data is not None:
        return match(model, data)[0]
    if not model.effects.is_bound:
        raise InputError(
            "Effects are measured from the conditions in the data. Name a data file, or leave out "
            "--effect to see the lives at the reference condition."
        )
    if model.prior_names and set(model.prior_names) <= set(model.priors):
        return model  # such as a fit's own, whose defaults are already scaled to its data
    near, far = (model.placed(Data.from_arrays([time])) for time in (1.0, 1e4))
    if moved := [name for name in near.priors if str(near.priors[name]) != str(far.priors[name])]:
        has, its = ("has", "its default is") if len(moved) == 1 else ("have", "their defaults are")
        raise InputError(
            f"{series(moved)} {has} no prior, and {its} scaled to the data. Say what you expect, "
            f'as in --prior "{_example(model, moved[0])}", or name a data file to see the '
            "defaults that it would get."
        )
    return near


def _example(model: Model, name: str) -> str:
    """An example of a prior for `name`, for an error message."""
    owner = model.owners(name)[0] if model.owners(name) else None
    if owner is None or name in model.shared or not model.components[owner].has_scale:
        return f"{name}=between(LOW,HIGH)" if model.bounds(name)[0] >= 0 else f"{name}=normal(0,1)"
    return f"b10{f'_{owner + 1}' * (model.k > 1)}=between(1000,5000)"


@dataclass(frozen=True, eq=False, repr=False)
class PriorLives:
    """The prior predictive distribution of lives, from draws of a model's priors."""

    model: Model  # with every prior
    seed: int
    level: float
    ages: Mapping[str, float] = field(default_factory=dict)  # at which to give the reliability
    unit: str | None = None

    @cached_property
    def _ensemble(self) -> Ensemble:
        with np.errstate(all="ignore"):
            theta = self.model.sample_prior(np.random.default_rng(self.seed), _DRAWS)
        weights = np.full(_DRAWS, 1 / _DRAWS)
        ensemble = Ensemble(Curves(self.model), theta, weights, self.level, point=theta[:1])
        if np.isnan(ensemble.curves.logsf(theta, 1.0)).any():
            raise InputError(
                "These priors reach values too small or large for a floating-point number, as "
                "gamma(0.001,0.001) does. Give a range that you believe, with between(low,high)."
            )
        return ensemble

    def survival(self, times: Floats) -> Floats:
        """The survival function under each prior draw, as an array (draw, time)."""
        return np.asarray(np.exp(self._ensemble.curves.logsf(self._ensemble.theta, times)))

    def b_lives(self, percent: float) -> Floats:
        """The age by which `percent` have failed, under each prior draw."""
        return self._ensemble.curves.quantile(self._ensemble.theta, percent / 100)[:, 0]

    def quantiles(self, values: Floats) -> Floats:
        """The median and the interval of each column of `values` (draw, column)."""
        return self._ensemble.quantiles(values)

    @cached_property
    def one_life(self) -> dict[str, Any]:
        """The prior predictive median and interval of one unit's life."""
        curves, theta = self._ensemble.curves, self._ensemble.theta
        guess = float(np.median(self.b_lives(10)))
        life = self._ensemble.future_time(lambda t: np.exp(curves.logcdf(theta, t))[:, 0], guess)
        median, low, high = map(life.quantile, self._ensemble.levels)
        never = {"chance_never": 1 - life.ever} if self.model.has_immortals else {}
        return {"estimate": median, "eti": [low, high], **never}

    def to_dict(self) -> dict[str, Any]:
        """What `lifemix priors --json` prints. Each estimate is a median."""
        model, summary = self.model, self._ensemble.summary
        values = model.values(self._ensemble.theta)
        priors = {name: p for name, p in model.priors.items() if name not in model.effects.lots}
        shown = [name for name in model.reported if name not in model.effects.lots]
        record = {
            "model": model.formula,
            "priors": {name: str(prior) for name, prior in priors.items()},
            "default_priors": [name for name, prior in priors.items() if prior.is_default],
            "fixed": model.fixed,
            "reference": model.effects.reference or None,
            "given": model.condition,
            "seed": self.seed,
            "level": self.level,
            "unit": self.unit,
            "parameters": {name: summary(values[name]) for name in shown},
            "b_life": {str(percent): summary(self.b_lives(percent)) for percent in _B_LIVES},
            "reliability": {
                typed: summary(self.survival(np.array([age]))) for typed, age in self.ages.items()
            },
            "life": self.one_life,
            "warnings": [],
        }
        return dict(plain(record))

    def span(self) -> tuple[float, float]:
        """The limits of a plot's time axis, between which nearly all the failures lie."""
        early = self.b_lives(1)
        late = np.concatenate([self.b_lives(percent) for percent in (1, 50, 99)])
        finite = late[np.isfinite(late) & (late > 0)]
        if not finite.size:
            raise InputError("Under these priors hardly a unit ever fails, so there is no plot.")
        first = (
            np.quantile(early[np.isfinite(early)], 0.1) if np.isfinite(early).any() else math.inf
        )
        low, high = np.clip(
            [min(first, np.quantile(finite, 0.02)), np.quantile(finite, 0.99)], 1e-100, 1e100
        )
        return float(low / 2), float(high * 2)
