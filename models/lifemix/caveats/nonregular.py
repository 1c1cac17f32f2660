"""The usual standard errors do not hold."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import series

KIND = Kind("nonregular", "The usual standard errors do not hold", Scope.EVERY_ANSWER)


@dataclass(frozen=True)
class AbruptEnd(Evidence):
    """An estimated end of the support, at which the Fisher information is infinite."""

    kind = KIND
    families: tuple[str, ...]
    names: tuple[str, ...]

    def finding(self) -> str:
        return (
            f"The fitted {series(self.families)} begins or ends abruptly, at an age that is "
            "itself estimated."
        )

    def advice(self) -> str:
        return (
            "The usual theory of standard errors fails there, so Wald and bootstrap intervals for "
            f"{series(self.names)} are rough, and may reach values that the failures rule out. "
            "Use a Bayesian method, or --interval profile."
        )

    def about(self) -> tuple[str, ...]:
        return self.names
