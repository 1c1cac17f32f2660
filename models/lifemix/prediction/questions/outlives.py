"""The probability that a unit at one condition outlives a unit at another: stress-strength."""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.model.effects import Condition
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.evaluation import Evaluation, LastAges
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Question, Request, Topic

_DRAWS = 2000  # each takes about a thousand values of the curves
_LOG_ODDS = np.sinh(np.linspace(-3.4, 3.4, 41))  # close in the middle, and out to a chance of 3e-7


class Outlives(Question[Condition]):
    key = "outlives"
    topic = Topic.CONDITIONS
    title = "The probability that a unit at the given condition outlives one at the other"
    estimate_heading = "mean"
    is_single = True

    def read(self, request: Request) -> dict[str, Condition]:
        return {} if request.against is None else {"": request.against}

    def evaluate(self, predictor: Predictor, item: Condition) -> Evaluation:
        given, other = (each.new.thinned(_DRAWS) for each in (predictor, predictor.at(item)))

        def beyond(last: LastAges) -> float:
            """The chance that both units outlive the data, so that the model alone decides."""
            age, pair = min(last(given)[0], last(other)[0]), (given.rough(), other.rough())
            logs = np.sum([each.curves.logsf(each.theta, age)[:, 0] for each in pair], axis=0)
            return float(pair[0].mean(np.exp(logs)))

        with np.errstate(divide="ignore"):
            found = Evaluation.of_probability(given, np.log(_chance_to_outlive(given, other)))
        note = "Where neither unit ever fails, neither counts as outliving the other."
        return replace(found, extrapolated_share=beyond, note=note if given.has_immortals else None)

    def conditions(self, predictor: Predictor, item: Condition) -> list[Condition]:
        return [each for each in (predictor.condition, item) if each]

    def name(self, at: str | None) -> str:
        return "outlives"


def _chance_to_outlive(first: Ensemble, second: Ensemble) -> Floats:
    """For each draw, the integral of the first's survival over the second's distribution.

    The trapezoid rule runs over the quantiles of every component of both, so that no step spans
    much of either. A second pass at half the step gives Richardson extrapolation.
    """
    tails = -np.logaddexp(0, -_LOG_ODDS), -np.logaddexp(0, _LOG_ODDS)
    quantiles = [
        each.curves.invert(each.theta, *tails, j + 1)
        for each in (first, second)
        for j in each.curves.model.mortal
    ]
    edges = np.sort(np.hstack(quantiles), axis=1)
    times = np.zeros((len(edges), 2 * edges.shape[1] + 3))
    times[:, 2:-2:2], times[:, 3:-2:2] = edges, np.sqrt(edges[:, :-1]) * np.sqrt(edges[:, 1:])
    times[:, -2:] = np.inf
    surviving = np.exp(first.curves.logsf(first.theta, times))
    failed = np.exp(second.curves.logcdf(second.theta, times))
    fine, coarse = (np.trapezoid(surviving[:, ::n], failed[:, ::n]) for n in (1, 2))
    return np.asarray(np.clip(fine + (fine - coarse) / 3, 0.0, 1.0))  # it may overshoot by 1e-7


QUESTIONS = (Outlives(),)
