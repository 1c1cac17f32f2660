"""Figures. Each `plot_*` draws on a matplotlib axis; each `*_chart` gives its numbers alone."""

from lifemix.report.plots.answers import plot_replacement, plot_returns
from lifemix.report.plots.by_condition import condition_charts, plot_conditions
from lifemix.report.plots.files import answers_png, distribution_png, png_files
from lifemix.report.plots.fitted_curves import (
    plot_density,
    plot_distribution,
    plot_ecdf,
    plot_hazard,
    plot_probability,
    plot_survival,
)
from lifemix.report.plots.groups import plot_groups, plot_warranty_residuals, warranty_chart
from lifemix.report.plots.levels import level_chart, plot_levels
from lifemix.report.plots.marginals import marginal, prior_and_posterior
from lifemix.report.plots.model_checks import (
    plot_predictive_check,
    plot_residuals,
    predictive_chart,
    residual_chart,
)
from lifemix.report.plots.parameters import plot_posterior, plot_prior_posterior, plot_trace
from lifemix.report.plots.plot_data import (
    density_chart,
    distribution_chart,
    ecdf_chart,
    hazard_chart,
    probability_chart,
    survival_chart,
)
from lifemix.report.plots.return_levels import plot_return_level, return_level_chart
from lifemix.report.plots.stresses import (
    life_stress_chart,
    plot_life_stress,
    plot_stress_profile,
    stress_profile_chart,
)

__all__ = [
    "answers_png",
    "condition_charts",
    "density_chart",
    "distribution_chart",
    "distribution_png",
    "ecdf_chart",
    "hazard_chart",
    "level_chart",
    "life_stress_chart",
    "marginal",
    "plot_conditions",
    "plot_density",
    "plot_distribution",
    "plot_ecdf",
    "plot_groups",
    "plot_hazard",
    "plot_levels",
    "plot_life_stress",
    "plot_posterior",
    "plot_predictive_check",
    "plot_prior_posterior",
    "plot_probability",
    "plot_replacement",
    "plot_residuals",
    "plot_return_level",
    "plot_returns",
    "plot_stress_profile",
    "plot_survival",
    "plot_trace",
    "plot_warranty_residuals",
    "png_files",
    "predictive_chart",
    "prior_and_posterior",
    "probability_chart",
    "residual_chart",
    "return_level_chart",
    "stress_profile_chart",
    "survival_chart",
    "warranty_chart",
]
