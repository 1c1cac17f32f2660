"""A study as tidy rows: each arm's figures, what was left out, and what each scheme costs."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.inference.contract import Replications
from lifemix.inference.methods import APPROXIMATIONS
from lifemix.inference.quantities import parse_quantity
from lifemix.inference.summaries.losses import losses_of
from lifemix.study import statistics
from lifemix.study.samples import numbered_truth, simulate, true_quantities
from lifemix.study.specification import BLOCK, Arm, Study

Row = Mapping[str, Any]
_KEY_COLUMNS = ("scheme", "truth", "prior", "method", "loss", "interval", "parameter")
COLUMNS = (*_KEY_COLUMNS, "statistic", "value", "mcse", "reps_used")
UNUSABLE_COLUMNS = (*_KEY_COLUMNS, "cause", "count")
COST_COLUMNS = ("scheme", "rule", "truth", "units", "statistic", "value", "mcse", "reps_used")
_MOST_TESTS, _MOST_UNITS = 10_000, 2_000_000  # simulated again for each cell; more add nothing


def _columns(arm: Arm, found: Replications) -> dict[str, int]:
    """Where each reported parameter and quantity stands among the replications' columns."""
    names = (*arm.model.free, *arm.options.quantities)
    columns = {name: i for i, name in enumerate(names) if name not in arm.model.effects.lots}
    if arm.estimator is None:
        return columns
    # A user's estimator need not estimate everything.
    is_given = np.asarray(~np.isnan(found.estimates[""]).all(axis=0))
    return {name: i for name, i in columns.items() if is_given[i]} or columns


def _row_key(arm: Arm, parameter: str | None, loss: str = "", interval: str = "") -> dict[str, Any]:
    """The columns that identify a row of the results."""
    return arm.labels | {"loss": loss or None, "interval": interval or None, "parameter": parameter}


def _rows(place: dict[str, Any], figures: Mapping[str, statistics.Figure]) -> list[Row]:
    return [place | {"statistic": name} | figure._asdict() for name, figure in figures.items()]


def figure_rows(arm: Arm, found: Replications) -> Iterator[Row]:
    """One arm's rows of `results.csv`: a statistic for each parameter, loss and interval."""
    usable = np.array([cause is None for cause in found.causes])
    truths = {name: np.full(usable.size, value) for name, value in numbered_truth(arm).items()}
    truths |= zip(arm.options.quantities, true_quantities(arm, usable.size).T, strict=True)
    for name, column in _columns(arm, found).items():
        truth = truths[name][usable]
        for loss, estimates in found.estimates.items():
            figures = statistics.of_estimates(estimates[usable, column], truth)
            if loss in found.risks:
                figures |= statistics.of_sizes("risk", found.risks[loss][usable, column])
            yield from _rows(_row_key(arm, name, loss=loss), figures)
        for interval, ends in found.intervals.items():
            figures = statistics.of_intervals(ends[usable, column], truth)
            yield from _rows(_row_key(arm, name, interval=interval), figures)


def unusable_rows(arm: Arm, found: Replications) -> Iterator[Row]:
    """One arm's rows of `unusable.csv`: how many samples or estimates were lost, by cause."""
    for cause, count in sorted(Counter(filter(None, found.causes)).items()):
        yield _row_key(arm, None) | {"cause": cause, "count": count}
    usable = np.array([cause is None for cause in found.causes])
    for name, column in _columns(arm, found).items():
        for loss, estimates in found.estimates.items():
            if count := int((~np.isfinite(estimates[usable, column])).sum()):
                cause = _why_no_estimate(arm, name, loss)
                yield _row_key(arm, name, loss=loss) | {"cause": cause, "count": count}
        for interval, ends in found.intervals.items():
            own = ends[usable, column]
            missing = np.isnan(own).any(axis=1)
            endless = np.isinf(own).any(axis=1) & ~missing
            for cause, lost in (("no_interval", missing), ("unbounded_interval", endless)):
                if count := int(lost.sum()):
                    yield _row_key(arm, name, interval=interval) | {"cause": cause, "count": count}


def _why_no_estimate(arm: Arm, name: str, loss: str) -> str:
    if not loss:
        return "no_estimate"
    estimated = name if name in arm.truth else parse_quantity(name)
    solved = next(each for each in losses_of(arm.options) if each.text == loss)
    if not solved.is_defined(arm.model, [estimated])[0]:
        return "undefined_loss"
    return "approximation_unreliable" if arm.method in APPROXIMATIONS else "infinite_expectation"


def cost_rows(study: Study) -> Iterator[Row]:
    """The rows of `schemes.csv`: each scheme's mean failures, duration and total time on test.

    They come from the study's own samples, usable or not. A test that never ends has no duration.
    """
    for arm in {(arm.truth_name, arm.scheme_text): arm for arm in study.arms}.values():
        tests = min(study.reps, _MOST_TESTS, max(BLOCK, _MOST_UNITS // arm.scheme.n))
        blocks = [_costs(arm, block) for block in range(math.ceil(tests / BLOCK))]
        failures, durations, totals = np.hstack(blocks)[:, :tests]
        figures = {"failures": statistics.mean(failures)}
        figures |= statistics.of_sizes("duration", durations)
        figures |= statistics.of_sizes("time_on_test", totals)
        scheme = {"scheme": arm.scheme_text, "rule": arm.scheme_rule}
        yield from _rows({**scheme, "truth": arm.truth_name, "units": arm.scheme.n}, figures)


def _costs(arm: Arm, block: int) -> Floats:
    """The failures, duration and total time on test of one block of samples, as (3, sample)."""
    with np.errstate(all="ignore"):
        seen = simulate(arm, block).observed
        failures = np.isfinite(seen.upper).sum(axis=1)
        return np.array([failures, seen.lower.max(axis=1), seen.lower.sum(axis=1)])
