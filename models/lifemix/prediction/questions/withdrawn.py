"""The unseen lives of units that were withdrawn from a test before they failed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.arrays import Ints
from lifemix.errors import InputError
from lifemix.number_lists import MAX_VALUES, RANK
from lifemix.prediction.conditions import condition_at, distinct_rows
from lifemix.prediction.evaluation import Evaluation
from lifemix.prediction.fleet import Fleet, cohorts_of, untruncated
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Option, Question, Request, Topic
from lifemix.rows.table import Data
from lifemix.words import counted


@dataclass(frozen=True, eq=False)
class WithdrawnLife:
    """Failure number `rank` among the units that left the test together."""

    stage: int
    rank: int
    rows: Ints
    units: int
    time: float
    condition: Mapping[str, float | str]


class Withdrawn(Question[WithdrawnLife]):
    key = "withdrawn"
    topic = Topic.UNITS_IN_DATA
    options = (
        Option("withdrawn", "J,..", "The J-th failure among the units withdrawn at each stage..."),
        Option("stage", "I,..", "...or at these stages only."),
    )
    title = "Ages at which the withdrawn units would have failed"
    heading = "failure"
    subject = "The age of failure number {at}"
    is_time = True

    def read(self, request: Request) -> dict[str, WithdrawnLife]:
        ranks, stages = request.numbers("withdrawn", RANK), request.numbers("stage", RANK)
        return _withdrawn_lives(request.data, ranks, stages)

    def evaluate(self, predictor: Predictor, item: WithdrawnLife) -> Evaluation:
        fleet = Fleet(cohorts_of(predictor, predictor.data.take(item.rows)))
        found = fleet.remaining(item.rank, since=item.time)
        details = {"stage": item.stage, "rank": item.rank, "units": item.units}
        where = {"withdrawn_at": item.time, "condition": item.condition or None}
        return replace(found, details={**details, **where, **found.details})

    def row_label(self, at: str, details: Mapping[str, Any]) -> str:
        units = f"{details['rank']} of {details['units']:,} gone at {details['withdrawn_at']:.5g}"
        condition = (f", {name}={value}" for name, value in (details["condition"] or {}).items())
        return f"stage {details['stage']}: {units}{''.join(condition)}"


def _withdrawn_lives(
    data: Data, ranks: Mapping[str, float], stages: Mapping[str, float]
) -> dict[str, WithdrawnLife]:
    """An item for each of `ranks` at each stage that withdrew enough units. Stages count from 1."""
    if not ranks:
        if stages:
            raise InputError("--stage goes with --withdrawn, as in --withdrawn 1,2 --stage 3.")
        return {}
    rows = np.flatnonzero(data.withdrawn)
    if not rows.size:
        raise InputError(
            "--withdrawn is about units taken off a test before they failed, and these data have "
            "none. For the units still running, use --remaining."
        )
    gone = untruncated(data, rows, "--withdrawn")
    # Under a scheme for each condition, stages are those of one condition after another.
    columns = tuple(c for c in (data.scheme.columns if data.scheme else ()) if c in data.covariates)
    first, places = distinct_rows(*(gone.covariates[name].values for name in columns), gone.lower)
    sizes = np.bincount(places, gone.count).astype(np.int64)
    if stages and max(stages.values()) > sizes.size:
        raise InputError(
            f"--stage asks for number {max(stages.values()):.0f}, but units were withdrawn at only "
            f"{counted(sizes.size, 'stage')}. Those that withdrew none are not counted."
        )
    chosen = np.unique([int(each) - 1 for each in stages.values()] or np.arange(sizes.size))
    if max(ranks.values()) > (most := sizes[chosen].max()):
        raise InputError(
            f"--withdrawn asks for failure number {max(ranks.values()):.0f}, but no more than "
            f"{counted(most, 'unit')} left at once. Ask for {most} or fewer."
        )
    if sum(np.count_nonzero(sizes[chosen] >= rank) for rank in ranks.values()) > MAX_VALUES:
        raise InputError(f"--withdrawn would give over {MAX_VALUES:,} lives. Choose with --stage.")
    lives = [
        WithdrawnLife(
            int(place) + 1,
            int(rank),
            rows[places == place],
            int(sizes[place]),
            float(gone.lower[first[place]]),
            condition_at(gone, first[place], columns),
        )
        for place in chosen
        for rank in ranks.values()
        if rank <= sizes[place]
    ]
    return {f"{life.rank} at stage {life.stage}": life for life in lives}


QUESTIONS = (Withdrawn(),)
