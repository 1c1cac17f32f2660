"""The tables that the generalized Rayleigh paper gives for each of its data sets."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

import lifemix as lm
from analyses.common import examples
from analyses.common.examples import Noisy, Value
from analyses.common.page import Page
from lifemix.inference.summaries.weighted import credible_intervals

NAMES = ("p1", "alpha", "lam1", "lam2")
MIXTURE = lm.papers.generalized_rayleigh_type1.model().without_priors()
_REPEATS = 4  # of the bootstrap, whose spread gives its Monte Carlo error


def every_estimate(page: Page, key: str, data: lm.Data) -> None:
    """The MLE with three intervals, and the posterior under both priors."""
    kinds, size = ("wald", "boot_p", "boot_t"), page.bootstrap // 2
    fits = [
        lm.fit(data, MIXTURE, "mle", intervals=kinds, bootstrap=size, seed=seed)
        for seed in range(_REPEATS)
    ]
    rows: dict[str, list[Value]] = {"mle": examples.estimates(fits[0], NAMES)}
    ends = {}
    for kind in kinds:
        found = np.array([[fit.parameters[name].intervals[kind] for name in NAMES] for fit in fits])
        lengths = np.diff(found)[..., 0]
        errors = lengths.std(axis=0, ddof=1) / np.sqrt(_REPEATS) * (kind != "wald")
        rows[f"{kind} length"] = list(map(Noisy, lengths.mean(axis=0), errors))
        ends[kind] = list(map(tuple, found.mean(axis=0)))
    warned = []
    for prior in ("noninformative", "informative"):
        model = lm.papers.generalized_rayleigh_type1.model(prior)
        fit = lm.fit(data, model, seed=1, draws=None if page.quick else 5000)
        rows[f"{prior} mean"] = examples.estimates(fit, NAMES)
        rows[f"{prior} HPD length"] = [examples.from_draws(fit, n, _hpd_length) for n in NAMES]
        ends[f"{prior} HPD"] = [fit.parameters[name].intervals["hdi"] for name in NAMES]
        warned.append(f"{prior}, {examples.warning_codes(fit)}")
    examples.compare(page, key, rows)
    page.table(key, ["95% interval", *NAMES], [[name, *row] for name, row in ends.items()])
    page.text(key, f"Warnings: {'; '.join(warned)}.")


def _hpd_length(draws: np.ndarray) -> float:
    return float(np.diff(credible_intervals(draws[:, None], 0.95)["hdi"][0])[0])


def rival_fits(
    page: Page, key: str, data: lm.Data, models: Mapping[str, object]
) -> dict[str, lm.Fit]:
    """AIC, KS with both of its p-values, and the distribution functions over the data's."""
    size = page.bootstrap // 2
    fits = {
        name: lm.fit(data, model, "mle", ks_bootstrap=True, bootstrap=size, seed=1)
        for name, model in models.items()
    }
    body = [
        [
            name,
            *(f"{fit.inference.figures[each]:.2f}" for each in ("log_likelihood", "aic")),
            fit.ks["distance"],
            *(_share(fit.ks[each]) for each in ("textbook_p_value", "p_value")),
        ]
        for name, fit in fits.items()
    ]
    page.table(key, ["Model", "Log-likelihood", "AIC", "KS", "Textbook p", "Bootstrap p"], body)
    page.figure(key, "Rival fits", lambda figure: lm.plots.plot_ecdf(fits, figure.add_subplot()))
    return fits


def _share(value: float | None) -> str | None:
    return None if value is None else f"{value:.2f}"
