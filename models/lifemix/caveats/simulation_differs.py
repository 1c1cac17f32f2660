"""Simulated repeats of a plan do not bear out its calculated figures."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import rough_number, series

KIND = Kind("simulation_differs", "The simulation differs from the plan", Scope.NO_ANSWER)


@dataclass(frozen=True)
class Difference:
    figure: str  # its key in the JSON
    promised: float
    simulated: float


@dataclass(frozen=True)
class SimulationDiffers(Evidence):
    kind = KIND

    differences: tuple[Difference, ...]
    reps: int

    def finding(self) -> str:
        found = series(
            f"{each.figure} was {rough_number(each.simulated)} where the calculation gives "
            f"{rough_number(each.promised)}"
            for each in self.differences
        )
        return f"In {self.reps:,} simulated tests, {found}."

    def advice(self) -> str:
        if all(each.figure != "sd_log" for each in self.differences):
            return "Raise --reps to see whether that is chance. If not, trust the simulation."
        return (
            "Large-sample figures mislead when failures are few or components overlap. Trust the "
            "simulation, and plan for more failures."
        )

    def about(self) -> tuple[str, ...]:
        return tuple(each.figure for each in self.differences)
