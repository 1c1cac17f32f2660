"""What each scheme of a study costs: its failures, its duration and its time on test."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.study import statistics
from lifemix.study.samples import simulate
from lifemix.study.specification import BLOCK, Arm, Study
from lifemix.study.tidy import Row

COST_COLUMNS = ("scheme", "rule", "truth", "units", "statistic", "value", "mcse", "reps_used")
_MOST_TESTS, _MOST_UNITS = 10_000, 2_000_000  # simulated again for each cell; more add nothing


def cost_rows(study: Study) -> Iterator[Row]:
    """From the study's own samples, usable or not. A test that never ends has no duration."""
    for arm in {(arm.truth_name, arm.scheme_text): arm for arm in study.arms}.values():
        tests = min(study.reps, _MOST_TESTS, max(BLOCK, _MOST_UNITS // arm.scheme.n))
        blocks = [_costs(arm, block) for block in range(math.ceil(tests / BLOCK))]
        place: dict[str, Any] = {
            "scheme": arm.scheme_text,
            "rule": arm.scheme_rule or arm.scheme_text,
        }
        place |= {"truth": arm.truth_name, "units": arm.scheme.n}
        failures, durations, totals = np.hstack(blocks)[:, :tests]
        figures = {"failures": statistics.mean(failures)}
        figures |= statistics.of_sizes("duration", durations)
        figures |= statistics.of_sizes("time_on_test", totals)
        for statistic, figure in figures.items():
            yield place | {"statistic": statistic} | figure._asdict()


def _costs(arm: Arm, block: int) -> Floats:
    with np.errstate(all="ignore"):
        seen = simulate(arm, block).observed
        failures = np.isfinite(seen.upper).sum(axis=1)
        return np.array([failures, seen.lower.max(axis=1), seen.lower.sum(axis=1)])
