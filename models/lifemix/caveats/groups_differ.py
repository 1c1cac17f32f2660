"""Shipments, calendar periods or the levels of an unused column fail at different rates."""

from dataclasses import replace
from typing import Literal, Self

from lifemix.caveats.base import Evidence, Kind, Record, Scope
from lifemix.words import quoted, rough_number, series

KIND = Kind("groups_differ", "Some groups fail at different rates", Scope.EVERY_ANSWER)

_MOST_NAMED = 5  # groups of one grouping, in one sentence


class Group(Record):
    """One group's failures, and those expected at the rate of the groups that do not stand out."""

    name: str
    observed: float
    expected: float
    early_observed: float  # among the youngest quarter of all failures
    early_expected: float
    stands_out: Literal["overall", "early"] | None = None

    def __str__(self) -> str:
        counts, when = (self.observed, self.expected), ""
        if self.stands_out == "early":
            counts, when = (self.early_observed, self.early_expected), " early in life"
        return f"{self.name} had {counts[0]:,.0f}{when} against {rough_number(counts[1])} expected"


class Grouping(Record):
    """One way to divide the units, and whether the failure rates of its groups differ."""

    by: Literal["shipment", "start", "period", "column"]
    column: str | None  # None for calendar periods
    groups: tuple[Group, ...]
    p_value: float  # with a Bonferroni correction for all groups and groupings tested
    effect: str | None = None  # the effect that would give each group its own rate
    is_modelled: bool = False  # the model has an effect of this column already
    blank_rows: int = 0

    @property
    def unusual(self) -> tuple[Group, ...]:
        """The groups that stand out, the largest excess first. Empty if the groups are alike."""
        found = (each for each in self.groups if each.stands_out)
        return tuple(sorted(found, key=lambda each: each.expected - each.observed))

    @property
    def subject(self) -> str:
        names = {"shipment": "shipment", "start": "start date", "period": "calendar period"}
        return names.get(self.by, str(self.column))

    def __str__(self) -> str:
        named = [str(each) for each in self.unusual[:_MOST_NAMED]]
        if (more := len(self.unusual) - len(named)) > 0:
            named.append(f"{more} more {'stands' if more == 1 else 'stand'} out")
        return f"by {self.subject}: {series(named)}"


class GroupsDiffer(Evidence):
    groupings: tuple[Grouping, ...]  # the smallest p-value first
    can_fit_lots: bool  # whether the fit's method takes (1|column)
    was_compared: bool = False

    def message(self) -> str:
        return (
            f"The number of failures differs {'; and '.join(map(str, self.groupings))}. Expected "
            "counts are at the rate of the other groups, age for age. The model gives all groups "
            "one rate, so its estimates are an average and its forecasts may be far off. "
            f"{' '.join(map(self._remedy, self.groupings))}"
        )

    def _remedy(self, grouping: Grouping) -> str:
        if grouping.effect is None or grouping.column is None:
            return (
                "No effect describes calendar periods: look for a season, a recall, or returns "
                "that are recorded late."
            )
        add = f"--effect {quoted(grouping.effect)}"
        if "|" in grouping.effect and not self.can_fit_lots:
            add += " --method nuts"
        if grouping.by == "column":
            blanks = " and fill in its empty cells" if grouping.blank_rows else ""
            return (
                f"Add {add}{blanks}, or --ignore {quoted(grouping.column)} if that column was "
                "recorded after the failure."
            )
        if self.was_compared:
            return f"The recommended model does not allow for it. Add {add} to do so."
        return f"Add {add}, or use --model auto, which also tries a weak share in each."

    def about(self) -> tuple[str, ...]:
        return tuple(each.column for each in self.groupings if each.column)

    def after_comparison(self) -> Self:
        return replace(self, was_compared=True)
