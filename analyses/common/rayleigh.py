"""The tables that the generalized Rayleigh paper gives for each of its data sets."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

import lifemix as lm
from analyses.common import examples
from analyses.common.examples import Noisy, Value
from analyses.common.page import Page, cell
from lifemix.inference.contract import Summary
from lifemix.inference.summaries.weighted import credible_intervals
from lifemix.report.plots import style

NAMES = ("p1", "alpha", "lam1", "lam2")
MIXTURE = lm.papers.generalized_rayleigh_type1.model().without_priors()
_REPEATS = 4  # of the bootstrap, whose spread gives its Monte Carlo error


def every_estimate(page: Page, key: str, data: lm.Data) -> lm.Fit:
    """The MLE with three intervals, and the posterior under both priors. Gives Prior II's."""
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
    return fit


def _hpd_length(draws: np.ndarray) -> float:
    return float(np.diff(credible_intervals(draws[:, None], 0.95)["hdi"][0])[0])


def candidate_fits(
    page: Page, key: str, data: lm.Data, label: str, models: Mapping[str, object]
) -> dict[str, lm.Fit]:
    """Estimates, AIC, KS with both of its p-values, and the distribution functions."""
    size = page.bootstrap // 2
    fits = {
        name: lm.fit(data, model, "mle", ks_bootstrap=True, bootstrap=size, seed=1)
        for name, model in models.items()
    }
    body = [
        [
            name,
            "; ".join(f"{n} {_with_error(fit.parameters[n])}" for n in fit.model.free),
            *(f"{fit.inference.figures[each]:.2f}" for each in ("log_likelihood", "aic")),
            fit.ks["distance"],
            *(_share(fit.ks[each]) for each in ("textbook_p_value", "p_value")),
        ]
        for name, fit in fits.items()
    ]
    figures = ["Log-likelihood", "AIC", "KS", "Textbook p", "Bootstrap p"]
    page.table(key, ["Model", "MLE (standard error)", *figures], body, left=2)

    def draw(figure) -> None:
        lm.plots.plot_ecdf(fits, figure.add_subplot()).set(
            xlabel=label, ylabel="Cumulative probability"
        )

    page.figure(key, "The fitted distribution functions", draw)
    return fits


def fitted(fit: lm.Fit) -> lm.Distribution:
    return lm.distribution(fit.model, **dict(zip(fit.model.free, fit.inference.point, strict=True)))


def error_of_mean(fit: lm.Fit) -> float:
    """What Tables 10 and 14 call the standard error."""
    return float(fitted(fit).std() / np.sqrt(fit.data.units))


def as_printed(page: Page, key: str, row: str, model: lm.Model) -> lm.Distribution:
    """The distribution at the estimates that open a row of a printed table."""
    texts = [text for text in examples.printed(page.name)[key][row].split() if text != "-"]
    return lm.distribution(model, **dict(zip(model.free, map(float, texts), strict=False)))


def plot_printed(
    page: Page, key: str, data: lm.Data, label: str, known: Mapping[str, lm.Distribution]
) -> None:
    def draw(figure) -> None:
        ax, values = figure.add_subplot(), np.sort(np.repeat(data.lower, data.count))
        shares = np.arange(values.size + 1) / values.size
        (steps,) = ax.step([values[0], *values], shares, where="post", color=style.INK, lw=1)
        entries = [(steps, "Data")]
        grid = np.linspace(0.8 * values[0], 1.1 * values[-1], 300)
        for number, (name, each) in enumerate(known.items()):
            entries.append((ax.plot(grid, each.cdf(grid), **style.stroke(number))[0], name))
        style.label_axes(ax, "The printed fits", label, "Cumulative probability")
        style.percent_ticks(ax.yaxis)
        style.legend(ax, entries)

    page.figure(key, "The distribution functions at the printed estimates", draw)


def _with_error(summary: Summary) -> str:
    return f"{cell(summary.estimate)} ({cell(summary.sd)})"


def _share(value: float | None) -> str | None:
    return None if value is None else f"{value:.2f}"
