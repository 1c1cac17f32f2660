"""Which component each unit belongs to, or which risk ended its life."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.prediction.ensemble import FEW_DRAWS, Ensemble
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.question import Option, Question, Request, Topic
from lifemix.rows.table import STATUS_NAMES, Data

_KNOTS = 4000  # more rows of one kind than this are interpolated
_CELLS = 8_000_000  # draws times rows, which takes about a second


class Membership(Question[None]):
    """Each row's probability of belonging to each component, in place of answers with intervals."""

    key = "membership"
    topic = Topic.UNITS_IN_DATA
    options = (Option(key, None, "Each row's chance of belonging to each component."),)

    def read(self, request: Request) -> dict[str, None]:
        if request.has(self.key) and request.has("without"):
            raise InputError("--membership describes the data as they are. Leave out --without.")
        return {}

    def context(self, request: Request, predictor: Predictor) -> Mapping[str, Any]:
        return {self.key: _records(predictor.fitted.for_estimates(), request.data)}


def _chances(ensemble: Ensemble, data: Data) -> Floats:
    """The membership probabilities as (row, component). Competing risks' survivors get NaN."""
    model = ensemble.curves.model
    if model.k == 1:
        raise InputError(
            f"--membership needs two components or more, and {model} has one. Fit a mixture."
        )
    chances = np.empty((len(data), model.k))
    is_pending = data.component == 0
    chances[~is_pending] = np.eye(model.k)[data.component[~is_pending] - 1]
    for of_kind in (data.is_exact, data.is_censored):
        rows = np.flatnonzero(of_kind & is_pending & (data.lower > data.entry))
        if rows.size > _KNOTS and not model.effects:
            chances[rows] = _interpolated(ensemble, data.take(rows))
            is_pending[rows] = False
    chances[is_pending] = _averaged(ensemble, data.take(is_pending))
    return chances


def _averaged(ensemble: Ensemble, data: Data) -> Floats:
    """The membership probabilities averaged over the draws, as (row, component)."""
    ensemble = ensemble.thinned(max(FEW_DRAWS, _CELLS // max(len(data), 1)))
    chances = np.empty((len(data), ensemble.curves.model.k))
    for block in ensemble.blocks(len(data)):
        chances[block] = ensemble.mean(ensemble.curves.membership(ensemble.theta, data.take(block)))
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _interpolated(ensemble: Ensemble, data: Data) -> Floats:
    """`_averaged` for many failures or survivors, interpolated from knots in rank and log time."""
    times = np.sort(data.lower)
    by_rank = times[np.linspace(0, times.size - 1, _KNOTS // 2).astype(int)]
    knots = np.union1d(by_rank, np.geomspace(times[0], times[-1], _KNOTS // 2))
    at_knots = _averaged(ensemble, Data.from_arrays(knots, np.inf if data.censored else None))
    return np.column_stack([np.interp(data.lower, knots, column) for column in at_knots.T])


def _records(ensemble: Ensemble, data: Data) -> list[dict[str, Any]]:
    """One record for each row, already in plain values because there may be millions."""
    chances = _chances(ensemble, data)
    is_known = np.isfinite(chances[:, 0])
    columns = {
        "row": np.where(data.row > 0, data.row, np.array(None)).tolist(),
        "time": data.lower.tolist(),
        "time_upper": np.where(data.is_interval, data.upper, np.array(None)).tolist(),
        "status": np.array(STATUS_NAMES, dtype=object)[data.columns()["status"].astype(int)],
        "count": data.count.tolist(),
        "probabilities": [
            c if ok else None for c, ok in zip(chances.tolist(), is_known, strict=True)
        ],
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


QUESTIONS = (Membership(),)
