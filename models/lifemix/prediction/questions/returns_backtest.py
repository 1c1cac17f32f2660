"""A back-test: forecast a warranty table's last periods from a fit that has not seen them."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from lifemix.errors import InputError
from lifemix.number_lists import PERIODS
from lifemix.prediction.forecast import end_of_records
from lifemix.prediction.question import Column, Option, Question, Topic
from lifemix.prediction.request import Request
from lifemix.results.result import Result
from lifemix.rows.warranty import without_last_periods
from lifemix.words import counted

if TYPE_CHECKING:
    from lifemix.prediction.answering import Answerer
    from lifemix.prediction.answers import Answer


class Backtest(Question[int]):
    key = "backtest"
    topic = Topic.RETURNS
    options = (
        Option(key, "N", "Refit without the table's last N periods, and forecast their returns."),
    )
    title = "Back-test: the returns in the table's last periods, forecast by a refit without them"
    heading = "periods"
    estimate_heading = "forecast"
    columns = (Column("actual", "actual"),)
    is_single = True

    def read(self, request: Request) -> dict[str, int]:
        if (periods := request.number(self.key, PERIODS)) is None:
            return {}
        if (table := request.data.warranty) is None:
            raise InputError(
                "--backtest holds out the last periods of a warranty table, and these data are "
                "not one. Fit a table of shipments and their returns by period."
            )
        if request.has("without"):
            raise InputError("--backtest compares with the real returns. Leave out --without.")
        if table.history and periods >= table.length:
            raise InputError(
                f"--backtest {periods:.0f} leaves nothing to fit, as the table has only "
                f"{counted(table.length, 'period')}. Hold out fewer."
            )
        return {f"{periods:.0f}": int(periods)}

    def answer(self, answerer: Answerer, at: str, item: int) -> Answer:
        request = answerer.request
        earlier = _refitted(request, request.result, item)
        others = tuple(_refitted(request, each, item) for each in request.result.alternatives)
        earlier = replace(earlier, alternatives=others, ranking=request.result.ranking)
        settings = {name: request.options.get(name) for name in ("given", "bound", "level")}
        cover = end_of_records(request.data)
        forecast = answerer.predict(earlier, returns=item, warranty=cover, **settings)
        *_, total = forecast.of("total_returns").values()
        new = set(total.warnings) - {each.code for each in request.result.warnings}
        answerer.further_warnings += [
            replace(each, message=f"In the back-test's refit only: {each.message}")
            for each in earlier.warnings
            if each.code in new
        ]
        assert total.interval is not None
        actual, (low, high) = request.data.failed - earlier.data.failed, total.interval
        details = {"actual": actual, "periods": item, "is_covered": low <= actual <= high}
        note = None
        if not details["is_covered"]:
            note = (
                f"The actual returns were {'above' if actual > high else 'below'} the interval, so "
                "treat this model's forecasts with caution."
            )
        return replace(total, question=self, at=at, details=details, note=note)

    def notes(self, request: Request) -> list[str]:
        note = "In the back-test, the shipments of the held-out periods count as planned shipments."
        if request.result.ranking:
            note += " The models were chosen on the whole table, so the test is somewhat kind."
        return [note]


def _refitted(request: Request, result: Result, periods: int) -> Result:
    assert request.refit is not None, "Fit.predict supplies it"
    data = without_last_periods(result.data, periods)
    try:
        return request.refit(result, data)
    except InputError as error:
        raise InputError(
            f"--backtest cannot fit the table without its last {counted(periods, 'period')}, so "
            f"hold out fewer. {error}"
        ) from None


QUESTIONS = (Backtest(),)
