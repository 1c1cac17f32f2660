"""A temperature without a unit was taken as Celsius, and may be in kelvin."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("ambiguous_unit", "A temperature may be in kelvin", Scope.EVERY_ANSWER)


class MayBeKelvin(Evidence):
    column: str  # as an effect spells it
    low: float
    high: float

    def message(self) -> str:
        return (
            f"{self.column} has no unit and was taken as Celsius, but its values ({self.low:g} to "
            f"{self.high:g}) may be kelvin. If so, the activation energy and every extrapolation "
            f"are wrong. State the unit in the effect, as arrhenius({self.column}, K) or "
            f"arrhenius({self.column}, C)."
        )
