"""Each family from its definition, in mpmath, and the values at which the tests look at it."""

import mpmath as mp
import numpy as np

from lifemix.model.spec import Model


def from_hazard(cumulative, hazard):
    return hazard * mp.exp(-cumulative), -mp.expm1(-cumulative), mp.exp(-cumulative)


def from_log_cdf(log_cdf, slope):
    return slope * mp.exp(log_cdf), mp.exp(log_cdf), -mp.expm1(log_cdf)


def raised(alpha, base):
    pdf, cdf, sf = base
    return from_log_cdf(alpha * (mp.log(cdf) if cdf < sf else mp.log1p(-sf)), alpha * pdf / cdf)


def weibull(x, shape, scale):
    return from_hazard((x / scale) ** shape, shape / scale * (x / scale) ** (shape - 1))


def lomax(x, alpha, theta):
    return from_hazard(alpha * mp.log1p(theta * x), alpha * theta / (1 + theta * x))


def transmuted_lomax(x, alpha, beta, lam):
    pdf, rest, u = lomax(x, alpha, beta)
    return (
        pdf * ((1 + lam) * u + (1 - lam) * rest),
        rest * (1 + lam - lam * rest),
        u * (1 - lam + lam * u),
    )


def lognormal(x, mu, sigma):
    z = (mp.log(x) - mu) / sigma
    return mp.npdf(z) / (sigma * x), mp.ncdf(z), mp.ncdf(-z)


def loglogistic(x, shape, scale):
    odds = (x / scale) ** shape
    return shape * odds / (x * (1 + odds) ** 2), odds / (1 + odds), 1 / (1 + odds)


def gamma(x, shape, scale):
    z = x / scale
    pdf = z**shape * mp.exp(-z) / (x * mp.gamma(shape))
    if z < shape + 20:
        cdf = x * pdf / shape * mp.hyp1f1(1, shape + 1, z, maxterms=10**6)
        return pdf, cdf, 1 - cdf
    sf = mp.gammainc(shape, z, mp.inf, regularized=True)
    return pdf, 1 - sf, sf


def inverse_chen(x, lam, beta):
    y = x**-beta
    return from_log_cdf(-lam * mp.expm1(y), lam * beta * y * mp.exp(y) / x)


def inverse_compound_rayleigh(x, lam, beta):
    return from_log_cdf(-lam * mp.log1p(1 / (beta * x * x)), 2 * lam / (x * (1 + beta * x * x)))


def lindley(x, theta):
    cumulative = theta * x - mp.log1p(theta * x / (1 + theta))
    return from_hazard(cumulative, theta**2 * (1 + x) / (1 + theta + theta * x))


def inverse_weibull(x, shape, scale):
    y = (x / scale) ** -shape
    return from_log_cdf(-y, shape * y / x)


def burr12(x, c, k, scale):
    power = (x / scale) ** c
    return from_hazard(k * mp.log1p(power), k * c * power / (x * (1 + power)))


def gompertz(x, eta, scale):
    return from_hazard(eta * mp.expm1(x / scale), eta / scale * mp.exp(x / scale))


def chen(x, lam, beta):
    return from_hazard(lam * mp.expm1(x**beta), lam * beta * x ** (beta - 1) * mp.exp(x**beta))


def birnbaum_saunders(x, shape, scale):
    up, down = mp.sqrt(x / scale), mp.sqrt(scale / x)
    z = (up - down) / shape
    return mp.npdf(z) * (up + down) / (2 * shape * x), mp.ncdf(z), mp.ncdf(-z)


def inverse_gaussian(x, mean, lam):
    a, b = (mp.sqrt(lam / x) * (x / mean + sign) for sign in (-1, 1))
    reflected = mp.exp(2 * lam / mean) * mp.ncdf(-b)
    return mp.sqrt(lam / x**3) * mp.npdf(a), mp.ncdf(a) + reflected, mp.ncdf(-a) - reflected


def weibull3(x, shape, scale, threshold):
    return weibull(x - threshold, shape, scale) if x > threshold else (0, 0, 1)


def gev(x, loc, scale, xi):
    def minus_log_cdf(at):
        base = 1 + xi * (at - loc) / scale
        return base ** (-1 / xi) if base > 0 else mp.inf if xi > 0 else 0

    with mp.extradps(300):  # the share that fails by a tiny age is a difference
        y, y0 = minus_log_cdf(x), minus_log_cdf(0)
        kept = -mp.expm1(-y0)
        cdf = mp.exp(-y) * -mp.expm1(y - y0) / kept
        return y ** (1 + xi) * mp.exp(-y) / (scale * kept), cdf, -mp.expm1(-y) / kept


def with_immortals(x, p1, scale):
    pdf, cdf, sf = weibull(x, 1, scale)
    return p1 * pdf, p1 * cdf, 1 - p1 + p1 * sf


# The density, CDF and survival at x; then parameters: ordinary ones first, and extreme ones.
CASES = {
    "weibull": (weibull, [(1.7, 2.5), (0.15, 1e-6), (40, 1e9)]),
    "exponential": (lambda x, scale: weibull(x, 1, scale), [(2.5,), (1e-7,), (1e10,)]),
    "lognormal": (lognormal, [(0.4, 0.8), (-14, 5), (20, 0.02)]),
    "loglogistic": (loglogistic, [(2.5, 1.5), (0.4, 1e-6), (60, 1e9)]),
    "gamma": (gamma, [(2.6, 1.5), (0.04, 1e-6), (1, 1), (900.5, 1e7)]),
    "immortal": (with_immortals, [(0.7, 2.5), (0.001, 1e6)]),
    "weibull_rate": (
        lambda x, alpha, theta: from_hazard(alpha * x**theta, alpha * theta * x ** (theta - 1)),
        [(0.6, 1.7), (300, 0.2), (1e-40, 8)],
    ),
    "lomax": (lomax, [(3.2, 0.5), (0.3, 1e6), (0.01, 1e60), (5000, 1e-12)]),
    "transmuted_lomax": (
        transmuted_lomax,
        [(3.2, 0.5, 0.4), (0.6, 1e6, -0.9), (1.4, 2, 1), (40, 1e-9, -1)],
    ),
    "generalized_rayleigh": (
        lambda x, alpha, lam: raised(alpha, weibull(x, 2, 1 / lam)),
        [(1.8, 0.6), (0.08, 1e6), (3000, 1e-9)],
    ),
    "generalized_exponential": (
        lambda x, alpha, lam: raised(alpha, weibull(x, 1, 1 / lam)),
        [(1.8, 0.6), (0.08, 1e6), (1e6, 1e-9)],
    ),
    "exponentiated_pareto": (
        lambda x, alpha, lam: raised(alpha, lomax(x, lam, 1)),
        [(1.8, 3.4), (0.2, 0.5), (134, 24.7)],
    ),
    "inverse_chen": (inverse_chen, [(2, 1.2), (1e-4, 0.3), (5e4, 6)]),
    "inverse_compound_rayleigh": (
        inverse_compound_rayleigh,
        [(1.5, 0.7), (0.1, 1e12), (800, 1e-14)],
    ),
    "lindley": (lindley, [(0.8,), (1e-7,), (1e5,)]),
    "inverse_weibull": (inverse_weibull, [(2.7, 1.5), (0.4, 1e-6), (40, 1e9)]),
    "burr12": (burr12, [(2.8, 1.3, 1.5), (30, 0.02, 1e-6), (0.5, 900, 1e12)]),
    "gompertz": (gompertz, [(0.12, 2.1), (1e-12, 1e-6), (5e4, 1e10)]),
    "chen": (chen, [(0.2, 0.6), (1e-9, 0.2), (5e4, 6)]),
    "exponentiated_weibull": (
        lambda x, alpha, shape, scale: raised(alpha, weibull(x, shape, scale)),
        [(1.8, 1.3, 2.5), (0.05, 9, 1e9), (3000, 0.2, 1e-6)],
    ),
    "birnbaum_saunders": (birnbaum_saunders, [(0.6, 2.5), (30, 1e-6), (0.02, 1e9)]),
    "inverse_gaussian": (inverse_gaussian, [(1.5, 3.6), (1e-3, 1e-9), (1e9, 2e12), (5, 0.2)]),
    "weibull3": (weibull3, [(2.2, 1.5, 0.8), (0.7, 1e-3, 1e-9), (9, 1e9, 3e9)]),
    "gev": (
        gev,
        [(3, 0.6, 0.3), (1.5, 1.2, 0.2), (1e9, 4e8, -0.3), (-2e-6, 1e-6, 1e-9), (50, 1, -0.02)],
    ),
}
EVERY_POINT = [(name, theta) for name, (_, points) in CASES.items() for theta in points]


def model_of(name):
    """Immortal units are a model only beside some that can fail."""
    return Model("exponential+immortal" if name == "immortal" else name)


def values_of(name, theta):
    return dict(zip(model_of(name).free, theta, strict=True))


def is_clear_of_ends(life, times):
    """Close to an end of the support, the rounding of the time itself leaves few digits."""
    with np.errstate(over="ignore"):
        return np.isfinite(life.logpdf(np.outer(times, [1 - 1e-4, 1 + 1e-4]))).all(axis=1)


def logs(name, x, theta):
    """The log density, log CDF and log survival, at mpmath's working precision."""
    pdf, cdf, sf = CASES[name][0](mp.mpf(x), *map(mp.mpf, theta))
    if cdf < sf:
        return mp.log(pdf), mp.log(cdf), mp.log1p(-cdf)
    return mp.log(pdf), mp.log1p(-sf), mp.log(sf)


def table(name, times, theta):
    """(function, time), as floats."""
    with mp.workdps(60):
        return np.array([[float(value) for value in logs(name, x, theta)] for x in times]).T
