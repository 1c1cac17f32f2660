"""Order statistics of a future sample: when the s-th of m new units will fail."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.number_lists import RANK
from lifemix.prediction.counts import FailureCount
from lifemix.prediction.evaluation import Evaluation
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Option, Question, Request, Topic


class Order(Question[tuple[float, float]]):
    key = "order"
    topic = Topic.NEW_UNITS
    options = (
        Option("order", "S,..", "The time of the S-th failure..."),
        Option("of", "M", "...in a new sample of M units."),
    )
    title = "Failure times in a new sample of {of:,}"
    heading = "failure"
    subject = "The time of failure number {at}"
    is_time = True
    is_about_new_units = True

    def read(self, request: Request) -> dict[str, tuple[float, float]]:
        ranks, size = request.numbers("order", RANK), request.number("of", RANK) or 0.0
        if bool(ranks) != bool(size):
            raise InputError(
                "--order and --of go together: --order 1,5 --of 10 asks for the first and fifth "
                "failures among 10 new units."
            )
        if max(ranks.values(), default=0) > size:
            raise InputError(
                f"--order asks for failure number {max(ranks.values()):.0f} among only {size:.0f} "
                "units. Lower --order, or raise --of."
            )
        return {at: (rank, size) for at, rank in ranks.items()}

    def evaluate(self, predictor: Predictor, item: tuple[float, float]) -> Evaluation:
        from scipy.special import betaincinv

        (rank, size), ensemble = item, predictor.new
        curves, theta = ensemble.curves, ensemble.theta

        def chance_by(time: float) -> Floats:
            return FailureCount(np.exp(curves.logcdf(theta, time)), np.array([size])).at_least(rank)

        medians = curves.quantile(theta, betaincinv(rank, size - rank + 1, 0.5))[:, 0]
        guess = curves.quantile(theta[ensemble.weights.argmax()], rank / (size + 1))[0, 0]
        found = Evaluation.of_time(ensemble, ensemble.future_time(chance_by, guess), medians)
        return replace(found, age=found.estimate, is_from_new=True)

    def context(self, request: Request, predictor: Predictor) -> Mapping[str, Any]:
        return {"of": int(request.number("of", RANK) or 0) or None}


QUESTIONS = (Order(),)
