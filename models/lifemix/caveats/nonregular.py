"""The model is non-regular, so the usual asymptotic standard errors do not hold."""

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import series

KIND = Kind("nonregular", "The usual standard errors do not hold", Scope.EVERY_ANSWER)


class AbruptEnd(Evidence):
    """An estimated end of the support, at which the Fisher information is infinite."""

    families: tuple[str, ...]
    names: tuple[str, ...]

    def message(self) -> str:
        return (
            f"The fitted {series(self.families)} begins or ends abruptly, at an age that is itself "
            "estimated. The usual theory of standard errors fails there, so Wald and bootstrap "
            f"intervals for {series(self.names)} are rough, and may reach values that the failures "
            "rule out. Use a Bayesian method, or --interval profile."
        )
