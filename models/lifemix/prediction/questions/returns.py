"""A forecast of returns: in each period, in all and by shipment, with its cost and a back-test."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.caveats.unrecorded_returns import UnrecordedReturns
from lifemix.errors import Caveat, InputError
from lifemix.json_values import plain
from lifemix.number_lists import COST, DURATION, PERIODS, UNITS, read_list
from lifemix.prediction.answering import Answerer
from lifemix.prediction.answers import Answer
from lifemix.prediction.evaluation import Evaluation
from lifemix.prediction.fleet import Cohort, Fleet, cohorts_of, in_service
from lifemix.prediction.predicting import predict
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Column, Option, Question, Request, Topic
from lifemix.results.result import Result
from lifemix.rows.periods import following
from lifemix.rows.table import Data
from lifemix.rows.warranty import WarrantyTable, without_last_periods
from lifemix.words import counted

_SUSPICIOUS = 3.0  # if this many returns are expected, seeing none has a chance of 5%
_DEFAULT_PERIODS = 6


class Forecast:
    """What a forecast assumes: its periods, the warranty, and the shipments to come."""

    def __init__(self, request: Request) -> None:
        self.data = data = request.data
        count = int(request.number("returns", PERIODS) or 0)
        length = request.number("period", DURATION)
        self.planned = read_list("shipments", request.options.get("shipments"), UNITS)
        self.period = length or 1.0
        stated_end = request.number("warranty", DURATION)
        self.warranty_end = stated_end or _end_of_records(data) or math.inf
        self.names = tuple(f"+{ahead}" for ahead in range(1, count + 1))  # of the coming periods
        table, waiting = data.warranty, dict[str, float]()
        if table is None and length is None:
            raise InputError(
                "--returns forecasts period by period, and these data are not a warranty table. "
                f"Give the length of a period in {data.unit or 'their unit'}, as in --period 30."
            )
        if table is not None:
            if self.period != 1:
                raise InputError("A warranty table has its own periods. Leave out --period.")
            if len(set(table.coming(count))) == count:
                self.names = table.coming(count)
            for name, size, age in zip(table.shipments, table.in_service, table.ages, strict=True):
                if age == 0:
                    waiting[name] = waiting.get(name, 0.0) + size
        # The shipments that enter service, one at the start of each coming period.
        self.entering = (*waiting.values(), *self.planned)
        self.entrants = (*waiting, *_planned_names(table, len(self.planned)))
        if self.planned and (last := len(self.entering)) > count:
            raise InputError(
                f"The last of --shipments can have no returns before coming period {last}. "
                f"Ask for --returns {last} or more, or list fewer shipments."
            )

    def to_dict(self) -> dict[str, Any]:
        table = self.data.warranty
        past = zip(table.periods, table.returned_by_period, strict=False) if table else ()
        return {
            "period": self.period,
            "warranty": self.warranty_end,
            "shipments": [int(size) for size in self.planned],
            "entering": dict(zip(self.names, map(int, self.entering), strict=False)),
            "past": [{"period": name, "returns": count} for name, count in past],
        }


def _end_of_records(data: Data) -> float | None:
    """The age at which a warranty table stops following its shipments."""
    has_ended = data.warranty and data.withdrawn.any()
    return float(data.lower[data.withdrawn].max()) if has_ended else None


def _planned_names(table: WarrantyTable | None, count: int) -> list[str]:
    """Names for planned shipments: the table's calendar continued, or `planned 1` and so on."""
    known = list(dict.fromkeys(table.shipments)) if table else []
    names = following(known, count) or []
    if len({*known, *names}) == len(known) + count:
        return names
    return [f"planned {number}" for number in range(1, count + 1)]


@dataclass(frozen=True)
class Span:
    """The returns from the start of coming period `first` to the end of `last`, counted from 0."""

    forecast: Forecast
    first: int
    last: int
    rows: tuple[int, ...] | None = None  # to count one shipment in service: its rows in the data
    entrant: int | None = None  # to count one future shipment: its index in `entering`

    def evaluate(self, fleet: Fleet) -> Evaluation:
        length = self.forecast.period
        return fleet.failures_between(self.first * length, (self.last + 1) * length)


class _ForecastQuestion(Question[Span]):
    """The base of the questions that `returns` asks for, each of which is one table."""

    topic = Topic.RETURNS
    heading = "period"
    estimate_heading = "mean"
    is_about_survivors = True

    def read(self, request: Request) -> dict[str, Span]:
        request.require_with("returns", "6", "period", "shipments", "warranty", "cost")
        is_asked = request.number("returns", PERIODS) is not None
        return self.spans(Forecast(request)) if is_asked else {}

    def spans(self, forecast: Forecast) -> dict[str, Span]:
        return {name: Span(forecast, 0, last) for last, name in enumerate(forecast.names)}

    def evaluate(self, predictor: Predictor, item: Span) -> Evaluation:
        return item.evaluate(_fleet(predictor, item.forecast))

    def needs_condition(self, item: Span) -> bool:
        return item.rows is None and bool(item.forecast.entering)

    def warnings(self, request: Request) -> list[Caveat]:
        """The warning `unrecorded_returns`, if the records seem to stop with the warranty."""
        data, end, seen = request.data, Forecast(request).warranty_end, request.data.last_seen
        if (seen[~data.is_censored] > end).any():
            return []
        covered = data.count @ np.clip(np.minimum(seen, end) - data.entry, 0, None)
        later = data.count @ np.clip(seen - np.maximum(end, data.entry), 0, None)
        if data.failed * later <= _SUSPICIOUS * covered:
            return []
        return [UnrecordedReturns(int(data.count[seen > end].sum()), end).caveat()]


class Returns(_ForecastQuestion):
    key = "returns"
    options = (
        Option("returns", "N", "The returns in each of N coming periods, and by shipment."),
        Option("shipments", "N,..", "Planned shipments, one for each coming period."),
        Option("warranty", "AGE", "Count no failure after this age."),
        Option("period", "T", "A period's length, unless the data are a warranty table."),
    )
    title = "Returns in each coming period"

    def spans(self, forecast: Forecast) -> dict[str, Span]:
        return {name: Span(forecast, place, place) for place, name in enumerate(forecast.names)}

    def defaults(self, request: Request) -> Mapping[str, Any]:
        is_table = request.data.warranty and request.data.in_service.any()
        return {"returns": _DEFAULT_PERIODS} if is_table else {}

    def context(self, request: Request, predictor: Predictor) -> Mapping[str, Any]:
        cost = request.number("cost", COST)
        return {"forecast": plain(Forecast(request).to_dict() | {"cost": cost})}

    def notes(self, request: Request) -> list[str]:
        forecast, data, notes = Forecast(request), request.data, []
        if request.result.model.effects.has_lots and any(forecast.entering):
            notes.append("Each shipment still to come is a new lot, unless --given names one.")
        if (end := _end_of_records(data)) == forecast.warranty_end:
            notes.append(
                f"The table's returns stop at age {end:g}, so the warranty is taken to end there."
            )
        elif end is not None and end < forecast.warranty_end:
            units = counted(float(data.count[data.withdrawn].sum()), "unit")
            notes.append(
                f"The forecast leaves out the {units} whose records stopped at age {end:g}, though "
                "some may still be under this warranty."
            )
        return notes

    def name(self, at: str | None) -> str:
        return "each period's returns" if at is None else f"returns in {at}"

    def caption(self, record: Mapping[str, Any]) -> str:
        length, warranty_end = record["forecast"]["period"], record["forecast"]["warranty"]
        planned = sum(record["forecast"]["shipments"])
        ages = f"under a warranty to age {warranty_end:g}" if warranty_end else "at any age"
        more = f"{planned:,} more units shipped" if planned else "no further shipments"
        return f"{self.title}{f' of {length:g}' * (length != 1)}, {ages}, with {more}"


class TotalReturns(_ForecastQuestion):
    key = "total_returns"
    title = "Returns in all, by the end of each period"

    def name(self, at: str | None) -> str:
        return "the total returns" if at is None else f"returns up to {at}"


class TotalCost(TotalReturns):
    key = "total_cost"
    options = (Option("cost", "X", "The cost of one return, for the total cost by each period."),)
    title = "Cost in all, by the end of each period, at {forecast[cost]:,.10g} for each return"

    def read(self, request: Request) -> dict[str, Span]:
        return super().read(request) if request.has("cost") else {}

    def answer(self, answerer: Answerer, at: str, item: Span) -> Answer:
        cost = answerer.request.number("cost", COST)
        assert cost is not None
        return replace(answerer.answer(TotalReturns(), at, item).times(cost), question=self)


class ReturnsByShipment(_ForecastQuestion):
    key = "returns_by_shipment"
    title = "Returns from each shipment, over all the coming periods"
    heading = "shipment"
    columns = (Column("units", "units"),)

    def spans(self, forecast: Forecast) -> dict[str, Span]:
        whole = Span(forecast, 0, len(forecast.names) - 1)
        shipments = [(name, replace(whole, rows=rows)) for name, rows in _in_field(forecast.data)]
        shipments += [(name, replace(whole, entrant=i)) for i, name in enumerate(forecast.entrants)]
        found, seen = {}, Counter[str]()
        for name, span in shipments:
            seen[name] += 1
            found[name if seen[name] == 1 else f"{name} ({seen[name]})"] = span
        return found

    def evaluate(self, predictor: Predictor, item: Span) -> Evaluation:
        forecast, whole = item.forecast, _fleet(predictor, item.forecast)
        if item.entrant is not None:
            cohorts = [_entering(predictor, forecast, item.entrant)]
        else:
            cohorts = cohorts_of(predictor, predictor.data.take(np.array(item.rows)))
        fleet = Fleet(cohorts, forecast.warranty_end, whole.draws)
        return replace(item.evaluate(fleet), details={"units": fleet.size})

    def name(self, at: str | None) -> str:
        return "the returns by shipment" if at is None else f"returns from {at}"


class Backtest(Question[int]):
    """Forecast a warranty table's last periods from a fit that has not seen them."""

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
        warranty_end = _end_of_records(request.data)
        forecast = predict(earlier, returns=item, warranty=warranty_end, **settings)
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


def _in_field(data: Data) -> list[tuple[str, tuple[int, ...]]]:
    """Each shipment that has units in service, with the indices of its survivors' rows."""
    places, table = np.flatnonzero(data.in_service), data.warranty
    if table is None:
        return [("in service", tuple(places.tolist()))] if places.size else []
    # A shipment's survivors are one row, and those rows are in the table's order.
    own = iter(places[np.argsort(data.row[places], kind="stable")].tolist())
    shipments: dict[tuple[str, int], tuple[int, ...]] = {}
    for name, left, age in zip(table.shipments, table.in_service, table.ages, strict=True):
        if age:
            shipments[name, age] = shipments.get((name, age), ()) + ((next(own),) if left else ())
    return [(name, rows) for (name, _), rows in shipments.items() if rows]


def _fleet(predictor: Predictor, forecast: Forecast) -> Fleet:
    """The units in service, and those yet to enter it."""

    def make() -> Fleet:
        data, cohorts, entering = predictor.data, [], np.array(forecast.entering)
        if data.in_service.any() or data.is_truncated or not entering.any():
            cohorts = cohorts_of(predictor, in_service(data, "--returns"))
        if predictor.result.model.effects.has_lots:
            cohorts += [_entering(predictor, forecast, place) for place in range(entering.size)]
        elif entering.size:
            delays = forecast.period * np.arange(entering.size)
            cohorts.append(Cohort(predictor.new, np.zeros(entering.size), entering, delays=delays))
        return Fleet(cohorts, forecast.warranty_end)

    return predictor.cached(Forecast, make)


def _entering(predictor: Predictor, forecast: Forecast, place: int) -> Cohort:
    """The cohort of one future shipment. With random lots, it is an independent new lot."""
    ensemble = predictor.new
    if predictor.result.model.effects.has_lots:
        rng = predictor.result.options.rng(f"shipment {place}")
        ensemble = ensemble.in_new_lots(rng, kept=predictor.condition or ())
    units = np.array([forecast.entering[place]])
    return Cohort(ensemble, np.zeros(1), units, delays=forecast.period * place)


def _refitted(request: Request, result: Result, periods: int) -> Result:
    """The same model fitted to the warranty table without its last `periods`."""
    assert request.refit is not None, "Fit.predict supplies it"
    data = without_last_periods(result.data, periods)
    try:
        return request.refit(result, data)
    except InputError as error:
        raise InputError(
            f"--backtest cannot fit the table without its last {counted(periods, 'period')}, so "
            f"hold out fewer. {error}"
        ) from None


QUESTIONS = (Returns(), TotalReturns(), TotalCost(), ReturnsByShipment(), Backtest())
