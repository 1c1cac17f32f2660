"""Two generalized Rayleighs under Type-I censoring: shapes, two data sets, and the study."""

from functools import partial

import numpy as np

import lifemix as lm
from analyses import carbon_fibre, floyd_river, rayleigh_formulas, rayleigh_metropolis
from analyses.common import examples, in_pymc, rayleigh, simulations
from analyses.common.page import Page
from analyses.common.simulations import choose
from lifemix.engine.target import Target
from lifemix.report.plots import style
from lifemix.rows.schemes import parse_scheme

NAMES = ("p1", "alpha1", "alpha2", "lam1", "lam2")
PAPER = lm.papers.generalized_rayleigh_type1
TRUTH, SCHEME = {"p1": 0.5, "alpha": 0.5, "lam1": 0.5, "lam2": 0.6}, "type1(n=70,T=1.5)"


def pymc(page: Page) -> None:
    in_pymc.compare_samplers(page, lm.read("carbon_fibre_split1"), ("NUTS", "Metropolis"))


def study(page: Page) -> None:
    found = simulations.simulate(page)
    judged = simulations.judge(page, found)
    simulations.verdicts(page, "verdicts", judged, reproduced=False)
    impossible_cells(page)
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
    page.confirm(differing == texts[-3:], "only the last three rows of Table 1 differ")
    mended = {text: row(text, lam1=0.5, lam2=0.2) for text in differing}
    page.confirm(
        not examples.compare(page, "modes_mended", mended, "modes"), "other lams explain them"
    )


def identifiability(page: Page) -> None:
    """Section 5: with an alpha each, two components can be one."""
    times = np.linspace(0.01, 5, 200)
    two = mixture(f"0.5, 2, 1, 1, {2**0.5}").cdf(times)
    one = lm.distribution("generalized_rayleigh", alpha=1, lam=1).cdf(times)
    page.confirm(np.allclose(two, one, rtol=1e-12, atol=0), "two components can equal one")
    truth, body = TRUTH | {"alpha1": TRUTH["alpha"], "alpha2": TRUTH["alpha"]}, []
    apart = lm.Model(rayleigh.MIXTURE.formula)
    for name, model, alpha in (("One alpha", rayleigh.MIXTURE, "alpha"), ("Two", apart, "alpha1")):
        least = simulations.information_bounds(model, truth, parse_scheme(SCHEME))
        body.append([name, *(f"{least[n] ** 0.5:.2f}" for n in ("p1", alpha, "lam1", "lam2"))])
    page.table("identifiability", [f"Least sd, `{SCHEME}`", *rayleigh.NAMES], body)


def posteriors(page: Page) -> None:
    """Figures 9 and 10, for one sample of the study."""
    data = lm.simulate(rayleigh.MIXTURE, SCHEME, TRUTH, seed=1)
    priors = {"Prior I": "noninformative", "Prior II": "informative"}
    fits = {name: lm.fit(data, PAPER.model(p), seed=1, draws=4000) for name, p in priors.items()}

    def draw(figure) -> None:
        figure.set_size_inches(11, 5.2)
        for axes, (title, fit) in zip(figure.subplots(2, 4), fits.items(), strict=True):
            draws, target = fit.uncertainty()[0], Target(fit.model, data)
            for i, (ax, name) in enumerate(zip(axes, fit.model.free, strict=True)):
                points = np.tile(np.median(draws, axis=0), (200, 1))
                grid = points[:, i] = np.linspace(*np.quantile(draws[:, i], [5e-4, 0.9995]), 200)
                logs = target.log_posterior(points, natural=True).value
                density = np.exp(logs - logs.max())
                bars = ax.hist(draws[:, i], grid[::5], density=True, color=style.GRID)[2]
                (line,) = ax.plot(grid, density / np.trapezoid(density, grid), color=style.FITTED)
                style.label_axes(ax, title * (i == 0), name, "Density" * (i == 0))
                if ax is figure.axes[3]:
                    style.legend(ax, [(line, "Conditional"), (bars[0], "Marginal")])

    page.figure("posteriors", "Posterior densities under both priors", draw)


def impossible_cells(page: Page) -> None:
    """An MSE is the squared bias plus a variance."""
    table = simulations.printed(page)
    bias, mse = (table[column].astype(float) for column in ("bias", "mse"))
    odd = table[(bias.abs() - 1e-5) ** 2 > mse + 1e-5]
    page.confirm(list(odd["parameter"]) == ["alpha"] * 2, "two cells have bias² above the MSE")
    body = [
        [r.table, f"`{r.scheme}`", r.parameter, r.bias, f"{float(r.bias) ** 2:.5f}", r.mse]
        for r in odd.itertuples()
    ]
    page.table("impossible", ["Table", "Scheme", "Parameter", "Bias", "Bias²", "MSE"], body, left=3)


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
    canvas.set_size_inches(11, 10.5)
    for figure, axes in zip(figures, canvas.subplots(len(figures), 3), strict=True):
        for letter, text, ax in zip("abc", figure["sets"], axes, strict=True):
            known = mixture(text)
            times = np.linspace(0, known.ppf(0.999 if what == "density" else 0.99999), 600)[1:]
            values = known.pdf(times) if what == "density" else known.hazard(times)
            ax.plot(times, values, color=style.FITTED)
            ax.set(xlim=(0, times[-1]), ylim=(0, 1.15 * values[12:].max()))
            note = "p1 = {}, alpha = ({}, {}), lam = ({}, {})".format(*text.split(", "))
            style.label_axes(
                ax, f"Figure {figure['number']}({letter})", "x", what.capitalize(), note
            )


PARTS = {
    "pymc": pymc,
    "shapes": shapes,
    "limits": rayleigh_formulas.limits,
    "moments": rayleigh_formulas.moments,
    "modes": table_of_modes,
    "identifiability": identifiability,
    "information": rayleigh_formulas.information,
    "posteriors": posteriors,
    "carbon_fibre": carbon_fibre.build,
    "floyd_fits": floyd_river.maximum_likelihood,
    "floyd_estimates": floyd_river.estimates,
    "floyd_levels": floyd_river.return_levels,
    "study": study,
    "metropolis": rayleigh_metropolis.check,
}
