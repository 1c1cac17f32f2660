"""Floyd River floods: Tables 14 and 15 of the generalized Rayleigh paper."""

import numpy as np

import lifemix as lm
from analyses.common import examples, rayleigh
from analyses.common.page import Page, confirm

FAMILIES = ("lindley", "generalized_rayleigh")


def build(page: Page) -> None:
    data = lm.read("floyd_river")
    models = {name: name for name in FAMILIES} | {"mixture, no labels": rayleigh.MIXTURE}
    fits = rayleigh.rival_fits(page, "floyd_rivals", data, models)
    best = min(fits, key=lambda name: fits[name].inference.figures["aic"])
    confirm(best == "lindley", "AIC prefers Lindley")

    examples.compare(page, "floyd_single", {name: _row(fits[name]) for name in FAMILIES})
    slipped = lm.read(np.where(data.lower == 0.566, 0.0566, data.lower))
    rows = {name: _row(lm.fit(slipped, name, "mle", seed=1)) for name in FAMILIES}
    examples.compare(page, "floyd_slip", rows, "floyd_single")
    for name, row in rows.items():
        shown = examples.printed(page.name)["floyd_single"][name].split()
        gaps = [abs(float(text) - x) for text, x in zip(shown, row, strict=True) if x is not None]
        confirm(max(gaps) < 2e-4, "566 for 5660 gives Table 14's simple rows")

    free = fits["mixture, no labels"]
    labelled = lm.fit("floyd_river_split", rayleigh.MIXTURE, "mle", seed=1)
    rows = {"labelled": _row(labelled, rayleigh.NAMES), "no labels": _row(free, rayleigh.NAMES)}
    examples.compare(page, "floyd_mixture", rows)
    values = dict(
        zip(rayleigh.NAMES, examples.numbers(page.name, "floyd_mixture", "labelled"), strict=False)
    )
    theirs = lm.distribution(rayleigh.MIXTURE, **values).logpdf(data.lower).sum()
    ours = free.inference.figures["log_likelihood"]
    confirm(ours > theirs + 1, "the unlabelled mixture has a higher maximum than the printed one")
    page.text(
        "floyd_mixture",
        f"Without labels the log-likelihood is {theirs:.2f} at the printed estimate, and "
        f"{ours:.2f} at the maximum.",
    )
    rayleigh.every_estimate(page, "floyd_split", lm.read("floyd_river_split"))


def _row(fit: lm.Fit, names: tuple[str, ...] | None = None) -> list[examples.Value]:
    values = examples.estimates(fit, names or fit.model.free)
    return [*[None] * (2 - len(values)), *values, fit.ks["distance"], fit.ks["textbook_p_value"]]
