"""The generalized Rayleigh paper's formulas, written out here and compared with lifemix."""

import numpy as np
from scipy.special import gamma

import lifemix as lm
from analyses.common import rayleigh
from analyses.common.page import Page

MIXTURE = "generalized_rayleigh+generalized_rayleigh"
_SERIES_TERMS = 2_000_000  # at alpha = 0.3 the remainder falls only as this to the power -0.8
_STEP = 1e-4  # relative, for differences of F(T); near the best for second derivatives


def limits(page: Page) -> None:
    """Propositions 1 and 2: the density and the hazard near 0 and far out."""
    p1, lam1, lam2, body = 0.4, 0.5, 2.0, []
    for alpha1, limit in ((0.3, np.inf), (0.5, p1 * lam1), (0.9, 0.0)):
        known = lm.distribution(MIXTURE, p1=p1, alpha1=alpha1, alpha2=2, lam1=lam1, lam2=lam2)
        small = np.array([1e-3, 1e-9])
        leading = p1 * 2 * alpha1 * lam1 ** (2 * alpha1) * small ** (2 * alpha1 - 1)
        for curve in (known.pdf, known.hazard):
            is_close = np.isclose(curve(small[1]), leading[1], rtol=1e-4, atol=0)
            page.confirm(is_close, "near 0 the density and the hazard follow the leading term")
        slope = float(known.hazard(100.0)) / 100
        page.confirm(np.isclose(slope, 2 * lam1**2), "far out the hazard is 2 min(lam)² x")
        body.append([f"{alpha1}", *known.pdf(small), f"{limit:g}".replace("inf", "∞"), slope])
    header = ["alpha1", "f(0.001)", "f(1e-9)", "Limit at 0", "h(100) / 100"]
    page.table("limits", header, body)


def moments(page: Page) -> None:
    """Equation 14, for the first parameters of each group in Table 1."""
    body = []
    for values in ((0.2, 0.3, 3, 0.1, 0.7), (0.2, 0.9, 2, 1, 2), (0.2, 0.9, 5, 0.5, 0.2)):
        p1, alpha1, alpha2, lam1, lam2 = values
        known = lm.distribution(MIXTURE, p1=p1, alpha1=alpha1, alpha2=alpha2, lam1=lam1, lam2=lam2)
        cells = []
        for k in (1, 2, 3, 4):
            series = p1 * _moment(k, alpha1, lam1) + (1 - p1) * _moment(k, alpha2, lam2)
            page.confirm(np.isclose(series, known.moment(k), rtol=1e-4), "the series is right")
            cells.append(f"{series:.5g} / {known.moment(k):.5g}")
        body.append([", ".join(map(str, values)), *cells])
    page.table("moments", ["Series / quadrature", "E X", "E X²", "E X³", "E X⁴"], body)


def _moment(k: int, alpha: float, lam: float) -> float:
    j = np.arange(1.0, _SERIES_TERMS)
    terms = np.cumprod((j - alpha) / j) * (j + 1) ** (-k / 2 - 1)
    return float(alpha * lam**-k * gamma(k / 2 + 1) * (1 + terms.sum()))


def information(page: Page) -> None:
    """The observed information at the MLE of the first split of the fibres."""
    data = lm.read("carbon_fibre_split1")
    fit = lm.fit(data, rayleigh.MIXTURE, "mle", seed=1)
    point = np.array([fit.parameters[name].estimate for name in rayleigh.NAMES])
    matrix = _from_failures(data, point) + _from_survivors(data, point)
    covariance = fit.to_dict()["covariance"]
    ours = np.array([[covariance[a][b] for b in rayleigh.NAMES] for a in rayleigh.NAMES])
    page.confirm(np.allclose(matrix @ ours, np.eye(4), atol=1e-4), "the information is right")
    for title, values in (("Information, by the formulas", matrix), ("lifemix's covariance", ours)):
        body = [[name, *row] for name, row in zip(rayleigh.NAMES, values, strict=True)]
        page.table("information", [title, *rayleigh.NAMES], body)


def _from_failures(data: lm.Data, point: np.ndarray) -> np.ndarray:
    p1, alpha, *lams = point
    matrix = np.zeros((4, 4))
    for j, (weight, lam) in enumerate(zip((p1, 1 - p1), lams, strict=True), 1):
        own = data.component == j
        x = np.repeat(data.lower[own], data.count[own])
        y = (lam * x) ** 2
        w = y / np.expm1(y)
        matrix[0, 0] += x.size / weight**2
        matrix[1, 1] += x.size / alpha**2
        matrix[1, j + 1] = matrix[j + 1, 1] = -2 / lam * w.sum()
        matrix[j + 1, j + 1] = 2 / lam**2 * (1 + y - (alpha - 1) * w * (1 - 2 * y - 2 * w)).sum()
    return matrix


def _from_survivors(data: lm.Data, point: np.ndarray) -> np.ndarray:
    end = data.lower.max()

    def log_survival(values: np.ndarray) -> float:
        p1, alpha, *lams = values
        failed = (-np.expm1(-((np.array(lams) * end) ** 2))) ** alpha
        return float(np.log1p(-failed @ [p1, 1 - p1]))

    def curvature(a: np.ndarray, b: np.ndarray) -> float:
        corners = (i * j * log_survival(point + i * a + j * b) for i in (1, -1) for j in (1, -1))
        return sum(corners) / (4 * a.sum() * b.sum())

    steps = np.diag(_STEP * point)
    return -data.censored * np.array([[curvature(a, b) for b in steps] for a in steps])
