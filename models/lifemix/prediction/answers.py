"""Answers as typed records, and the dict and table that users get from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from lifemix.cautions import Caution
from lifemix.json_values import plain
from lifemix.prediction.evaluation import Interval, Scale

if TYPE_CHECKING:
    import pandas as pd

    from lifemix.prediction.question import Question

_FIRST_COLUMNS = ("question", "at", "estimate", "low", "high")


@dataclass(frozen=True)
class Answer:
    """One answer. A value that does not exist is None, infinite or NaN, and `note` says why."""

    question: Question[Any]
    at: str  # what was asked, as typed, such as "10" for a B10 life
    scale: Scale
    estimate: float | None
    interval: Interval | None  # equal-tailed
    bounds: Interval | None = None  # each one-sided, at the confidence asked for
    # Further intervals by their JSON keys: `hdi`, `any_model`, and `any_model_KEY` for a detail.
    ranges: Mapping[str, Interval | None] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)  # the question's own JSON keys
    # Comparisons with a second condition ("against"), or with no component removed ("as_fitted").
    contrasts: Mapping[str, Contrast] = field(default_factory=dict)
    note: str | None = None
    caveats: tuple[Caution, ...] = ()

    @property
    def any_model(self) -> Interval | None:
        """The span of the intervals of all the adequate models, if models were compared."""
        return self.ranges.get("any_model")

    @property
    def warnings(self) -> list[str]:
        """The codes of the warnings that bear on this answer."""
        return list(dict.fromkeys(each.code for each in self.caveats))

    def parts(self) -> list[Answer]:
        """This answer, and the other answer and the ratio of each of its contrasts."""
        return [self, *(part for c in self.contrasts.values() for part in (c.other, c.ratio))]

    def times(self, factor: float) -> Answer:
        """The same answer in another unit, such as a count of returns as their cost."""

        def scaled(ends: Interval | None) -> Interval | None:
            return ends and (ends[0] * factor, ends[1] * factor)

        return replace(
            self,
            estimate=self.estimate and self.estimate * factor,
            interval=scaled(self.interval),
            bounds=scaled(self.bounds),
            ranges={key: scaled(ends) for key, ends in self.ranges.items()},
            contrasts={
                k: replace(c, other=c.other.times(factor)) for k, c in self.contrasts.items()
            },
        )

    def to_dict(self) -> dict[str, Any]:
        record: dict[str, Any] = {"estimate": self.estimate, "eti": self.interval}
        record |= dict(zip(("lower", "upper"), self.bounds or (), strict=False))
        caveats = {
            code: " ".join(each.sentence for each in self.caveats if each.code == code)
            for code in self.warnings
        }
        record |= {**self.details, **self.ranges}
        record |= {key: each.to_dict() for key, each in self.contrasts.items()}
        if self.note:
            record["note"] = self.note
        return dict(plain(record | {"warnings": self.warnings, "caveats": caveats}))


@dataclass(frozen=True)
class Contrast:
    """A comparison: the answer at another condition or with all components, and the ratio to it."""

    other: Answer
    ratio: Answer
    probability_greater: float | None  # that the first answer is the greater

    def to_dict(self) -> dict[str, Any]:
        comparison = {"probability_greater": self.probability_greater}
        return self.other.to_dict() | {"ratio": self.ratio.to_dict()} | comparison


class Prediction(dict[str, Any]):
    """What `lifemix predict --json` prints, as a dict. `answers` has the same as typed records."""

    answers: Sequence[Answer] = ()
    assumptions: Mapping[str, Sequence[str]] = MappingProxyType({})  # `notes`, by their question

    def of(self, key: str) -> dict[str, Answer]:
        """The typed answers to one question, such as "b_life", by what was asked."""
        return {each.at: each for each in self.answers if each.question.key == key}

    def by_question(self) -> dict[Question[Any], list[Answer]]:
        """The typed answers, grouped by their question."""
        groups: dict[Question[Any], list[Answer]] = {}
        for answer in self.answers:
            groups.setdefault(answer.question, []).append(answer)
        return groups

    def to_frame(self) -> pd.DataFrame:
        """The answers as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each answer, with `question`, `at` (as typed), `estimate`, `low`, `high`,
            whatever else the answers have, and `warnings`. Nested keys are joined by underscores,
            as in `against_ratio_low`. `membership` gives a row for each data row and component.

        Examples
        --------
        >>> import lifemix as lm
        >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
        >>> fit.predict(b_life=[1, 10]).to_frame()[["question", "at", "estimate"]].round(2)
          question  at  estimate
        0   b_life   1      0.53
        1   b_life  10      1.37
        """
        import pandas as pd

        columns, rows = self.to_rows()
        frame = pd.DataFrame(rows, columns=columns)
        return frame.astype(dict.fromkeys(("estimate", "low", "high"), float))

    def to_rows(self) -> tuple[list[str], list[dict[str, Any]]]:
        """The columns and the rows of `to_frame`, in plain values."""
        rows = [
            {"question": each.question.key, "at": each.at} | dict(_flattened(each.to_dict()))
            for each in self.answers
        ]
        rows += [
            {"question": "membership", "at": str(row["row"] or ""), "estimate": chance}
            | {"component": name, "warnings": ""}
            | {key: row[key] for key in ("time", "time_upper", "status", "count")}
            for row in self.get("membership", ())
            for name, chance in zip(self["components"], row["probabilities"] or (), strict=False)
        ]
        found = dict.fromkeys((*_FIRST_COLUMNS, *(name for row in rows for name in row)))
        columns = [name for name in found if name not in ("note", "warnings")]
        return [*columns, "warnings", *["note"] * ("note" in found)], rows


def _flattened(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """An answer's JSON as (column, value) pairs. An interval gives two, and a curve is left out."""
    for key, value in record.items():
        if key in ("caveats", "curve", "costs") or value is None:
            continue
        if key == "warnings":
            yield prefix + key, ", ".join(value)
        elif isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}_")
        elif isinstance(value, list):
            stem = f"{prefix}{key}_".replace("eti_", "")
            yield from zip((f"{stem}low", f"{stem}high"), value, strict=True)
        else:
            yield prefix + key, value
