"""A fit's plots as its methods. Matplotlib is imported when the first is drawn."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from lifemix.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Given = Mapping[str, Any] | None


class PlottedResult(Result):
    """A result with plot methods, each of which calls its namesake in `lifemix.plots`."""

    def _plot(self, name: str, *arguments: Any) -> Any:
        return getattr(importlib.import_module("lifemix.report.plots"), name)(self, *arguments)

    def plot_survival(self, ax: Axes | None = None, given: Given = None) -> Any:
        """Draw the fitted survival curve over the data's Kaplan–Meier curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        given : dict, optional
            With effects, the condition, such as ``{"temperature": 130}``. The default is the use
            condition, or else the reference condition.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
        >>> ax = fit.plot_survival()
        """
        return self._plot("plot_survival", ax, given)

    def plot_probability(
        self, ax: Axes | None = None, paper: str | None = None, given: Given = None
    ) -> Any:
        """Draw the data and the fit on probability paper, where one family is a straight line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        paper : {"weibull", "lognormal"}, optional
            The default is lognormal paper if every component is lognormal, and otherwise Weibull
            paper.
        given : dict, optional
            With effects, the condition, such as ``{"temperature": 130}``. The default is the use
            condition, or else the reference condition.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
        >>> ax = fit.plot_probability(paper="lognormal")
        """
        return self._plot("plot_probability", ax, paper, given)

    def plot_hazard(self, ax: Axes | None = None, given: Given = None) -> Any:
        """Draw the hazard: the failure rate among the units that have reached each age.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        given : dict, optional
            With effects, the condition, such as ``{"temperature": 130}``. The default is the use
            condition, or else the reference condition.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
        >>> ax = fit.plot_hazard()
        """
        return self._plot("plot_hazard", ax, given)

    def plot_density(self, ax: Axes | None = None, given: Given = None) -> Any:
        """Draw the fitted density, and each component's weighted part of it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        given : dict, optional
            With effects, the condition, such as ``{"temperature": 130}``. The default is the use
            condition, or else the reference condition.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
        >>> ax = fit.plot_density()
        """
        return self._plot("plot_density", ax, given)

    def plot_predictive_check(self, ax: Axes | None = None, repeats: int | None = None) -> Any:
        """Draw the data's Kaplan–Meier curve among those of tests simulated from the fit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        repeats : int, optional
            How many tests to simulate. The default is 100, or fewer with over 20,000 units.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
        >>> ax = fit.plot_predictive_check(repeats=10)
        """
        return self._plot("plot_predictive_check", ax, repeats)

    def plot_return_level(self, ax: Axes | None = None, longest: float | None = None) -> Any:
        """Draw the level that is exceeded once in so many observations, as for floods.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        longest : float, optional
            The longest return period. The default is five times the longest that the data show.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("floyd_river", "lognormal", "mle", seed=1)
        >>> ax = fit.plot_return_level(longest=200)
        """
        return self._plot("plot_return_level", ax, longest)

    def plot_trace(
        self,
        ax: Any = None,
        parameter: str | None = None,
        draws: Literal["final", "mcmc"] = "final",
    ) -> Any:
        """Draw each chain's draws in order, with a mark for each divergence.

        Parameters
        ----------
        ax : Axes or array of Axes, optional
            One axis with `parameter`, and otherwise one for each parameter. The default is a new
            figure.
        parameter : str, optional
            A parameter, or a quantity such as ``"b_life(10)"``. The default is every parameter.
        draws : {"final", "mcmc"}
            "mcmc" draws the NUTS or Metropolis chains that ran before any importance resampling.

        Returns
        -------
        Axes or array of Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", seed=1)
        >>> ax = fit.plot_trace(parameter="shape")
        """
        return self._plot("plot_trace", ax, parameter, draws)

    def plot_posterior(self, ax: Any = None, parameter: str | None = None) -> Any:
        """Draw the posterior density, with the estimate, its interval and the prior.

        Parameters
        ----------
        ax : Axes or array of Axes, optional
            One axis with `parameter`, and otherwise one for each parameter. The default is a new
            figure.
        parameter : str, optional
            A parameter, or a quantity such as ``"b_life(10)"``. The default is every parameter.

        Returns
        -------
        Axes or array of Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", seed=1)
        >>> ax = fit.plot_posterior(parameter="b_life(10)")
        """
        return self._plot("plot_posterior", ax, parameter)

    def plot_prior_posterior(self, ax: Any = None, parameter: str | None = None) -> Any:
        """Draw the whole prior beside the posterior, to show what the data added.

        Parameters
        ----------
        ax : Axes or array of Axes, optional
            One axis with `parameter`, and otherwise one for each parameter. The default is a new
            figure.
        parameter : str, optional
            A parameter, or a quantity such as ``"b_life(10)"``. The default is every parameter.

        Returns
        -------
        Axes or array of Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", seed=1)
        >>> ax = fit.plot_prior_posterior(parameter="shape")
        """
        return self._plot("plot_prior_posterior", ax, parameter)

    def plot_life_stress(
        self,
        ax: Axes | None = None,
        stress: str | None = None,
        given: Given = None,
        percents: Sequence[float] = (10, 50, 90),
    ) -> Any:
        """Draw B-lives against one stress, on the axes that make its law a straight line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        stress : str, optional
            A column of numbers that an effect uses. The default is the first.
        given : dict, optional
            With effects, the condition, such as ``{"temperature": 130}``. The default is the use
            condition, or else the reference condition.
        percents : sequence of float
            The percentages failed for which to draw a line.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> law = "life ~ arrhenius(temperature)"
        >>> fit = lm.fit("motorettes_class_b", "lognormal", "mle", effects=law, seed=1)
        >>> ax = fit.plot_life_stress(given={"temperature": 130})
        """
        return self._plot("plot_life_stress", ax, stress, given, percents)

    def plot_stress_profile(self, ax: Axes | None = None, stress: str | None = None) -> Any:
        """Draw a stress that changed during the test against time, with a mark for each unit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        stress : str, optional
            A column that changes with time. The default is the first.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> law = "life ~ arrhenius(temperature_K)"
        >>> fit = lm.fit("solar_lighting", "weibull*weibull", "mle", effects=law, seed=1)
        >>> ax = fit.plot_stress_profile()
        """
        return self._plot("plot_stress_profile", ax, stress)

    def plot_conditions(self, ax: Any = None, paper: str | None = None) -> Any:
        """Draw a probability plot with a band for each condition that was tested.

        Parameters
        ----------
        ax : array of Axes, optional
            One axis for each condition. The default is a new figure.
        paper : {"weibull", "lognormal"}, optional
            The default is lognormal paper if every component is lognormal, and otherwise Weibull
            paper.

        Returns
        -------
        array of Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> law = "life ~ arrhenius(temperature)"
        >>> fit = lm.fit("motorettes_class_b", "lognormal", "mle", effects=law, seed=1)
        >>> ax = fit.plot_conditions()
        """
        return self._plot("plot_conditions", ax, paper)

    def plot_residuals(self, ax: Axes | None = None, against: str | None = None) -> Any:
        """Draw the Cox–Snell residuals, which put the units of every condition on one scale.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        against : str, optional
            A column that an effect uses. Each unit's residual is then drawn against it.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> law = "life ~ arrhenius(temperature)"
        >>> fit = lm.fit("motorettes_class_b", "lognormal", "mle", effects=law, seed=1)
        >>> ax = fit.plot_residuals(against="temperature")
        """
        return self._plot("plot_residuals", ax, against)

    def plot_levels(
        self, ax: Axes | None = None, column: str | None = None, given: Given = None
    ) -> Any:
        """Draw the B10 life of each lot, or of each level of a factor, with its interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        column : str, optional
            A factor or a column of lots. The default is the first.
        given : dict, optional
            With effects, the condition, such as ``{"temperature": 130}``. The default is the use
            condition, or else the reference condition.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> law = "life ~ factor(voltage)"
        >>> fit = lm.fit("glass_capacitors", "weibull", "mle", effects=law, seed=1)
        >>> ax = fit.plot_levels()
        """
        return self._plot("plot_levels", ax, column, given)

    def plot_groups(self, ax: Axes | None = None, by: str | None = None) -> Any:
        """Draw each group's failures beside those expected at the rate of the ordinary groups.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        by : str, optional
            "shipment", "start date", "calendar period", or a column that the model does not use.
            The default is the grouping that differs most clearly.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("glass_capacitors", "weibull", "mle", seed=1)
        >>> ax = fit.plot_groups(by="voltage")
        """
        return self._plot("plot_groups", ax, by)

    def plot_warranty_residuals(self, ax: Axes | None = None) -> Any:
        """Draw a warranty table, with each cell coloured by its residual.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lifemix as lm
        >>> table = {"Month": ["Jan", "Feb", "Mar"], "Shipped": [500, 500, 500]}
        >>> table |= {"Feb": [2, None, None], "Mar": [3, 9, None], "Apr": [5, 14, 1]}
        >>> ax = lm.fit(table, "weibull", "mle", seed=1).plot_warranty_residuals()
        """
        return self._plot("plot_warranty_residuals", ax)
