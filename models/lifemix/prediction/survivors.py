"""Which of the data's survivors a question is about: those in service, or those withdrawn."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Ints
from lifemix.errors import InputError
from lifemix.number_lists import MAX_VALUES
from lifemix.prediction.tested import alike_rows, condition_at
from lifemix.rows.table import Data
from lifemix.words import counted

_FOR_NEW_UNITS = "For new units, ask for --order with --of, or for --reliability."


def in_service(data: Data, option: str) -> Data:
    if data.in_service.any():
        return _untruncated(data, data.in_service, option)
    why, remedy = "every unit has failed", _FOR_NEW_UNITS
    if data.is_truncated:
        why = "these data list only units that failed, so nobody knows how many there are"
        remedy = "Add the survivors as rows, in place of the right truncation, and fit again."
    elif data.censored:
        why, remedy = "every survivor was withdrawn", f"For their lives, use --withdrawn. {remedy}"
    raise InputError(f"{option} is about the units still in service, and {why}. {remedy}")


def _untruncated(data: Data, rows: Bools | Ints, option: str) -> Data:
    chosen = data.take(rows)
    if chosen.is_truncated:
        raise InputError(
            f"{option} cannot follow row {chosen.row[chosen.horizon.argmin()]}: it is a survivor, "
            "yet listed only for having failed by its right truncation. Clear that, and fit again."
        )
    return chosen


@dataclass(frozen=True, eq=False)
class WithdrawnLife:
    """Failure number `rank` among the units that left the test together."""

    stage: int
    rank: int
    rows: Ints
    units: int
    time: float
    condition: Mapping[str, float | str]

    @property
    def name(self) -> str:
        return f"{self.rank} at stage {self.stage}"

    def details(self) -> dict[str, object]:
        found = {"stage": self.stage, "rank": self.rank, "units": self.units}
        return {**found, "withdrawn_at": self.time, "condition": self.condition or None}


def withdrawn_lives(
    data: Data, ranks: Mapping[str, float], stages: Mapping[str, float]
) -> dict[str, WithdrawnLife]:
    """Each of `ranks`, at each stage that withdrew so many units. Stages count from 1."""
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
    gone = _untruncated(data, rows, "--withdrawn")
    # Under a scheme for each condition, stages are those of one condition after another.
    columns = tuple(c for c in (data.scheme.columns if data.scheme else ()) if c in data.covariates)
    first, places = alike_rows(*(gone.covariates[name].values for name in columns), gone.lower)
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
    return {life.name: life for life in lives}
