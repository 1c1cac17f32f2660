"""The figure of the README."""

from pathlib import Path

import numpy as np

import lifemix as lm
from analyses.common.page import save_figure
from lifemix.report.plots import style

FLOW = "Annual flood (10,000 ft³/s)"


def build(folder: Path) -> None:
    save_figure(folder / "mixture.png", _floods)


def _floods(figure) -> None:
    """The generalized Rayleigh paper's mixture, without labels and under the default priors."""
    data = lm.read("floyd_river")
    fit = lm.fit(data, lm.papers.generalized_rayleigh_type1.model().without_priors(), seed=1)
    figure.set_size_inches(11, 4)
    left, right = figure.subplots(1, 2)

    fit.plot_density(left)
    left.plot(data.lower, np.full(data.lower.size, 0.07), "|", color=style.INK, ms=12)
    left.set_ylim(0, 3)
    note = "Two generalized Rayleighs. Each tick is one of the 19 floods."
    style.label_axes(left, "Floyd River floods as a mixture", FLOW, "Density", note)

    ranks = range(1, 11)
    answers = fit.predict(order=ranks, of=10)["order"].values()
    bars = right.vlines(ranks, *np.transpose([a["hdi"] for a in answers]), lw=7, alpha=0.3)
    (dots,) = right.plot(ranks, [a["estimate"] for a in answers], "o", color=style.FITTED)
    right.set(xticks=ranks, ylim=(0, None))
    note = "Predicted order statistics."
    style.label_axes(
        right, "The floods of the next ten years", "Rank, from the smallest", FLOW, note
    )
    style.legend(right, [(dots, "Median"), (bars, "95% HPD interval")], "upper left")
