"""Carbon fibre strengths: Tables 10-12 of the generalized Rayleigh paper."""

import numpy as np
from scipy import optimize, stats

import lifemix as lm
from analyses.common import examples, rayleigh
from analyses.common.page import Page

FAMILIES = ("generalized_rayleigh", "generalized_exponential", "exponentiated_pareto")
STRENGTH = "Strength (GPa / 10)"
# The bundled splits stop at 0.308. The paper also lists each group's strengths beyond that.
BEYOND = {
    1: ([0.3233, 0.3585], [0.3084, 0.3090, 0.3096, 0.3128, 0.3128, 0.3433, 0.3433, 0.3585]),
    2: ([0.3084, 0.3090, 0.3233, 0.3585, 0.3585], [0.3096, 0.3128, 0.3433]),
}


def build(page: Page) -> None:
    models = {name: name for name in FAMILIES} | {"mixture, no labels": rayleigh.MIXTURE}
    fits = rayleigh.candidate_fits(
        page, "carbon_candidates", lm.read("carbon_fibre"), STRENGTH, models
    )
    rows = {
        name: [*examples.estimates(fits[name], ("alpha", "lam")), *_checks(fits[name])]
        for name in FAMILIES
    }
    page.confirm(not examples.compare(page, "carbon_single", rows), "Table 10's simple rows agree")
    whole = {split: _uncensored(page, split) for split in BEYOND}
    fits = {split: lm.fit(data, rayleigh.MIXTURE, "mle", seed=1) for split, data in whole.items()}
    rows = {
        f"split {s}": [*examples.estimates(f, rayleigh.NAMES), *_checks(f)] for s, f in fits.items()
    }
    examples.compare(page, "carbon_mixture", rows)
    known = {n: rayleigh.as_printed(page, "carbon_single", n, lm.Model(n)) for n in FAMILIES}
    for row in rows:
        known[f"mixture, {row}"] = rayleigh.as_printed(
            page, "carbon_mixture", row, rayleigh.MIXTURE
        )
    strengths = lm.read("carbon_fibre")
    rayleigh.plot_printed(page, "carbon_printed", strengths, STRENGTH, known)
    body = []
    for split, data in whole.items():
        key = f"carbon_split{split}"
        fit = rayleigh.every_estimate(page, key, lm.read(f"carbon_fibre_split{split}"))
        page.confirm("prior_sensitive" in examples.warning_codes(fit), "Prior II brings a warning")
        printed, altered = examples.numbers(page.name, key, "mle"), _mle_with_plain_sum(data)
        page.confirm(np.allclose(printed, altered, rtol=2e-3), "Σx for Σx² gives the printed MLEs")
        body += [[f"split {split}, printed", *(f"{value:.5f}" for value in printed)]]
        body += [[f"split {split}, with Σx", *(f"{value:.5f}" for value in altered)]]
    page.table("carbon_slip", ["MLE", *rayleigh.NAMES], body)


def _checks(fit: lm.Fit) -> tuple[float, float, float]:
    """As in Table 10: KS against all 69 strengths, its large-sample p-value, and the error."""
    data = lm.read("carbon_fibre")
    known = rayleigh.fitted(fit)
    test = stats.kstest(np.repeat(data.lower, data.count), known.cdf, method="asymp")
    return float(test.statistic), float(test.pvalue), rayleigh.error_of_mean(fit)


def _uncensored(page: Page, split: int) -> lm.Data:
    data = lm.read(f"carbon_fibre_split{split}")
    first, second = BEYOND[split]
    page.confirm(len(first + second) == data.censored, "the strengths beyond 0.308 are all listed")
    beyond = lm.Data.from_arrays(first + second, component=[1] * len(first) + [2] * len(second))
    return data.take(data.is_exact).followed_by(beyond)


def _mle_with_plain_sum(data: lm.Data) -> list[float]:
    """Maximise a likelihood that is wrong on purpose: -lam² Σx stands where -lam² Σx² belongs."""
    x, group, count = data.lower, data.component, data.count

    def loss(logs: np.ndarray) -> float:
        alpha, lam = np.exp(logs[0]), np.exp(logs[group])
        tail = (alpha - 1) * np.log(-np.expm1(-((lam * x) ** 2)))
        return -count @ (np.log(alpha * lam**2) - lam**2 * x + tail)

    best = optimize.minimize(loss, np.zeros(3), method="Nelder-Mead", tol=1e-10)
    return [count[group == 1].sum() / count.sum(), *np.exp(best.x)]
