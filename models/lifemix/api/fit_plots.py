"""A fit's plots as its methods. Matplotlib is imported when the first is drawn."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lifemix.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Given = Mapping[str, Any] | None


class PlottedResult(Result):
    """With effects, a plot is at `given` or the use condition, or else shows each condition."""

    def _plot(self, name: str, *arguments: Any) -> Any:
        return getattr(importlib.import_module("lifemix.report.plots"), name)(self, *arguments)

    def plot_survival(self, ax: Axes | None = None, given: Given = None) -> Any:
        """The fitted survival curve with its band and components, over the data's own."""
        return self._plot("plot_survival", ax, given)

    def plot_probability(
        self, ax: Axes | None = None, paper: str | None = None, given: Given = None
    ) -> Any:
        """The data and the fit on `weibull` or `lognormal` paper, by default the fit's own."""
        return self._plot("plot_probability", ax, paper, given)

    def plot_hazard(self, ax: Axes | None = None, given: Given = None) -> Any:
        """The fitted hazard with its band and components."""
        return self._plot("plot_hazard", ax, given)

    def plot_density(self, ax: Axes | None = None, given: Given = None) -> Any:
        """The fitted density with its band and components."""
        return self._plot("plot_density", ax, given)

    def plot_return_level(self, ax: Axes | None = None, longest: float | None = None) -> Any:
        """Return levels with their band, over the data's, up to the period `longest`."""
        return self._plot("plot_return_level", ax, longest)

    def plot_predictive_check(self, ax: Axes | None = None, repeats: int | None = None) -> Any:
        """The data's Kaplan–Meier curve among those of tests simulated from the fit."""
        return self._plot("plot_predictive_check", ax, repeats)

    def plot_trace(self, ax: Axes | None = None, parameter: str | None = None) -> Any:
        """The chains of one parameter, or a grid of them all."""
        return self._plot("plot_trace", ax, parameter)

    def plot_posterior(self, ax: Axes | None = None, parameter: str | None = None) -> Any:
        """The distribution of one parameter or quantity, or a grid of every parameter."""
        return self._plot("plot_posterior", ax, parameter)

    def plot_prior_posterior(self, ax: Axes | None = None, parameter: str | None = None) -> Any:
        """The prior beside the posterior, of a parameter or a quantity such as "b_life(10)"."""
        return self._plot("plot_prior_posterior", ax, parameter)

    def plot_life_stress(
        self,
        ax: Axes | None = None,
        stress: str | None = None,
        given: Given = None,
        percents: Sequence[float] = (10, 50, 90),
    ) -> Any:
        """B-lives and their bands against one numeric column of the effects."""
        return self._plot("plot_life_stress", ax, stress, given, percents)

    def plot_conditions(self, ax: Any = None, paper: str | None = None) -> Any:
        """A probability plot for each condition, on an axis each."""
        return self._plot("plot_conditions", ax, paper)

    def plot_residuals(self, ax: Axes | None = None, against: str | None = None) -> Any:
        """The share seen to fail against the share expected, or each unit `against` a column."""
        return self._plot("plot_residuals", ax, against)

    def plot_levels(
        self, ax: Axes | None = None, column: str | None = None, given: Given = None
    ) -> Any:
        """Lots, or the levels of a factor, side by side."""
        return self._plot("plot_levels", ax, column, given)
