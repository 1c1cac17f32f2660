"""A forecast of returns: in each period, in all, by shipment, and their cost."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.errors import Caveat
from lifemix.json_values import plain
from lifemix.number_lists import COST
from lifemix.prediction.cohorts import Cohort, in_service
from lifemix.prediction.evaluation import Evaluation
from lifemix.prediction.fleet import Fleet
from lifemix.prediction.forecast import Forecast, read_forecast
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Column, Option, Question, Topic
from lifemix.prediction.request import Request
from lifemix.rows.table import Data

if TYPE_CHECKING:
    from lifemix.prediction.answering import Answerer
    from lifemix.prediction.answers import Answer

_USUAL_PERIODS = 6


@dataclass(frozen=True)
class Span:
    """The returns from the start of coming period `first` to the end of `last`, counted from 0."""

    forecast: Forecast
    first: int
    last: int
    rows: tuple[int, ...] | None = None  # of one shipment in service, as places in the data
    entrant: int | None = None  # the place of one shipment among those still to enter service

    def evaluate(self, fleet: Fleet) -> Evaluation:
        length = self.forecast.period
        return fleet.failures_between(self.first * length, (self.last + 1) * length)


class _OfForecast(Question[Span]):
    topic = Topic.RETURNS
    heading = "period"
    estimate_heading = "mean"
    is_about_survivors = True

    def read(self, request: Request) -> dict[str, Span]:
        forecast = read_forecast(request)
        return self.spans(forecast, request) if forecast else {}

    def spans(self, forecast: Forecast, request: Request) -> dict[str, Span]:
        return {name: Span(forecast, 0, last) for last, name in enumerate(forecast.names)}

    def evaluate(self, predictor: Predictor, item: Span) -> Evaluation:
        return item.evaluate(_fleet(predictor, item.forecast))

    def needs_condition(self, item: Span) -> bool:
        return item.rows is None and bool(item.forecast.entering)

    def warnings(self, request: Request) -> list[Caveat]:
        forecast = read_forecast(request)
        warning = forecast.warning(request.data) if forecast else None
        return [warning] if warning else []


class Returns(_OfForecast):
    key = "returns"
    options = (
        Option("returns", "N", "The returns in each of N coming periods, and by shipment."),
        Option("shipments", "N,..", "Planned shipments, one for each coming period."),
        Option("warranty", "AGE", "Count no failure after this age."),
        Option("period", "T", "A period's length, unless the data are a warranty table."),
    )
    title = "Returns in each coming period"

    def spans(self, forecast: Forecast, request: Request) -> dict[str, Span]:
        return {name: Span(forecast, place, place) for place, name in enumerate(forecast.names)}

    def defaults(self, request: Request) -> Mapping[str, Any]:
        is_table = request.data.warranty and request.data.in_service.any()
        return {"returns": _USUAL_PERIODS} if is_table else {}

    def context(self, request: Request, predictor: Predictor) -> Mapping[str, Any]:
        forecast = read_forecast(request)
        assert forecast is not None
        cost = request.number("cost", COST)
        return {"forecast": plain(forecast.to_dict(request.data) | {"cost": cost})}

    def notes(self, request: Request) -> list[str]:
        forecast = read_forecast(request)
        assert forecast is not None
        has_new_lots = request.result.model.effects.has_lots and any(forecast.entering)
        notes = ["Each shipment still to come is a new lot, unless --given names one."]
        return notes * has_new_lots + list(filter(None, [forecast.note(request.data)]))

    def name(self, at: str | None) -> str:
        return "each period's returns" if at is None else f"returns in {at}"

    def caption(self, record: Mapping[str, Any]) -> str:
        forecast = record["forecast"]
        length, planned, cover = (
            forecast["period"],
            sum(forecast["shipments"]),
            forecast["warranty"],
        )
        ages = f"under a warranty to age {cover:g}" if cover else "at any age"
        more = f"{planned:,} more units shipped" if planned else "no further shipments"
        return f"{self.title}{f' of {length:g}' * (length != 1)}, {ages}, with {more}"


class TotalReturns(_OfForecast):
    key = "total_returns"
    title = "Returns in all, by the end of each period"

    def name(self, at: str | None) -> str:
        return "the total returns" if at is None else f"returns up to {at}"


class TotalCost(TotalReturns):
    key = "total_cost"
    options = (Option("cost", "X", "The cost of one return, for the total cost by each period."),)
    title = "Cost in all, by the end of each period, at {forecast[cost]:,.10g} for each return"

    def spans(self, forecast: Forecast, request: Request) -> dict[str, Span]:
        return super().spans(forecast, request) if request.has("cost") else {}

    def answer(self, answerer: Answerer, at: str, item: Span) -> Answer:
        cost = answerer.request.number("cost", COST)
        assert cost is not None
        return replace(answerer.answer(TotalReturns(), at, item).times(cost), question=self)


class ReturnsByShipment(_OfForecast):
    key = "returns_by_shipment"
    title = "Returns from each shipment, over all the coming periods"
    heading = "shipment"
    columns = (Column("units", "units"),)

    def spans(self, forecast: Forecast, request: Request) -> dict[str, Span]:
        whole = Span(forecast, 0, len(forecast.names) - 1)
        shipments = [(name, replace(whole, rows=rows)) for name, rows in _serving(request.data)]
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
            cohorts = predictor.cohorts(predictor.data.take(np.array(item.rows)))
        fleet = Fleet(cohorts, forecast.cover, whole.draws)
        return replace(item.evaluate(fleet), details={"units": fleet.size})

    def name(self, at: str | None) -> str:
        return "the returns by shipment" if at is None else f"returns from {at}"


def _serving(data: Data) -> list[tuple[str, tuple[int, ...]]]:
    """Each shipment that has units in service, with the places of its survivors in the data."""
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
            cohorts = predictor.cohorts(in_service(data, "--returns"))
        if predictor.result.model.effects.has_lots:
            cohorts += [_entering(predictor, forecast, place) for place in range(entering.size)]
        elif entering.size:
            delays = forecast.period * np.arange(entering.size)
            cohorts.append(Cohort(predictor.new, np.zeros(entering.size), entering, delays=delays))
        return Fleet(cohorts, forecast.cover)

    return predictor.shared(forecast, make)


def _entering(predictor: Predictor, forecast: Forecast, place: int) -> Cohort:
    """One shipment that is still to come. It is a new lot, independent of the others."""
    ensemble = predictor.new
    if predictor.result.model.effects.has_lots:
        rng = predictor.result.options.rng(f"shipment {place}")
        ensemble = ensemble.in_new_lots(rng, kept=predictor.condition or ())
    units = np.array([forecast.entering[place]])
    return Cohort(ensemble, np.zeros(1), units, delays=forecast.period * place)


QUESTIONS = (Returns(), TotalReturns(), TotalCost(), ReturnsByShipment())
