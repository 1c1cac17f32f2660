"""The result of a fit, which is the same for every method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import Caveat, InputError
from lifemix.inference.conditions import at_condition
from lifemix.inference.contract import Inference, Options, Summary
from lifemix.inference.resampling import thin
from lifemix.json_values import plain
from lifemix.model import matching
from lifemix.model.effects import plain_name
from lifemix.model.spec import Model
from lifemix.results.versions import InstalledVersions
from lifemix.rows.table import Data

if TYPE_CHECKING:
    import pandas as pd

_OPTIONAL_COLUMNS = ("mcse", "ess_bulk", "ess_tail", "r_hat", "median")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A method's inference, with the data and the warnings of the checks."""

    data: Data  # in full, with the labels that the model uses
    inference: Inference
    options: Options
    caveats: tuple[Caveat, ...] = ()  # from the checks; `warnings` adds the method's own
    ks: Mapping[str, Any] | None = None
    command: str | None = None
    versions: Mapping[str, str] = field(default_factory=InstalledVersions)
    alternatives: tuple[Result, ...] = ()  # after `auto`: the fits of the other adequate models
    ranking: Mapping[str, Any] | None = None  # after `auto`: the comparison, as its JSON

    def __repr__(self) -> str:
        return f"<Fit of {self.model} by {self.method} to {self.data.describe()}>"

    @property
    def model(self) -> Model:
        """The model, with the priors that were used."""
        return self.inference.model

    @property
    def method(self) -> str:
        """The name of the method, such as "nuts" or "mle"."""
        return self.inference.method

    @property
    def parameters(self) -> Mapping[str, Summary]:
        """For each parameter: its `estimate`, `median`, `sd`, `intervals`, `losses` and ESS."""
        return self.inference.parameters

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        """Each warning about the data or the fit, with its `code` and `message`."""
        return tuple(dict.fromkeys((*self.data.caveats, *self.inference.caveats, *self.caveats)))

    @property
    def assumption(self) -> str | None:
        """A sentence on whether labels were taken as a mixture or as competing risks, or None."""
        return matching.assumption(self.model, self.data)

    @property
    def is_bayesian(self) -> bool:
        """Whether the method is Bayesian, as all are but maximum likelihood."""
        return self.inference.is_bayesian

    @property
    def uses_priors(self) -> bool:
        """Whether `model` holds the priors of this fit. Draws of your own may have unknown ones."""
        return self.inference.uses_priors

    def to_dict(self) -> dict[str, Any]:
        """Convert the fit to plain values, as ``lifemix fit --json`` prints them.

        Returns
        -------
        dict
            The model, priors, estimates, notes and warnings. It holds only what strict JSON can,
            and a value that does not exist is None.

        Examples
        --------
        >>> import lifemix as lm
        >>> record = lm.fit("windshield", "weibull", "mle").to_dict()
        >>> round(record["parameters"]["shape"]["estimate"], 2)
        2.44
        """
        model = self.model
        priors = [
            (name, prior)
            for name, prior in model.priors.items()
            if self.is_bayesian and name not in model.effects.lots
        ]
        record = {
            "model": model.formula,
            "model_name": model.name,
            "method": self.method,
            "sampler": self.inference.sampler,
            "seed": self.options.seed,
            "level": self.options.level,
            "data": describe_data(self.data),
            "assumption": self.assumption,
            "priors": {name: str(prior) for name, prior in priors},
            "default_priors": [name for name, prior in priors if prior.is_default],
            "fixed": model.fixed,
            "shared": model.all_shared,
            **self._effects_record(),
            "parameters": self.parameters,
            **({"quantities": self.inference.quantities} if self.inference.quantities else {}),
            **({"comparison": self.ranking} if self.ranking else {}),
            **self.inference.figures,
            "ks": self.ks or {"distance": None, "p_value": None},
            "uncertainty": self.inference.draws_from,
            "notes": self.inference.notes,
            "warnings": self.warnings,
        }
        return dict(plain(record))

    def _effects_record(self) -> dict[str, Any]:
        if not (effects := self.model.effects):
            return {}
        return {
            "effects": effects.texts,
            "reference": effects.reference,
            "given": self.use_condition,
        }

    @property
    def use_condition(self) -> Mapping[str, float | str] | None:
        """The condition that was `given` when fitting, at which the quantities hold."""
        return self.options.given

    def given(self, condition: Mapping[str, Any] | None) -> Self:
        """Move a fit with effects to one condition, so that its curves describe new units there.

        Parameters
        ----------
        condition : dict or None
            A value for each column that the effects use. If a random lot is left out, the curves
            are those of a new lot. None returns the fit unchanged.

        Returns
        -------
        Fit
            The same fit, whose plots and predictions hold at that condition. Quantities and
            requirements that were estimated at another condition are left out.

        Examples
        --------
        >>> import lifemix as lm
        >>> effect = "life ~ arrhenius(temperature)"
        >>> fit = lm.fit("motorettes_class_b", "lognormal", "mle", effects=effect)
        >>> fit.given({"temperature": 130}).use_condition
        {'temperature': 130.0}
        """
        if condition is None or not (condition or self.model.effects):
            return self
        model, draws, point = at_condition(
            self.model, condition, self.inference.draws, self.inference.point, self.options
        )
        use = self.model.given(condition).condition
        if _new_lots(self) & set(use or ()):
            require_every_lot(self)
        kept = self if use == self.use_condition else self._without_quantities()
        return replace(
            kept,
            options=replace(kept.options, given=use),
            inference=replace(kept.inference, model=model, draws=draws, point=point),
            alternatives=tuple(
                each.given(each._used_part(condition)) for each in self.alternatives
            ),
        )

    def _without_quantities(self) -> Self:
        """The fit without the estimates that hold only at its use condition."""
        return replace(
            self,
            options=replace(self.options, quantities=()),
            inference=replace(self.inference, quantities={}),
            caveats=tuple(each for each in self.caveats if each.code != "extrapolated"),
        )

    def _used_part(self, condition: Mapping[str, Any]) -> dict[str, Any]:
        """The columns of a condition that this model's effects use."""
        columns = {plain_name(name).casefold() for name in self.model.effects.columns}
        return {k: v for k, v in condition.items() if plain_name(k).casefold() in columns}

    def summary(self) -> pd.DataFrame:
        """Tabulate the estimates.

        Returns
        -------
        pandas.DataFrame
            One row for each parameter and quantity. The columns are those that the method fills:
            the estimate, its sd, the ends of each interval, each loss's estimate and risk, and
            the sampler's diagnostics.

        Examples
        --------
        >>> import lifemix as lm
        >>> lm.fit("windshield", "weibull", "mle").summary().round(2)
                   estimate    sd  wald_low  wald_high
        parameter
        shape          2.44  0.20      2.04       2.84
        scale          3.45  0.15      3.16       3.75
        """
        import pandas as pd

        table = pd.DataFrame.from_dict(self.summary_rows(), orient="index", dtype=float)
        return table.rename_axis("parameter")

    def summary_rows(self) -> dict[str, dict[str, float | None]]:
        """The table of `summary` as a dict of rows, without pandas."""
        summaries = {**self.parameters, **self.inference.quantities}
        rows = {name: _columns(summary) for name, summary in summaries.items()}
        used = {
            column: None
            for row in rows.values()
            for column, value in row.items()
            if value is not None or column not in _OPTIONAL_COLUMNS
        }
        return dict(plain({name: {c: row.get(c) for c in used} for name, row in rows.items()}))

    @cached_property
    def idata(self) -> Any:
        """The fit for ArviZ: `to_idata()` with its defaults, built on first use."""
        return self.to_idata()

    def to_idata(self, draws: str = "final", censored: bool = True) -> Any:
        """Convert the fit to the container that ArviZ's functions take.

        Parameters
        ----------
        draws : {"final", "mcmc"}
            "final" gives the draws on which the estimates rest. "mcmc" gives the NUTS or
            Metropolis chains that ran before any importance resampling, with their divergences,
            energies and other statistics. The two are the same if the fit did not resample.
        censored : bool
            If True, the predictive groups hold repeats of the test, censored as the data were.
            If False, they hold uncensored lives, and `constant_data["time"]` is 1 for a failure
            and 0 for a survivor, as `arviz.plot_ppc_censored` expects.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            A `DataTree` with ArviZ 1, and an `InferenceData` with earlier versions. It has the
            posterior, the sampler's statistics, the pointwise log-likelihood, the prior, the
            data and both predictive groups.

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", seed=1)
        >>> "energy" in fit.to_idata(draws="mcmc")["sample_stats"]
        True
        >>> int(fit.to_idata(censored=False)["constant_data"]["time"].sum())
        88
        """
        from lifemix.results.inference_data import to_inference_data

        require_every_lot(self)
        return to_inference_data(self, draws, censored)

    def loo_pit(self) -> Floats:
        """Compute each unit's leave-one-out probability integral transform (LOO-PIT).

        The values are uniform between 0 and 1 if the model is right, under any censoring or
        truncation. A censored unit's value is drawn, with the fit's seed, from the range that its
        life could have. Use this in place of `arviz.loo_pit`, which does not allow for censoring.

        Returns
        -------
        numpy.ndarray
            One value for each unit, in the order of the rows, with counts expanded.

        Examples
        --------
        >>> import lifemix as lm
        >>> from scipy import stats
        >>> values = lm.fit("windshield", "exponential", seed=1).loo_pit()
        >>> len(values), bool(stats.kstest(values, "uniform").pvalue < 0.01)
        (153, True)
        """
        from lifemix.results.inference_data import equal_draws
        from lifemix.results.loo_pit import loo_pit

        require_every_lot(self)
        theta = np.concatenate(equal_draws(self))
        return loo_pit(self.model, theta, self.data, self.options.rng("loo_pit"))

    def uncertainty(self, limit: int | None = None) -> tuple[Floats, Floats]:
        """Give the draws from which predictions are made, with their weights.

        Parameters
        ----------
        limit : int, optional
            The most draws to return. The default is all of them.

        Returns
        -------
        draws : numpy.ndarray
            One row for each draw, and one column for each name in `model.free`.
        weights : numpy.ndarray
            They sum to 1.

        Examples
        --------
        >>> import lifemix as lm
        >>> draws, weights = lm.fit("windshield", "weibull", seed=1).uncertainty(500)
        >>> draws.shape
        (500, 2)
        """
        draws, given = self.inference.draws, self.inference.weights
        theta = draws.reshape(-1, draws.shape[-1])
        weights = np.ones(len(theta)) if given is None else given.ravel()
        return thin(theta[weights > 0], weights[weights > 0], limit)


def _new_lots(result: Result) -> set[str]:
    """The lot columns in which `Result.given` replaced the first lot's draws by a new lot's."""
    return set(result.model.condition or ()) - set(result.use_condition or ())


def require_every_lot(result: Result) -> None:
    """Refuse a fit at a new lot, whose draws no longer describe the lots in its data."""
    if _new_lots(result):
        raise InputError("This needs the draws of every lot. Use the fit itself, not fit.given().")


def describe_data(data: Data) -> dict[str, Any]:
    """The `data` key of the JSON."""
    return {
        "source": data.source,
        "units": data.units,
        "failed": data.failed,
        "censored": data.censored,
        "withdrawn": int(data.count[data.withdrawn].sum()),
        "rows": len(data),
        "labels": list(data.labels),
        "unit": data.unit,
        "scheme": str(data.scheme) if data.scheme else None,
        "notes": list(data.notes),
    }


def _columns(summary: Summary) -> dict[str, float | None]:
    """One row of `Result.summary`, by column name."""
    columns = {"estimate": summary.estimate, "sd": summary.sd}
    for kind, ends in summary.intervals.items():
        columns[f"{kind}_low"], columns[f"{kind}_high"] = ends or (None, None)
    for loss, found in summary.losses.items():
        columns[loss], columns[f"{loss} risk"] = found.estimate, found.risk
    return columns | {name: getattr(summary, name) for name in _OPTIONAL_COLUMNS}
