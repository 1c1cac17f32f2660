"""Which estimates, intervals and method names the tables and figures of a fit show."""

import math
from collections.abc import Callable, Mapping
from statistics import NormalDist

from lifemix.inference.contract import Summary
from lifemix.interpretation.figure_values import bounds_of
from lifemix.model.life_priors import LifePrior
from lifemix.model.priors import Prior
from lifemix.model.spec import Model
from lifemix.report.numbers import Ends, Writer, probability, widened_to
from lifemix.results.result import Result
from lifemix.words import series

INTERVAL_NAMES = {  # the most trustworthy first
    "eti": "equal-tailed",
    "hdi": "HPD",
    "profile": "profile",
    "boot_t": "bootstrap-t",
    "boot_p": "bootstrap",
    "wald": "Wald",
}
_METHODS = {
    "exact": "Bayesian, with the exact posterior",
    "mle": "maximum likelihood",
    "lindley": "Bayesian, by Lindley's approximation",
    "tierney_kadane": "Bayesian, by Tierney and Kadane's approximation",
}
_SCORES = {
    "log_likelihood": "log-likelihood",
    "aic": "AIC",
    "bic": "BIC",
    "log_marginal_likelihood": "log marginal likelihood",
}
_PROPER_NAMES = {"nuts": "NUTS", "pymc": "PyMC", "metropolis": "Metropolis"}
_FAR_RATIO = 1.5  # an exponential distribution's mean is 1.44 medians, and is still a fair summary


def summaries_of(result: Result) -> Mapping[str, Summary]:
    """The parameters, except the effects of single lots, and then the quantities asked for."""
    lots = set(result.model.effects.lots)
    own = {name: each for name, each in result.parameters.items() if name not in lots}
    return {**own, **result.inference.quantities}


def priors_of(model: Model) -> Mapping[str, Prior]:
    """The priors by what each is stated on, such as `shape` or `b10`. Single lots are left out."""
    return {
        prior.life if isinstance(prior, LifePrior) else name: prior
        for name, prior in model.priors.items()
        if name not in model.effects.lots
    }


def prior_words(prior: Prior) -> str:
    return str(prior.of_life if isinstance(prior, LifePrior) else prior)


def leads_with_median(result: Result) -> bool:
    """Whether the headline estimate is the posterior median, and not a mean or the MLE."""
    has_posterior = result.inference.draws_from in ("posterior", "quadrature")
    return has_posterior and any(each.median is not None for each in result.parameters.values())


def leading_value(result: Result, summary: Summary) -> float | None:
    """The headline estimate: the median of a full posterior, or else the method's own estimate."""
    return summary.median if leads_with_median(result) else summary.estimate


def interval_of(summary: Summary) -> tuple[str, tuple[float | None, float | None]]:
    """The name and ends of a parameter's preferred interval, in the order of `INTERVAL_NAMES`."""
    for kind, name in INTERVAL_NAMES.items():
        if ends := summary.intervals.get(kind):
            return name, ends
    return "", (None, None)


def row_format(
    result: Result, name: str, write: Writer, least_digits: int
) -> tuple[Callable[[float | None], str], Mapping[str, Ends]]:
    """A function that formats a parameter's or quantity's values, and its intervals by kind.

    It gives enough digits for the ends of a narrow interval to differ. A reliability is written as
    a probability, and its intervals are stretched to include its mean.
    """
    summary = summaries_of(result)[name]
    digits, intervals = _digits_to_show_spread(summary, least_digits), summary.intervals
    if name in result.inference.quantities and bounds_of(result.model, name) == (0, 1):
        write = probability
        intervals = {kind: widened_to(summary.estimate, ends) for kind, ends in intervals.items()}
    return lambda value: write(value, digits), intervals


def _digits_to_show_spread(summary: Summary, least: int) -> int:
    """Enough significant digits, and at least `least`, for the ends of an interval to differ."""
    centre, spread = summary.estimate, summary.sd
    low, high = summary.intervals.get("eti") or (None, None)
    if low is not None and high is not None:  # a minor mode can dominate the mean and sd
        centre, spread = max(abs(low), abs(high)), (high - low) / 4
    if not centre or not spread:
        return least
    ratio = abs(centre / spread)
    return max(least, 2 + math.ceil(math.log10(min(ratio, 1e8)))) if ratio > 1 else least


def misleading_means(result: Result) -> list[str]:
    """The parameters whose mean and sd a long tail or a minor mode has pulled far away."""
    if not leads_with_median(result):
        return []
    normal_width = 2 * NormalDist().inv_cdf((1 + result.options.level) / 2)

    def misleads(summary: Summary) -> bool:
        mean, median = summary.estimate, summary.median
        low, high = summary.intervals.get("eti") or (None, None)
        if mean is None or median is None or low is None or high is None or low == high:
            return False
        spread = (high - low) / normal_width
        is_far = abs(mean - median) > spread / 2 or (low > 0 and mean > _FAR_RATIO * median)
        return is_far or (summary.sd or 0.0) > 2 * spread

    return [name for name, summary in summaries_of(result).items() if misleads(summary)]


def mean_note(names: list[str]) -> str | None:
    """The footnote for `misleading_means`."""
    if not names:
        return None
    return (
        f"* The mean and sd of {series(names)} mislead: a long tail or a second mode pulls them "
        "away from the likely values. Quote the median and the interval."
    )


def loss_rows(result: Result, write: Writer) -> list[list[str]]:
    """Table rows of the parameter, the loss, its Bayes estimate and its posterior risk."""
    return [
        [name, loss, write(found.estimate, 5), write(found.risk, 5)]
        for name, summary in summaries_of(result).items()
        for loss, found in summary.losses.items()
    ]


def fit_scores(result: Result) -> dict[str, float]:
    """The measures of fit that the method gives, by name."""
    figures = result.inference.figures
    return {name: figures[key] for key, name in _SCORES.items() if figures.get(key) is not None}


def method_words(result: Result) -> str:
    """The method in words. It names the sampler of the final draws, which may be a fallback."""
    if result.method in _METHODS:
        return _METHODS[result.method]
    return f"Bayesian, by {sampler_name(result.inference.sampler or 'sampling the posterior')}"


def sampler_name(sampler: str) -> str:
    """A sampler's name with its capitals, such as `PyMC NUTS` for `pymc nuts`."""
    return " ".join(_PROPER_NAMES.get(word, word) for word in sampler.replace("_", " ").split())
