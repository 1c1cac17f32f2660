"""A temperature without a unit was taken as Celsius, and may be in kelvin."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("ambiguous_unit", "A temperature may be in kelvin", Scope.EVERY_ANSWER)


@dataclass(frozen=True)
class MayBeKelvin(Evidence):
    kind = KIND

    column: str  # as an effect spells it
    low: float
    high: float

    def finding(self) -> str:
        return (
            f"{self.column} has no unit and was taken as Celsius, but its values ({self.low:g} to "
            f"{self.high:g}) may be kelvin."
        )

    def advice(self) -> str:
        return (
            "If so, the activation energy and every extrapolation are wrong. State the unit in the "
            f"effect, as arrhenius({self.column}, K) or arrhenius({self.column}, C)."
        )
