"""A finished study's tables and warnings: just computed, or read from its folder."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifemix.caveats.outliers_rule import OutliersDecide
from lifemix.caveats.truth_renumbered import TruthRenumbered
from lifemix.caveats.unusable_replications import UnusableReplications
from lifemix.errors import Caveat, InputError
from lifemix.inference.contract import Replications
from lifemix.study import tidy
from lifemix.study.samples import numbered_truth, true_quantities
from lifemix.study.specification import Arm, Study
from lifemix.study.statistics import MEDIANS
from lifemix.study.store import mixed_versions, read_manifest
from lifemix.study.tidy import COLUMNS, COST_COLUMNS, UNUSABLE_COLUMNS, Row
from lifemix.words import quoted, spreadsheet_text

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = {"value": float, "mcse": float, "reps_used": int, "count": int, "units": int}


@dataclass(frozen=True, eq=False)
class StudyTables:
    """The tidy tables of a finished study, and its warnings."""

    rows: tuple[Row, ...]
    unusable: tuple[Row, ...]  # without a parameter, a row counts whole replications
    costs: tuple[Row, ...]  # each scheme's expected failures and duration; empty in format 1
    caveats: tuple[Caveat, ...]

    def to_frame(self) -> pd.DataFrame:
        """The study's figures as a tidy table.

        Returns
        -------
        pandas.DataFrame
            One row for each figure, with the columns of `results.csv`.
        """
        import pandas as pd

        return pd.DataFrame(self.rows, columns=COLUMNS)

    def _tables(self) -> dict[str, Any]:
        tables = {"results": self.rows, "unusable": self.unusable, "schemes": self.costs}
        return {key: [dict(row) for row in rows] for key, rows in tables.items()}


@dataclass(frozen=True, eq=False)
class StudyResult(StudyTables):
    """The results of a study, as `run_study` returns them."""

    study: Study
    tallies: Mapping[str, int]  # counts of events, such as posteriors that fell back to NUTS
    replications: tuple[Replications, ...] = field(repr=False)  # one for each of `study.arms`
    resumed: int  # the number of tasks that an earlier run had finished

    @classmethod
    def of(
        cls,
        study: Study,
        by_arm: Sequence[Replications],
        resumed: int = 0,
        warned: Iterable[Caveat] = (),
    ) -> StudyResult:
        """Summarise each arm's replications. `warned` are the warnings about the study's folder."""
        pairs = list(zip(study.arms, by_arm, strict=True))
        rows = tuple(row for pair in pairs for row in tidy.figure_rows(*pair))
        unusable = tuple(row for pair in pairs for row in tidy.unusable_rows(*pair))
        tallies: Counter[str] = Counter()
        for found in by_arm:
            tallies.update(found.tallies)
        caveats = (*warned, *_figure_caveats(study.reps, rows, unusable), *_renumbering(study))
        costs = tuple(tidy.cost_rows(study))
        return cls(rows, unusable, costs, caveats, study, dict(tallies), tuple(by_arm), resumed)

    @property
    def further_truths(self) -> dict[str, Any]:
        """The conditions of a model with effects, and the quantities' true values."""
        effects, options = self.study.model.effects, self.study.arms[0].options
        found: dict[str, Any] = {}
        if effects:
            found = {"effects": list(effects.texts), "reference": effects.reference}
            found["given"] = dict(options.given) if options.given else None
        if options.quantities and not effects.has_lots:  # with lots, each replication has its own
            found["quantities"] = {
                name: dict(zip(options.quantities, true_quantities(arm)[0].tolist(), strict=True))
                for name, arm in {arm.truth_name: arm for arm in self.study.arms}.items()
            }
        return found

    def to_dict(self) -> dict[str, Any]:
        """The results as plain values.

        Returns
        -------
        dict
            What `lifemix study --json` prints.
        """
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
            **self.further_truths,
            "reps": study.reps,
            "seed": study.seed,
            "level": study.level,
            **self._tables(),
            "tallies": dict(self.tallies),
            "warnings": [caveat.to_dict() for caveat in self.caveats],
        }

    def files(self, digits: int | None = None) -> dict[str, str]:
        """The tidy tables as CSV, by file name, with all digits or so many significant ones."""
        return {
            "results.csv": _csv(COLUMNS, self.rows, digits),
            "unusable.csv": _csv(UNUSABLE_COLUMNS, self.unusable, digits),
            "schemes.csv": _csv(COST_COLUMNS, self.costs, digits),
        }

    def __repr__(self) -> str:
        study = self.study
        return f"<Study of {study.model}: {study.reps:,} replications, {len(self.rows):,} results>"


@dataclass(frozen=True, eq=False)
class SavedStudy(StudyTables):
    """The results of a finished study, as `load_study` reads them from its folder."""

    reps: int
    version: str  # of the lifemix that ran it
    warned: tuple[Caveat, ...] = ()  # those of `caveats` that concern the folder, not the figures

    def to_dict(self) -> dict[str, Any]:
        """The results as plain values.

        Returns
        -------
        dict
            What `lifemix study --json` prints.
        """
        warnings = [caveat.to_dict() for caveat in self.caveats]
        return {"lifemix": self.version, "reps": self.reps, **self._tables(), "warnings": warnings}

    def __repr__(self) -> str:
        return f"<Saved study: {self.reps:,} replications, {len(self.rows):,} results>"


def load_study(folder: str | PathLike[str]) -> SavedStudy:
    """Read a finished study from its folder, without its file or any code of the user's."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    rows = _read(folder / "results.csv", COLUMNS) if (folder / "results.csv").exists() else ()
    if not rows:
        raise InputError(
            f"The study in {folder} has not finished. To resume it, run `lifemix study FILE.toml "
            f"--out {quoted(str(folder))}`."
        )
    unusable = _read(folder / "unusable.csv", UNUSABLE_COLUMNS)
    costs = _read(folder / "schemes.csv", COST_COLUMNS) if (folder / "schemes.csv").exists() else ()
    # The replications are those behind the first figure, and those that it left out.
    first, place = rows[0], UNUSABLE_COLUMNS[:-2]
    lost = (row for row in unusable if all(row[key] in (None, first[key]) for key in place))
    reps = int(first["reps_used"] + sum(row["count"] for row in lost))
    warned = tuple(mixed_versions(manifest))
    caveats = (*warned, *_figure_caveats(reps, rows, unusable))
    return SavedStudy(rows, unusable, costs, caveats, reps, str(manifest.get("lifemix")), warned)


def _read(path: Path, columns: Sequence[str]) -> tuple[Row, ...]:
    def cell(column: str, text: str) -> Any:
        if column in _NUMBERS and text:
            return _NUMBERS[column](text)
        return (text[1:] if spreadsheet_text(text[1:]) == text else text) or None

    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        return tuple({column: cell(column, row[column]) for column in columns} for row in rows)
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        raise InputError(
            f"{path} is missing or was changed. To write it again, run the study's own command: "
            f"`lifemix study FILE.toml --out {quoted(str(path.parent))}`."
        ) from None


def _prior_texts(arm: Arm) -> dict[str, str]:
    names = (name for name in arm.model.prior_names if name not in arm.model.effects.lots)
    return {name: str(arm.model.priors.get(name, "default")) for name in names}


def _csv(columns: Sequence[str], rows: Iterable[Row], digits: int | None) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return spreadsheet_text(value)
        return f"{value:.{digits}g}" if digits and isinstance(value, float) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([cell(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def _figure_caveats(reps: int, rows: Sequence[Row], unusable: Sequence[Row]) -> Iterator[Caveat]:
    """The warnings about unusable replications, and about means that outliers dominate."""
    worst: dict[tuple[str, str], int] = {}
    for row in unusable:
        key = (row["method"], row["cause"])
        worst[key] = max(worst.get(key, 0), row["count"])
    if worst:
        yield UnusableReplications(reps, tuple((*key, n) for key, n in worst.items())).caveat()
    skewed = [(row["parameter"], row["method"]) for row in rows if row["statistic"] in MEDIANS]
    if skewed:
        names, methods = (tuple(dict.fromkeys(each)) for each in zip(*skewed, strict=True))
        yield OutliersDecide(names, methods).caveat()


def _renumbering(study: Study) -> list[Caveat]:
    """A warning for each truth whose components had to be renumbered."""
    swapped = {arm.truth_name for arm in study.arms if numbered_truth(arm) != arm.truth}
    return [TruthRenumbered(name).caveat() for name in sorted(swapped)]
