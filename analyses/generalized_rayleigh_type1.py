"""Two generalized Rayleighs under Type-I censoring: shapes, two data sets, and the study."""

from functools import partial

import numpy as np

import lifemix as lm
from analyses import carbon_fibre, floyd_river
from analyses.common import examples, simulations
from analyses.common.page import Page, confirm
from analyses.common.simulations import choose
from lifemix.report.plots import style

NAMES = ("p1", "alpha1", "alpha2", "lam1", "lam2")


def build(page: Page) -> None:
    table_of_modes(page)
    shapes(page)
    carbon_fibre.build(page)
    floyd_river.build(page)
    found = simulations.simulate(page)
    judged = simulations.judge(page, found)
    simulations.verdicts(page, "verdicts", judged)
    cell = {"scheme": found.study.arms[0].scheme_text, "truth": "A"}
    shown = ["bias", "mse", "length", "median_length", "coverage"]
    simulations.one_cell(page, "cell", found.rows, judged, statistic=shown, **cell)
    simulations.unusable(page, "unusable", found)
    simulations.plot_agreement(page, "agreement", judged, ["mse", "coverage"])
    coverage = choose(found.rows, truth="A", statistic="coverage")
    simulations.plot_against_n(page, "coverage", coverage, "Coverage against n")


def mixture(text: str, **changes: float):
    values = dict(zip(NAMES, map(float, text.split(",")), strict=True)) | changes
    return lm.distribution("generalized_rayleigh+generalized_rayleigh", **values)


def table_of_modes(page: Page) -> None:
    def row(text: str, **changes: float) -> list[float | None]:
        known = mixture(text, **changes)
        return [*(*known.modes(), None)[:2], known.median(), known.mean()]

    texts = [text for text in examples.printed(page.name)["modes"] if text != "columns"]
    differing = examples.compare(page, "modes", {text: row(text) for text in texts})
    confirm(differing == texts[-3:], "only the last three rows of Table 1 differ")
    mended = {text: row(text, lam1=0.5, lam2=0.2) for text in differing}
    confirm(not examples.compare(page, "modes_mended", mended, "modes"), "other lams explain them")


def shapes(page: Page) -> None:
    """Figures 1-8: a row of three parameter sets each."""
    figures, body = examples.printed(page.name)["figures"], []
    for what, chosen in (("density", figures[:4]), ("hazard", figures[4:])):
        page.figure(what, f"The {what} in the paper's figures", partial(_draw, chosen, what))
        for figure in chosen:
            found = [_course(mixture(text), what) for text in figure["sets"]]
            marked = [each if each == figure["shape"] else f"**{each}**" for each in found]
            body.append([figure["number"], f"{what}: {figure['shape']}", *marked])
    page.table("shapes", ["Figure", "In the text", "(a)", "(b)", "(c)"], body, left=5)


def _course(known, what: str) -> str:
    if what == "hazard":
        ways = ["up" if way > 0 else "down" for way in known.hazard_course.directions]
    else:
        ways = ["down"] * known.peaks_at_zero + ["up", "down"] * sum(x > 0 for x in known.modes())
    return ", ".join(ways)


def _draw(figures: list[dict], what: str, canvas) -> None:
    canvas.set_size_inches(10, 9.5)
    for figure, axes in zip(figures, canvas.subplots(len(figures), 3), strict=True):
        for letter, text, ax in zip("abc", figure["sets"], axes, strict=True):
            known = mixture(text)
            times = np.linspace(0, known.ppf(0.999 if what == "density" else 0.99999), 600)[1:]
            values = known.pdf(times) if what == "density" else known.hazard(times)
            ax.plot(times, values, color=style.FITTED)
            ax.set(xlim=(0, times[-1]), ylim=(0, 1.15 * values[12:].max()))
            style.dress(ax, f"{figure['number']}{letter}: {text}", "x", what.capitalize())
