"""The method `Fit.predict`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

from lifemix.results.result import Result
from lifemix.validation import output_file

if TYPE_CHECKING:
    from lifemix.api.fitted import Fit
    from lifemix.number_lists import Asked
    from lifemix.report.answers.exports import Answers
    from lifemix.rows.table import Data

_SUFFIXES = (".csv", ".xlsx", ".html")


@dataclass(frozen=True, eq=False, repr=False)
class PredictingResult(Result):
    """The base class that gives `Fit` its predictions."""

    requirements: Answers | None = None  # the answers to `require`, if `fit` was given that

    def to_dict(self) -> dict[str, Any]:
        """The fit in plain values, as `lifemix fit --json` prints it.

        Returns
        -------
        dict
            With `requirements`, and any warnings about them, if `fit` was given `require`.
        """
        record = super().to_dict()
        if (answers := self.requirements) is None:
            return record
        return record | {key: answers[key] for key in ("requirements", "warnings")}

    def predict(
        self,
        *,
        reliability: Asked = None,
        hazard: Asked = None,
        b_life: Asked = None,
        return_level: Asked = None,
        mean_life: bool = False,
        mean_residual_life: Asked = None,
        order: Asked = None,
        of: int | str | None = None,
        failures_within: Asked = None,
        remaining: Asked = None,
        membership: bool = False,
        withdrawn: Asked = None,
        stage: Asked = None,
        returns: int | str | None = None,
        shipments: Asked = None,
        warranty: float | str | None = None,
        period: float | str | None = None,
        cost: float | str | None = None,
        backtest: int | str | None = None,
        acceleration: bool = False,
        require: str | Iterable[str] | None = None,
        burn_in: Asked = None,
        replace: Asked = None,
        spares: Asked = None,
        service: float | str | None = None,
        given: Mapping[str, Any] | None = None,
        steps: Any = None,
        ramp: bool = False,
        against: Mapping[str, Any] | None = None,
        without: str | int | Iterable[str | int] | None = None,
        bound: float | None = None,
        level: float | None = None,
        out: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        **questions: Any,
    ) -> Answers:
        """Answer questions about future lives and failures, each with its interval and warnings.

        Most questions take one number, a list, or text such as "1,5,10". Times are in the data's
        unit. Asked nothing, it gives the B1, B10 and B50 lives, with the acceleration factors of
        an accelerated test and six periods of returns from a warranty table.

        Parameters
        ----------
        reliability : number or list, optional
            Ages. Gives the share of new units that outlive each.
        hazard : number or list, optional
            Ages. Gives the failure rate at each.
        b_life : number or list, optional
            Percentages. Gives the age by which each has failed.
        return_level : number or list, optional
            Return periods. Gives the value that is exceeded once in each, as for floods.
        mean_life : bool, optional
            Give the mean life of a new unit.
        mean_residual_life : number or list, optional
            Ages. Gives the mean further life at each.
        order : int or list, optional
            Ranks. Gives the time of each such failure in a new sample.
        of : int, optional
            The size of the sample for `order`.
        failures_within : number or list, optional
            Further times. Gives how many of the units in service fail within each.
        remaining : int or list, optional
            Ranks. Gives the further time to each such failure among the units in service.
        membership : bool, optional
            Give each row's probability of belonging to each component.
        withdrawn : int or list, optional
            Ranks. Gives the age of each such failure among the units withdrawn at each stage.
        stage : int or list, optional
            The stages for `withdrawn`, counted from 1. The default is all.
        returns : int, optional
            A number of coming periods. Gives the returns in each, in all, and by shipment.
        shipments : int or list, optional
            The sizes of planned shipments, one for each coming period.
        warranty : number, optional
            The age after which a failure is not counted as a return.
        period : number, optional
            The length of a period, unless the data are a warranty table.
        cost : number, optional
            The cost of one return. Gives the total cost by the end of each period.
        backtest : int, optional
            Refit without this many of a warranty table's last periods, and forecast their returns.
        acceleration : bool, optional
            Give the median life at `given` divided by that at each condition tested.
        require : str or list of str, optional
            Requirements such as "b_life(10)>2000". Gives the probability that each is met.
        burn_in : number or list, optional
            Mission lengths. Gives the burn-in that best protects each.
        replace : pair of numbers, optional
            The costs of a planned replacement and of one after a failure. Gives the best age for
            replacement.
        spares : number or list, optional
            Further times. Gives the replacements that the units in service need within each.
        service : float, optional
            The probability with which the stock of `spares` must suffice. The default is 0.95.
        given : dict, optional
            The condition of new units, such as {"temperature": 55}. The default is the fit's.
        steps : path, DataFrame or dict, optional
            A profile of use: a column `start`, and the stresses that hold from each such age on.
        ramp : bool, optional
            Let the stresses of `steps` change linearly from each row to the next.
        against : dict, optional
            A second condition. Each answer about new units gains its ratio to the answer there.
        without : str, int or list, optional
            The labels or numbers of failure modes or subpopulations that are taken to be gone.
        bound : float, optional
            A confidence such as 0.9. Each answer gains the one-sided bounds `lower` and `upper`.
        level : float, optional
            The level of the intervals. The default is the fit's.
        out : path, optional
            A .csv, .xlsx or .html file to write the answers to.
        overwrite : bool, optional
            Replace that file if it exists.
        **questions
            The options of any further question in the registry, `lifemix.prediction.questions`.

        Returns
        -------
        dict
            What `lifemix predict --json` prints. An answer is under its question and then under
            what was asked, as in `answers["b_life"]["10"]`. Its `to_frame()` gives a DataFrame.

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
        >>> answers = fit.predict(b_life=10, replace=[1, 5])
        >>> round(answers["b_life"]["10"]["estimate"], 2), round(answers["replacement"]["age"], 2)
        (1.37, 1.7)
        """
        options = {name: value for name, value in locals().items() if value is not None}
        for name in ("self", "out", "overwrite", "questions"):
            options.pop(name, None)
        from lifemix.prediction import predict
        from lifemix.report.answers.exports import Answers, answers_csv, answers_workbook

        path = None if out is None else output_file(out, "--out", overwrite, *_SUFFIXES)
        found = predict(self, _refit, **options, **questions)
        answers = Answers(found)
        vars(answers).update(vars(found))
        if path and path.suffix.lower() == ".html":
            path.write_bytes(cast("Fit", self).report(answers=answers).encode())
        elif path:
            write = answers_csv if path.suffix.lower() == ".csv" else answers_workbook
            path.write_bytes(write(answers))
        return answers


def _refit(result: Result, data: Data) -> Result:
    """Fit the same model to other rows, from which its default priors and its lots then come."""
    from lifemix.fitting.pipeline import run

    model = result.model.with_effects(result.model.effects.texts)
    options = replace(result.options, quantities=(), losses=(), ks_bootstrap=False)
    return run(model, data, options, result.method)
