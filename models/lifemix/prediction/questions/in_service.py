"""The next failures among the units that are still in service."""

from lifemix.errors import InputError
from lifemix.number_lists import DURATION, RANK
from lifemix.prediction.evaluation import Evaluation
from lifemix.prediction.fleet import Fleet, cohorts_of, in_service
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Option, Question, Request, Topic


class FailuresWithin(Question[float]):
    key = "failures_within"
    topic = Topic.UNITS_IN_DATA
    options = (Option(key, "H,..", "How many in service will fail in the further time H."),)
    title = "Failures among the {in_service:,} units in service"
    heading = "within"
    subject = "The expected number within {at}"
    estimate_heading = "mean"
    is_about_survivors = True

    def read(self, request: Request) -> dict[str, float]:
        return request.numbers(self.key, DURATION)

    def evaluate(self, predictor: Predictor, item: float) -> Evaluation:
        return _fleet(predictor, "--failures-within").failures_between(0.0, item)


class Remaining(Question[float]):
    key = "remaining"
    topic = Topic.UNITS_IN_DATA
    options = (Option(key, "J,..", "The further time to the J-th next failure."),)
    title = "Further time to the next failures among the {in_service:,} units in service"
    heading = "failure"
    subject = "The further time to failure number {at}"
    is_time = True
    is_about_survivors = True

    def read(self, request: Request) -> dict[str, float]:
        return request.numbers(self.key, RANK)

    def evaluate(self, predictor: Predictor, item: float) -> Evaluation:
        fleet = _fleet(predictor, "--remaining")
        if item > fleet.size:
            raise InputError(
                f"--remaining asks for failure number {item:.0f}, but only {fleet.size:,} units "
                f"are still in service. Ask for {fleet.size} or fewer."
            )
        return fleet.remaining(item)


def _fleet(predictor: Predictor, option: str) -> Fleet:
    return predictor.cached(
        "in service", lambda: Fleet(cohorts_of(predictor, in_service(predictor.data, option)))
    )


QUESTIONS = (FailuresWithin(), Remaining())
