"""A finished study: tidy rows, and an account of every replication that was left out."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.engine.curves import Curves
from lifemix.errors import Caveat
from lifemix.inference.result import Replications
from lifemix.inference.summaries.losses import parse_loss
from lifemix.model.symmetry import alike_groups, permute
from lifemix.study import statistics
from lifemix.study.plan import Arm, Study

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]

_PLACE = ("scheme", "truth", "prior", "method", "loss", "interval", "parameter")
COLUMNS = (*_PLACE, "statistic", "value", "mcse", "reps_used")
UNUSABLE_COLUMNS = (*_PLACE, "cause", "count")
_APPROXIMATIONS = ("lindley", "tierney_kadane")


@dataclass(frozen=True, eq=False)
class StudyResult:
    study: Study
    rows: tuple[Row, ...]
    unusable: tuple[Row, ...]  # without a parameter, a row counts whole replications
    tallies: Mapping[str, int]  # such as the posteriors that fell back to NUTS
    caveats: tuple[Caveat, ...]
    replications: tuple[Replications, ...] = field(repr=False)  # one for each of `study.arms`
    resumed: int = 0  # pieces of work that an earlier run had finished

    @classmethod
    def of(cls, study: Study, by_arm: Sequence[Replications], resumed: int = 0) -> StudyResult:
        pairs = list(zip(study.arms, by_arm, strict=True))
        rows = tuple(row for pair in pairs for row in _rows(*pair))
        unusable = tuple(row for pair in pairs for row in _unusable(*pair))
        tallies: Counter[str] = Counter()
        for found in by_arm:
            tallies.update(found.tallies)
        caveats = tuple(_caveats(study, rows, unusable))
        return cls(study, rows, unusable, dict(tallies), caveats, tuple(by_arm), resumed)

    def to_dict(self) -> dict[str, Any]:
        study = self.study
        priors = [
            {"truth": arm.truth_name, "prior": arm.prior_name, "priors": _prior_texts(arm)}
            for arm in {(arm.truth_name, arm.prior_name): arm for arm in study.arms}.values()
            if arm.prior_name is not None
        ]
        return {
            "model": study.model.formula,
            "fixed": dict(study.model.fixed),
            "truths": {arm.truth_name: dict(arm.truth) for arm in study.arms},
            "priors": priors,
            "reps": study.reps,
            "seed": study.seed,
            "level": study.level,
            "results": [dict(row) for row in self.rows],
            "unusable": [dict(row) for row in self.unusable],
            "tallies": dict(self.tallies),
            "warnings": [caveat.to_dict() for caveat in self.caveats],
        }

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.rows, columns=COLUMNS)

    def files(self, digits: int | None = None) -> dict[str, str]:
        """The tidy tables as CSV, by file name, with all digits or so many significant ones."""
        return {
            "results.csv": _csv(COLUMNS, self.rows, digits),
            "unusable.csv": _csv(UNUSABLE_COLUMNS, self.unusable, digits),
        }

    def __repr__(self) -> str:
        study = self.study
        return f"<Study of {study.model}: {study.reps:,} replications, {len(self.rows):,} results>"


def _prior_texts(arm: Arm) -> dict[str, str]:
    return {name: str(arm.model.priors.get(name, "default")) for name in arm.model.prior_names}


def _csv(columns: Sequence[str], rows: Iterable[Row], digits: int | None) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return f"'{value}"  # a spreadsheet would run it as a formula
        return f"{value:.{digits}g}" if digits and isinstance(value, float) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([cell(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def numbered_truth(arm: Arm) -> dict[str, float]:
    """The truth as the estimates number it: alike components by rising median life."""
    model, theta = arm.model, np.array(list(arm.truth.values()))
    groups = [] if arm.labelled else alike_groups(model)
    if not groups:
        return dict(arm.truth)
    order, medians = np.arange(model.k), Curves(model).median_life(theta)[0]
    for group in map(list, groups):
        order[group] = order[group][np.argsort(medians[group], kind="stable")]
    return dict(zip(model.free, permute(model, theta, order).tolist(), strict=True))


def _place(arm: Arm, parameter: str | None, loss: str = "", interval: str = "") -> Row:
    return arm.labels | {"loss": loss or None, "interval": interval or None, "parameter": parameter}


def _rows(arm: Arm, found: Replications) -> Iterator[Row]:
    usable = np.array([cause is None for cause in found.causes])
    for column, (name, truth) in enumerate(numbered_truth(arm).items()):
        groups = []
        for loss, estimates in found.estimates.items():
            figures = statistics.of_estimates(estimates[usable, column], truth)
            if loss in found.risks:
                figures |= statistics.of_sizes("risk", found.risks[loss][usable, column])
            groups.append((_place(arm, name, loss=loss), figures))
        for interval, ends in found.intervals.items():
            figures = statistics.of_intervals(ends[usable, column], truth)
            groups.append((_place(arm, name, interval=interval), figures))
        for place, figures in groups:
            for statistic, figure in figures.items():
                yield place | {"statistic": statistic} | figure._asdict()


def _unusable(arm: Arm, found: Replications) -> Iterator[Row]:
    for cause, count in sorted(Counter(filter(None, found.causes)).items()):
        yield _place(arm, None) | {"cause": cause, "count": count}
    usable = np.array([cause is None for cause in found.causes])
    for column, name in enumerate(arm.model.free):
        for loss, estimates in found.estimates.items():
            if count := int((~np.isfinite(estimates[usable, column])).sum()):
                cause = _why_no_estimate(arm, name, loss)
                yield _place(arm, name, loss=loss) | {"cause": cause, "count": count}
        for interval, ends in found.intervals.items():
            own = ends[usable, column]
            missing = np.isnan(own).any(axis=1)
            endless = np.isinf(own).any(axis=1) & ~missing
            for cause, lost in (("no_interval", missing), ("unbounded_interval", endless)):
                if count := int(lost.sum()):
                    yield _place(arm, name, interval=interval) | {"cause": cause, "count": count}


def _why_no_estimate(arm: Arm, name: str, loss: str) -> str:
    if not loss:
        return "no_estimate"
    if not parse_loss(loss).is_defined(arm.model, [name])[0]:
        return "undefined_loss"
    return "approximation_unreliable" if arm.method in _APPROXIMATIONS else "infinite_expectation"


def _caveats(study: Study, rows: Sequence[Row], unusable: Sequence[Row]) -> Iterator[Caveat]:
    worst: dict[tuple[str, str], int] = {}
    for row in unusable:
        key = (row["method"], row["cause"])
        worst[key] = max(worst.get(key, 0), row["count"])
    if worst:
        counts = "; ".join(f"{method}: {cause}, {n:,}" for (method, cause), n in worst.items())
        yield Caveat(
            "unusable_replications",
            f"Some replications gave no estimate. The most in one cell, out of {study.reps:,}: "
            f"{counts}. The figures describe the rest, which can flatter a method, so compare "
            "reps_used before comparing methods. unusable.csv counts them for every cell.",
        )
    ruled = {(row["parameter"], row["method"]): 0 for row in rows if "median" in row["statistic"]}
    if ruled:
        names, methods = (", ".join(dict.fromkeys(each)) for each in zip(*ruled, strict=True))
        yield Caveat(
            "outliers_rule",
            f"A few extreme replications decide some means for {names} (by {methods}). Those "
            "means and their errors are unstable: read the medians that stand beside them.",
        )
    swapped = {arm.truth_name for arm in study.arms if numbered_truth(arm) != arm.truth}
    for name in sorted(swapped):
        yield Caveat(
            "truth_renumbered",
            f"Without labels, alike components are numbered by rising median life, and truth "
            f"{name!r} lists them in another order. Its values were renumbered in the same way "
            "before bias, MSE and coverage were found. List them in rising order to avoid this.",
        )
