"""Figures. Each `plot_*` draws on a matplotlib axis; each `*_chart` gives its numbers alone."""

from lifemix.report.plots.files import distribution_png, png_files
from lifemix.report.plots.fitted_curves import (
    plot_density,
    plot_distribution,
    plot_ecdf,
    plot_hazard,
    plot_probability,
    plot_survival,
)
from lifemix.report.plots.marginals import marginal
from lifemix.report.plots.parameters import plot_posterior, plot_trace
from lifemix.report.plots.plot_data import (
    density_chart,
    distribution_chart,
    ecdf_chart,
    hazard_chart,
    probability_chart,
    survival_chart,
)

__all__ = [
    "density_chart",
    "distribution_chart",
    "distribution_png",
    "ecdf_chart",
    "hazard_chart",
    "marginal",
    "plot_density",
    "plot_distribution",
    "plot_ecdf",
    "plot_hazard",
    "plot_posterior",
    "plot_probability",
    "plot_survival",
    "plot_trace",
    "png_files",
    "probability_chart",
    "survival_chart",
]
