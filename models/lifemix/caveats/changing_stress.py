"""A stress that is taken as constant seems to have changed during the test."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("changing_stress", "A stress seems to have changed during the test", Scope.EVERY_ANSWER)


class StressAtFailure(Evidence):
    """A stress column is monotone in age, as if it held the stress at the time of failure."""

    column: str
    is_rising: bool
    within: str | None  # a column of groups, in each of which the pattern holds

    def message(self) -> str:
        groups = f" within each value of {self.within!r}" if self.within else ""
        return (
            f"{self.column!r} {'rises' if self.is_rising else 'falls'} with age without one "
            f"exception{groups}, as it would if it were the stress at which each unit failed. The "
            "fit assumes that each unit had that stress all its life, so its effect may even have "
            "the wrong sign. If the stress changed, give --steps FILE, a table with the columns "
            f"start and {self.column}, and add --ramp if it changed steadily."
        )


class RowsOfOneUnit(Evidence):
    """Late entries match censoring times, as if each row were one step of a unit's history."""

    continued: int  # rows that enter at the age at which another row was censored
    units: int  # if each such row continues that other

    def message(self) -> str:
        return (
            f"One unit seems to fill several rows: {self.continued:,} rows enter at the very ages "
            f"at which others are censored. There would then be {self.units:,} units, and the fit "
            "both overcounts those in service and forgets the stresses that each has been through. "
            "Give --id COLUMN, with the column that names each unit."
        )
