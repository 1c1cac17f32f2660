"""Floyd River floods: Tables 14 and 15 of the generalized Rayleigh paper, and return levels."""

import numpy as np

import lifemix as lm
from analyses.common import examples, rayleigh
from analyses.common.page import Page
from lifemix.inference.contract import Summary
from lifemix.report.plots import style

FAMILIES = ("lindley", "generalized_rayleigh")
# The paper's three models come first, so that each has one colour in every figure.
MODELS = {name: name for name in FAMILIES} | {"mixture, no labels": rayleigh.MIXTURE, "gev": "gev"}
FLOW = "Annual flood (10,000 ft³/s)"
CENTURY = "b_life(99)"  # the 100-year flood


def maximum_likelihood(page: Page) -> None:
    """Table 14 and Figure 12."""
    data = lm.read("floyd_river")
    fits = rayleigh.candidate_fits(page, "floyd_candidates", data, FLOW, MODELS)
    best = min(fits, key=lambda name: fits[name].inference.figures["aic"])
    page.confirm(best == "lindley", "AIC prefers Lindley")
    page.confirm("mle_at_boundary" in examples.warning_codes(fits["gev"]), "gev has no MLE here")

    examples.compare(page, "floyd_single", {name: _row(fits[name]) for name in FAMILIES})
    slipped = lm.read(np.where(data.lower == 0.566, 0.0566, data.lower))
    rows = {name: _row(lm.fit(slipped, name, "mle", seed=1)) for name in FAMILIES}
    examples.compare(page, "floyd_slip", rows, "floyd_single")
    for name, row in rows.items():
        shown = examples.printed(page.name)["floyd_single"][name].split()
        gaps = [abs(float(text) - x) for text, x in zip(shown, row, strict=True) if x is not None]
        page.confirm(max(gaps) < 2e-4, "566 for 5660 gives Table 14's simple rows")

    free = fits["mixture, no labels"]
    labelled = lm.fit("floyd_river_split", rayleigh.MIXTURE, "mle", seed=1)
    rows = {"labelled": _row(labelled, rayleigh.NAMES), "no labels": _row(free, rayleigh.NAMES)}
    examples.compare(page, "floyd_mixture", rows)
    known = {n: rayleigh.as_printed(page, "floyd_single", n, lm.Model(n)) for n in FAMILIES}
    known["mixture"] = rayleigh.as_printed(page, "floyd_mixture", "labelled", rayleigh.MIXTURE)
    rayleigh.plot_printed(page, "floyd_printed", data, FLOW, known)
    theirs = known["mixture"].logpdf(data.lower).sum()
    ours = free.inference.figures["log_likelihood"]
    page.confirm(
        ours > theirs + 1, "the unlabelled mixture has a higher maximum than the printed one"
    )
    page.text(
        "floyd_mixture",
        f"Without labels the log-likelihood is {theirs:.2f} at the printed estimate, and "
        f"{ours:.2f} at the maximum.",
    )


def estimates(page: Page) -> None:
    """Table 15."""
    rayleigh.every_estimate(page, "floyd_split", lm.read("floyd_river_split"))


def return_levels(page: Page) -> None:
    """Each posterior's 100-year flood, from the paper's years and from the longer record."""
    data, longer = lm.read("floyd_river"), lm.read("floyd_river_full")
    floods = np.repeat(longer.lower, longer.count) / 10_000
    records = {"1955–73": data, "1935–73": lm.read(floods)}
    fits = {
        years: {
            name: lm.fit(rows, model, quantities=CENTURY, seed=1, draws=page.draws)
            for name, model in MODELS.items()
        }
        for years, rows in records.items()
    }
    few, many = (
        {n: f.inference.quantities[CENTURY] for n, f in own.items()} for own in fits.values()
    )
    aic = {
        name: lm.fit(floods, model, "mle", seed=1).inference.figures["aic"]
        for name, model in MODELS.items()
    }
    body = [
        [
            name,
            *(f"{own[name].median:.1f} ({_ends(own[name])})" for own in (few, many)),
            f"{aic[name]:.1f}",
        ]
        for name in MODELS
    ]
    header = [
        "100-year flood (95% interval)",
        *(f"From {years}" for years in records),
        "AIC, 1935–73",
    ]
    page.table("floyd_levels", header, body)
    page.confirm(min(aic, key=aic.get) == "gev", "AIC prefers gev on the longer record")
    tops = {name: each.intervals["eti"][1] for name, each in few.items()}
    is_covered = tops.pop("gev") > floods.max() > max(tops.values())
    page.confirm(is_covered, "only gev allows for the record flood", when_quick=False)

    def draw(figure) -> None:
        figure.set_size_inches(11, 4.4)
        for ax, (years, own) in zip(figure.subplots(1, 2), fits.items(), strict=True):
            lm.plots.plot_return_level(own, ax, longest=200)
            style.label_axes(ax, f"From {years}", "Return period (years)", FLOW)

    page.figure("floyd_levels", "Return levels of the Floyd River", draw)


def _ends(summary: Summary) -> str:
    return "{:.1f} to {:.1f}".format(*summary.intervals["eti"])


def _row(fit: lm.Fit, names: tuple[str, ...] | None = None) -> list[examples.Value]:
    values = examples.estimates(fit, names or fit.model.free)
    checks = fit.ks["distance"], fit.ks["textbook_p_value"], rayleigh.error_of_mean(fit)
    return [*[None] * (2 - len(values)), *values, *checks]
