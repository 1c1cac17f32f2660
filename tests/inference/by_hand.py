"""A Weibull's posterior and likelihood, written without the package."""

import numpy as np
from scipy import optimize, special, stats

TIMES = np.array([1.9, 3.1, 4.0, 4.8, 5.3, 6.1, 6.6, 7.4, 8.2, 8.9, 9.7, 10.8, 11.5, 12.9, 13.4])
SURVIVORS, END = 5, 14.0
PRIORS = {"shape": "gamma(8,4)", "scale": "gamma(6,0.6)"}
QUANTITIES = {
    "reliability(8)": lambda k, s: np.exp(-((8 / s) ** k)),
    "hazard(8)": lambda k, s: k / s * (8 / s) ** (k - 1),
    "b_life(10)": lambda k, s: s * (-np.log(0.9)) ** (1 / k),
    "mean_life": lambda k, s: s * special.gamma(1 + 1 / k),
}


def log_density(x, shape, scale):
    return np.log(shape / x) + shape * np.log(x / scale) - (x / scale) ** shape


def log_likelihood(shape, scale):
    return sum(log_density(x, shape, scale) for x in TIMES) - SURVIVORS * (END / scale) ** shape


def log_prior(shape, scale):
    return stats.gamma.logpdf(shape, 8, scale=1 / 4) + stats.gamma.logpdf(scale, 6, scale=1 / 0.6)


class Grid:
    """The trapezoid rule for exp(`log_posterior`), over one (low, high) for each parameter."""

    def __init__(self, log_posterior, *ranges, points=401):
        self.axes = np.meshgrid(*(np.linspace(*each, points) for each in ranges))
        logs = log_posterior(*self.axes)
        self.weights = np.exp(logs - special.logsumexp(logs))

    def mean(self, values):
        return float((self.weights * values).sum())

    def sd(self, values):
        return self.mean((values - self.mean(values)) ** 2) ** 0.5

    def below(self, values, end):
        return self.mean(values < end)

    def estimates(self, values):
        found = {"se": self.mean(values), "linex(1)": -np.log(self.mean(np.exp(-values)))}
        if values.min() >= 0:
            found["ge(-0.5)"] = self.mean(values**0.5) ** 2
            found["precautionary"] = self.mean(values**2) ** 0.5
            found["degroot"] = self.mean(values**2) / self.mean(values)
        return found


def maximum(function, start):
    """Its place, and the inverse of minus its curvature."""
    settings = {"xatol": 1e-10, "fatol": 1e-13, "maxiter": 5000}
    at = optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead", options=settings).x
    steps = 1e-4 * np.eye(len(at))
    signs = [(a, b) for a in (1, -1) for b in (1, -1)]
    curvature = [
        [sum(a * b * function(*(at + a * i + b * j)) for a, b in signs) / 4e-8 for j in steps]
        for i in steps
    ]
    return at, np.linalg.inv(-np.array(curvature))


def delta_error(function, at, covariance):
    slopes = optimize.approx_fprime(at, lambda x: function(*x), 1e-7)
    return float(slopes @ covariance @ slopes) ** 0.5
