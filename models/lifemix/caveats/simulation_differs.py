"""Simulated repeats of a plan do not bear out its calculated figures."""

from lifemix.caveats.base import Evidence, Kind, Record, Scope
from lifemix.words import rough_number, series

KIND = Kind("simulation_differs", "The simulation differs from the plan", Scope.NO_ANSWER)


class Difference(Record):
    figure: str  # its key in the JSON
    promised: float
    simulated: float


class SimulationDiffers(Evidence):
    differences: tuple[Difference, ...]
    reps: int

    def message(self) -> str:
        found = series(
            f"{each.figure} was {rough_number(each.simulated)} where the calculation gives "
            f"{rough_number(each.promised)}"
            for each in self.differences
        )
        return f"In {self.reps:,} simulated tests, {found}. {self._advice()}"

    def _advice(self) -> str:
        spread = next((each for each in self.differences if each.figure == "sd_log"), None)
        if spread is None:
            return "Raise --reps to see whether that is chance. If not, trust the simulation."
        if spread.simulated < spread.promised:
            return (
                "The calculation counts tests with too few failures to give an estimate, and the "
                "simulation leaves those out. The usual test will be as precise as simulated."
            )
        return (
            "Large-sample figures mislead when failures are few or components overlap. Trust the "
            "simulation, and plan for more failures."
        )

    def about(self) -> tuple[str, ...]:
        return tuple(each.figure for each in self.differences)
