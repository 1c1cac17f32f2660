"""A loss function needs a positive parameter, and some parameter can be negative."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("undefined_loss", "A loss does not apply", Scope.NO_ANSWER)


class SignedParameters(Evidence):
    """Losses that are defined for positive values only, and parameters that can be negative."""

    names: tuple[str, ...]
    losses: tuple[str, ...]

    def message(self) -> str:
        return (
            f"{', '.join(self.names)} can be negative, so there is no estimate under "
            f"{', '.join(self.losses)}: that kind of loss needs a positive parameter. Use se or "
            "linex there."
        )
