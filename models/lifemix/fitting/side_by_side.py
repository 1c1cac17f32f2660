"""Every method on one data set, and how far each lands from the true posterior."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from lifemix.errors import Caveat, InputError
from lifemix.fitting.pipeline import infer
from lifemix.fitting.requirements import checked_options
from lifemix.inference.contract import Inference, Options, Summary
from lifemix.inference.methods import METHODS
from lifemix.json_values import plain
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.results.result import describe_data
from lifemix.rows.table import Data

if TYPE_CHECKING:
    import pandas as pd

_REFERENCES = ("exact", "nuts")  # the first that gives an answer stands for the true posterior


@dataclass(frozen=True)
class MethodAnswer:
    """One method's answer for one parameter or quantity."""

    parameter: str
    loss: str | None  # None for the posterior mean, or the MLE
    method: str
    estimate: float | None
    sd: float | None  # without a loss
    risk: float | None  # with one
    mcse: float | None
    gap: float | None  # from the reference's estimate, in the reference's posterior sds


@dataclass(frozen=True, eq=False, repr=False)
class SideBySide:
    """Every method's estimates for one model and data set, beside a reference posterior's."""

    data: Data
    options: Options
    fits: Mapping[str, Inference]  # by method, the reference first
    refusals: Mapping[str, str]  # why each other method gave no answer

    @property
    def reference(self) -> str:
        """The method that stands for the true posterior: exact if possible, else nuts."""
        return next(iter(self.fits))

    @property
    def model(self) -> Model:
        return self.fits[self.reference].model

    @property
    def lines(self) -> list[MethodAnswer]:
        """One answer for each loss, parameter or quantity, and method."""
        return [
            self._line(name, loss, method)
            for loss in (None, *self.options.losses)
            for name in (*self.model.reported, *self.options.quantities)
            for method, fit in self.fits.items()
            if loss is None or loss in _summary(fit, name).losses
        ]

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        """The data's warnings, then the methods', each once, after the methods that raised it."""
        raisers: dict[Caveat, list[str]] = {}
        for method, fit in self.fits.items():
            for caveat in fit.caveats:
                raisers.setdefault(caveat, []).append(method)
        return self.data.caveats + tuple(
            replace(caveat, message=f"{', '.join(methods)}: {caveat.message}")
            for caveat, methods in raisers.items()
        )

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [
            f"The gap is the distance from the {self.reference} estimate, in its posterior sds."
        ]
        if self.options.given and self.options.quantities:
            stated = ", ".join(f"{name} = {value}" for name, value in self.options.given.items())
            notes.append(f"The quantities hold at {stated}.")
        notes += [f"No answer from {method}. {why}" for method, why in self.refusals.items()]
        return tuple(notes)

    def to_dict(self) -> dict[str, Any]:
        """What `lifemix methods --json` prints."""
        record = {
            "model": self.model.formula,
            "seed": self.options.seed,
            "level": self.options.level,
            "data": describe_data(self.data),
            "priors": {name: str(prior) for name, prior in self.model.priors.items()},
            **({"given": self.options.given} if self.options.given else {}),
            "reference": self.reference,
            "methods": {
                method: {
                    "parameters": fit.parameters,
                    **({"quantities": fit.quantities} if fit.quantities else {}),
                    **fit.figures,
                    "notes": fit.notes,
                }
                for method, fit in self.fits.items()
            },
            "refusals": self.refusals,
            "results": self.lines,
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return dict(plain(record))

    def to_frame(self) -> pd.DataFrame:
        """`lines`, by parameter and method, and first by loss if any was asked for."""
        import pandas as pd

        table = pd.DataFrame(plain(self.lines)).fillna({"loss": "none"})
        table = table.set_index(["loss", "parameter", "method"]).astype(float)
        return table if self.options.losses else table.droplevel("loss").drop(columns="risk")

    def _line(self, name: str, loss: str | None, method: str) -> MethodAnswer:
        own, true = (_summary(self.fits[each], name) for each in (method, self.reference))
        ours, theirs = (
            s.estimate if loss is None else s.losses[loss].estimate for s in (own, true)
        )
        gap = None if ours is None or theirs is None or not true.sd else (ours - theirs) / true.sd
        if loss is None:
            return MethodAnswer(name, loss, method, ours, own.sd, None, own.mcse, gap)
        return MethodAnswer(name, loss, method, ours, None, own.losses[loss].risk, None, gap)


def _summary(fit: Inference, name: str) -> Summary:
    return fit.parameters[name] if name in fit.parameters else fit.quantities[name]


def side_by_side(data: Data, model: Model, options: Options) -> SideBySide:
    """Fit by every method, and record any refusals. Raises if both exact and nuts refuse."""
    model, data = match(model, data)
    options = checked_options(model, data, options, _REFERENCES[-1])
    fits, refusals = {}, {}
    for method in dict.fromkeys((*_REFERENCES, *METHODS)):
        options.progress(f"Fitting by {method}", None)
        own = replace(options, losses=()) if method == "mle" else options
        try:
            fits[method] = infer(model, data, own, method)[0]
        except InputError as error:
            if not fits and method == _REFERENCES[-1]:
                raise
            refusals[method] = str(error)
    return SideBySide(data, options, fits, refusals)
