"""A loss does not apply."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("undefined_loss", "A loss does not apply", Scope.NO_ANSWER)


@dataclass(frozen=True)
class SignedParameters(Evidence):
    """Losses that are defined for positive values only, and parameters that can be negative."""

    kind = KIND
    names: tuple[str, ...]
    losses: tuple[str, ...]

    def finding(self) -> str:
        return (
            f"{', '.join(self.names)} can be negative, so there is no estimate under "
            f"{', '.join(self.losses)}: that kind of loss needs a positive parameter."
        )

    def advice(self) -> str:
        return "Use se or linex there."

    def about(self) -> tuple[str, ...]:
        return self.names
