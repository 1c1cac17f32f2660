"""The prior moves an estimate, or conflicts with the data."""

from lifemix.caveats.base import Evidence, Kind, Record, Scope
from lifemix.words import quoted, rough_number, series

KIND = Kind("prior_sensitive", "The result depends on the priors", Scope.SOME_ANSWERS)


class Conflict(Record):
    """An estimate outside the central 95% of its prior, from `low` to `high`."""

    name: str
    prior: str
    low: float
    high: float
    estimate: float

    def __str__(self) -> str:
        return (
            f"{self.prior} expects {self.name} between {rough_number(self.low)} and "
            f"{rough_number(self.high)}, but the fit puts it near {rough_number(self.estimate)}"
        )


class PriorSensitive(Evidence):
    names: tuple[str, ...]
    conflicts: tuple[Conflict, ...]
    dominated: tuple[str, ...]  # more sensitive to the prior than to the likelihood
    own_priors: tuple[str, ...]  # the user's priors, to leave out of a second fit
    wider_priors: tuple[str, ...]  # as NAME=PRIOR, to try in place of default ones

    def message(self) -> str:
        names, said, changes = series(self.names), [], []
        if self.conflicts:
            conflicts = "; ".join(map(str, self.conflicts))
            said.append(f"The prior conflicts with the data, and moves {names}: {conflicts}.")
            said.append("The result is a compromise that neither supports.")
        else:
            plural = "s" * (len(self.names) > 1)
            said.append(f"The estimate{plural} of {names} would change with the prior.")
        if self.dominated and not self.conflicts:
            said.append(f"For {series(self.dominated)} the prior counts for more than the data.")
        if self.own_priors:
            said.append("Check your prior's numbers and time unit.")
            changes.append(f"without your prior for {series(self.own_priors)}")
        if self.wider_priors:
            changes.append(" --prior ".join(["with", *map(quoted, self.wider_priors)]))
        remedy = "Say what you know with --prior or --fix, or collect more failures."
        if changes:
            remedy = f"Fit again {' and '.join(changes)}, and rely only on what stays the same."
        return " ".join([*said, remedy])
