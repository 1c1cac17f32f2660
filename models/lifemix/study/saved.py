"""The tables of a finished study, read from its folder without its file or its code."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifemix.errors import Caveat, InputError
from lifemix.study.costs import COST_COLUMNS
from lifemix.study.result import figure_caveats
from lifemix.study.store import mixed_versions, read_manifest
from lifemix.study.tidy import COLUMNS, UNUSABLE_COLUMNS, Row
from lifemix.words import quoted, spreadsheet_text

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = {"value": float, "mcse": float, "reps_used": int, "count": int, "units": int}


@dataclass(frozen=True, eq=False)
class SavedStudy:
    """The results of a finished study, as `load_study` reads them from its folder."""

    rows: tuple[Row, ...]
    unusable: tuple[Row, ...]
    costs: tuple[Row, ...]  # empty for format 1
    version: str  # of the lifemix that ran it
    warned: tuple[Caveat, ...] = ()

    @property
    def reps(self) -> int:
        """The number of replications: those behind the first figure, and those it left out."""
        first = self.rows[0]
        place = UNUSABLE_COLUMNS[:-2]
        lost = (row for row in self.unusable if all(row[k] in (None, first[k]) for k in place))
        return int(first["reps_used"] + sum(row["count"] for row in lost))

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        return (*self.warned, *figure_caveats(self.reps, self.rows, self.unusable))

    def to_dict(self) -> dict[str, Any]:
        """The results as plain values.

        Returns
        -------
        dict
            What `lifemix study --json` prints.
        """
        return {
            "lifemix": self.version,
            "reps": self.reps,
            "results": [dict(row) for row in self.rows],
            "unusable": [dict(row) for row in self.unusable],
            "schemes": [dict(row) for row in self.costs],
            "warnings": [caveat.to_dict() for caveat in self.caveats],
        }

    def to_frame(self) -> pd.DataFrame:
        """The study's figures as a tidy table.

        Returns
        -------
        pandas.DataFrame
            One row for each figure, with the columns of `results.csv`.
        """
        import pandas as pd

        return pd.DataFrame(self.rows, columns=COLUMNS)

    def __repr__(self) -> str:
        return f"<Saved study: {self.reps:,} replications, {len(self.rows):,} results>"


def load_study(folder: str | PathLike[str]) -> SavedStudy:
    folder = Path(folder)
    manifest = read_manifest(folder)
    rows = _read(folder / "results.csv", COLUMNS) if (folder / "results.csv").exists() else ()
    if not rows:
        raise InputError(
            f"The study in {folder} has not finished. To resume it, run `lifemix study FILE.toml "
            f"--out {quoted(str(folder))}`."
        )
    costs = folder / "schemes.csv"
    return SavedStudy(
        rows,
        _read(folder / "unusable.csv", UNUSABLE_COLUMNS),
        _read(costs, COST_COLUMNS) if costs.exists() else (),
        str(manifest.get("lifemix")),
        tuple(mixed_versions(manifest)),
    )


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
