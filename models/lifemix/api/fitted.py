"""`Fit`, the result that users get, which prints, predicts, plots, reports and saves."""

from __future__ import annotations

import os
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from lifemix.api.fit_plots import PlottedResult
from lifemix.api.fit_predictions import PredictingResult
from lifemix.errors import Caveat, InputError
from lifemix.report.terminal.fit import fit_text
from lifemix.report.terminal.layout import blocks, with_warnings
from lifemix.results.result import Result

if TYPE_CHECKING:
    from lifemix.comparison import Ranking
    from lifemix.prediction.answers import Prediction

PathLike = str | os.PathLike[str]


class Fit(PlottedResult, PredictingResult):
    """A fitted model, as `fit`, `from_idata` and `load` return it. Print it to read it.

    Attributes
    ----------
    model : Model
        The model, with the priors that were used.
    data : Data
        The rows that it was fitted to.
    parameters : dict
        For each parameter, its `estimate`, `sd`, `intervals`, `losses` and diagnostics.
    warnings : tuple of Caveat
        Every reason to doubt the result. Scripts should read this, because none is raised.
    idata : InferenceData or DataTree
        The draws, the log-likelihood and the predictive groups, for ArviZ.
    """

    @classmethod
    def of(cls, result: Result, **changes: Any) -> Fit:
        """A `Fit` with the fields of `result`, except for `changes`."""
        return cls(**{each.name: getattr(result, each.name) for each in fields(result)} | changes)

    def _without_quantities(self) -> Self:
        return replace(super()._without_quantities(), requirements=None)

    def __repr__(self) -> str:
        asked = self.requirements
        warnings = [Caveat(**each) for each in asked["warnings"]] if asked else []
        return with_warnings(self.as_text(), warnings or self.warnings)

    def as_text(self) -> str:
        """The estimates and the answers to any requirements, as printed, without the warnings."""
        if self.requirements is None:
            return fit_text(self)
        from lifemix.report.terminal.prediction import requirements_text

        return blocks(fit_text(self), requirements_text(self.requirements))

    def _repr_html_(self) -> str:
        from lifemix.report.page.html import render_summary

        return render_summary(self)

    def report(
        self,
        path: PathLike | None = None,
        *,
        overwrite: bool = False,
        answers: Prediction | None = None,
    ) -> str:
        """Make the report, which is one self-contained HTML page.

        It also fits a few other models, to show whether one of them predicts better.

        Parameters
        ----------
        path : str or path, optional
            The file to write.
        overwrite : bool, default False
            Whether to replace a file of that name.
        answers : dict, optional
            What `predict` returned. Those questions then lead the page.

        Returns
        -------
        str
            The page.

        Examples
        --------
        >>> import lifemix as lm
        >>> page = lm.fit("floyd_river", "lognormal", "mle").report("floods.html")
        """
        from lifemix.report.page.html import render_report

        if path is not None and os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
        page = render_report(self, self._comparison, self._opening_answers(answers))
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def save(
        self,
        directory: PathLike,
        *,
        overwrite: bool = False,
        report: bool = False,
        answers: Prediction | None = None,
    ) -> Path:
        """Save the fit in a folder, from which `load` reads it back.

        Parameters
        ----------
        directory : str or path
            The folder, which is made if need be.
        overwrite : bool, default False
            Whether to replace a fit that is already there.
        report : bool, default False
            Whether to add ``report.html`` and the plots.
        answers : dict, optional
            What `predict` returned, to lead the report.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> import lifemix as lm
        >>> lm.fit("aarset", "weibull", "mle").save("devices").name
        'devices'
        """
        from lifemix import storage

        if answers is not None and not report:
            raise InputError("answers lead the report, and are not saved alone. Add report=True.")
        extras: dict[str, str | bytes] = {}
        if report:
            from lifemix.report.page.html import report_files

            storage.check_free(directory, overwrite)
            extras = report_files(self, self._comparison, self._opening_answers(answers))
        return storage.save(self, directory, overwrite=overwrite, extras=extras)

    def _opening_answers(self, answers: Prediction | None) -> Prediction | None:
        """The answers with which the report opens."""
        if answers is not None and not hasattr(answers, "by_question"):
            raise InputError("answers takes what predict returned, and not a copy of it as a dict.")
        return answers or self.requirements

    @cached_property
    def _comparison(self) -> Ranking | None:
        """The report's comparison with other models. None after `auto`, or without failures."""
        from lifemix.comparison import compare_with_fit

        return None if self.ranking or not self.data.failed else compare_with_fit(self)
