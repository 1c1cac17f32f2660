"""Turn failure times that were rounded into the intervals that they stand for."""

from dataclasses import replace

import numpy as np

from lifemix.errors import InputError
from lifemix.reading.columns import Doubt, question
from lifemix.rows.table import Data
from lifemix.words import number_text

# The share of a step by which the true time may lie below the recorded one.
_BELOW = {"nearest": 0.5, "up": 1.0, "down": 0.0}
_PLACE = {"nearest": "centred on it", "up": "that ends at it", "down": "that starts at it"}


def rounded_to_intervals(data: Data, step: float | None, rounded: str | None) -> Data:
    """`data` with each failure time replaced by the interval of times that round to it."""
    if rounded == "no":
        unused = ", so --resolution is not used" if step else ""
        return replace(data, exact_times=True).noting(f"Failure times are taken as exact{unused}.")
    if step is None and rounded is None:
        return data
    exact = data.is_exact
    if not exact.any():
        return data.noting("No failure has a single time, so there is no rounding to undo.")
    rounded = rounded or "nearest"
    step = step or _whole_step(data, rounded)
    below = step * _BELOW[rounded]
    lower = np.where(exact, np.maximum(data.lower - below, data.entry), data.lower)
    upper = np.where(exact, np.minimum(data.upper + (step - below), data.horizon), data.upper)
    note = f"Each failure time stands for an interval of {number_text(step)} {_PLACE[rounded]}."
    # A scheme would simulate exact times, which these no longer are.
    return replace(data, lower=lower, upper=upper, scheme=None).noting(note)


def _whole_step(data: Data, rounded: str) -> float:
    """A rounding step of 1. Raises unless the times are whole numbers with no common factor."""
    times = data.lower[data.is_exact]
    if (times % 1).any() or times.max() > 2**53 or np.gcd.reduce(times.astype(np.int64)) > 1:
        raise InputError(
            f"--rounded {rounded} needs the step to which the times were rounded. Give it with "
            "--resolution."
        )
    return 1.0


def refuse_instant_failures(data: Data, rounded: str | None, doubts: list[Doubt]) -> None:
    """Refuse a failure at time 0, and suggest what it may stand for."""
    instant = data.upper == 0
    if instant.any():
        remedy = (
            "No life rounds up to 0: if times count whole periods completed, give --rounded down"
            if rounded == "up"
            else "If times are rounded, give the step with --resolution, and add --rounded down if "
            "they count whole periods completed"
        )
        message = (
            f"Row {data.row[instant.argmax()]} has a failure at time 0, and a life must be longer "
            f"than that. {remedy}; if the unit was dead on arrival, delete the row and report it "
            "apart."
        )
        guesses = [guess for doubt in doubts for guess in doubt.guesses]  # the rows may be no units
        raise question(message, *guesses, may_be=("tally",)) if doubts else InputError(message)
